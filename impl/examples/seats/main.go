// Command seats embeds four validators with an application of its own, and has
// two of them sell the same seat at once.
//
//	go run ./impl/examples/seats
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"strings"

	"golang.org/x/sync/errgroup"

	"casanova/impl/app"
	"casanova/impl/client"
	"casanova/impl/node"
	"casanova/spec"
)

// seats takes transactions such as "7A ann": a seat, and who wants it.
type seats struct{}

// Index makes two bookings conflict exactly if they are for one seat.
func (seats) Index(data []byte) (spec.Index, []spec.Dependency, error) {
	seat, _, found := strings.Cut(string(data), " ")
	if !found {
		return "", nil, errors.New("a booking is a seat and a name")
	}
	return spec.Index(seat), nil, nil
}

// Verify is where signatures would be checked.
func (seats) Verify([]spec.Transaction) error { return nil }

// Check has the last word on a winner: there is no row 13.
func (seats) Check(tx spec.Transaction, _ func() []spec.Precedent, _ app.Notes) bool {
	return !strings.HasPrefix(string(tx.Index), "13")
}

func newSeats(app.NetworkID, json.RawMessage) (app.Application, error) { return seats{}, nil }

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	dir, err := os.MkdirTemp("", "seats-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	members, err := localMembers("north", "south", "east", "west")
	if err != nil {
		return err
	}
	dirs, err := node.Init(dir, node.Network{Application: "seats"}, members)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	var clients []*client.Client
	for _, dir := range dirs {
		options := node.Options{Dir: dir, Applications: map[string]app.Factory{"seats": newSeats}}
		validator, err := node.Start(ctx, options)
		if err != nil {
			return err
		}
		defer func() { stop(); validator.Wait() }()
		clients = append(clients, &client.Client{URL: validator.URL()})
	}
	return book(ctx, out, clients, "7A ann", "7A bob", "13C cat")
}

// book sends each booking to another validator, all at once.
func book(ctx context.Context, out io.Writer, clients []*client.Client, bookings ...string) error {
	results := make([][]client.Result, len(bookings))
	var group errgroup.Group
	for at, booking := range bookings {
		group.Go(func() (err error) {
			for range 30 {
				results[at], err = clients[at].Submit(ctx, [][]byte{[]byte(booking)}, client.ForOutcome)
				// Repeating is always safe, and RetryAfter says that it may help.
				if refusal, ok := errors.AsType[*client.Error](err); !ok || refusal.RetryAfter == 0 {
					break
				}
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for at, booking := range bookings {
		fmt.Fprintf(out, "%s: %s; the winner is %s\n", booking, results[at][0].State, results[at][0].Outcome)
	}
	return nil
}

// localMembers finds two free ports for each name.
func localMembers(names ...string) (members []node.Member, err error) {
	for _, name := range names {
		member := node.Member{Name: name}
		for _, address := range []*string{&member.Address, &member.API} {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				return nil, err
			}
			defer listener.Close()
			*address = listener.Addr().String()
		}
		members = append(members, member)
	}
	return members, nil
}
