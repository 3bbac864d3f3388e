// Command booking is casanova with an application of its own, which books seats and has two routes.
//
//	go run ./cmd/examples/booking devnet
//	curl -X PUT -d ann http://127.0.0.1:7700/v1/app/seats/7A
//	curl http://127.0.0.1:7701/v1/app/passengers/ann
package main

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"casanova/cmd/cli"
	"casanova/impl/app"
	"casanova/spec"
)

func main() {
	cli.Main(map[string]app.Factory{
		"booking": func(app.NetworkID, json.RawMessage) (app.Application, error) { return booking{}, nil },
	})
}

// booking takes transactions such as "7A ann": a seat, and who wants it.
type booking struct{}

// Index makes two bookings conflict exactly if they are for one seat.
func (booking) Index(data []byte) (spec.Index, []spec.Dependency, error) {
	words := strings.Split(string(data), " ")
	if len(words) != 2 || len(data) > 100 {
		return "", nil, errors.New("a booking is a seat and a name, of 100 bytes at most")
	}
	return spec.Index(words[0]), nil, nil
}

// Verify is where signatures would be checked.
func (booking) Verify([]spec.Transaction) error { return nil }

// Check accepts every winner, and notes the seat under its passenger.
func (booking) Check(tx spec.Transaction, _ func() []spec.Precedent, notes app.Notes) bool {
	seat, name, _ := strings.Cut(string(tx.Data), " ")
	notes.Set(name+" "+seat, []byte(seat))
	return true
}

// Routes makes it an app.Server.
func (booking) Routes(host app.Host) []app.Route {
	book := func(r *http.Request, name []byte) (any, error) {
		winner, err := host.Submit(r.Context(), []byte(r.PathValue("seat")+" "+string(name)))
		_, holder, _ := strings.Cut(string(winner.Data), " ")
		return map[string]string{"holder": holder}, err
	}
	seatsOf := func(r *http.Request, _ []byte) (any, error) {
		seats := new([]string)
		return seats, host.ReadNotes(r.Context(), func(notes app.NoteReader) {
			for _, seat := range notes.ScanFrom(r.PathValue("name")+" ", "") {
				// The node waits meanwhile, so a query needs a limit.
				if len(*seats) == 100 {
					break
				}
				*seats = append(*seats, string(seat))
			}
		})
	}
	return []app.Route{{Pattern: "PUT /seats/{seat}", Serve: book}, {Pattern: "GET /passengers/{name}", Serve: seatsOf}}
}
