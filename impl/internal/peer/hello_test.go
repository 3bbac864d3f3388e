package peer

import (
	"encoding/hex"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"casanova/impl/internal/epoch"
	"casanova/spec"
)

// chainOf has one committee for each list of keys.
func chainOf(t *testing.T, committees ...[]byte) (chain epoch.Chain) {
	for number, keys := range committees {
		settings := epoch.Settings{WireFormat: 2, MaxBallots: 1}
		for _, key := range keys {
			name := fmt.Sprint("v", key)
			m := epoch.Member{Name: name, Weight: 1, Key: hex.EncodeToString(keyOf(key)[32:]), Address: name + ":1"}
			settings.Validators = append(settings.Validators, m)
		}
		if number == 0 {
			chain = epoch.Chain{{Settings: settings}}
			continue
		}
		last := chain.Last()
		change := &epoch.Change{Epoch: last.Number, EpochID: last.ID, Next: settings}
		for _, key := range committees[number-1] {
			change.Sign(fmt.Sprint("v", key), keyOf(key))
		}
		tx, err := last.Transaction(change)
		if err != nil {
			t.Fatal(err)
		}
		next, _ := last.Next(epoch.Start{End: epoch.End{Change: tx.Data, Cut: spec.BlockID(strings.Repeat("c", 32))}})
		chain = append(chain, next)
	}
	return chain
}

// meet has a follower dial a server once, and returns the error of each.
func meet(t *testing.T, follower, server *Network) (followerErr, serverErr error) {
	if err := follower.prepare(); err != nil || server.prepare() != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	served := make(chan error)
	go func() {
		socket, _ := listener.Accept()
		defer socket.Close()
		var theirs hello
		conn, err := server.handshake(t.Context(), socket, nil)
		if err == nil {
			theirs, err = server.helloAsServer(conn)
		}
		if err == nil && conn.Epoch < server.Chain.Last().Number {
			err = server.sendEnds(conn, theirs)
		}
		served <- err
	}()
	conn, followerErr := follower.dial(t.Context(), listener.Addr().String(), []byte(server.Key[32:]))
	if conn != nil {
		defer conn.Close()
	}
	return followerErr, <-served
}

func TestTheLaterNodeShowsTheEarlierWhomToDial(t *testing.T) {
	chain := chainOf(t, []byte{0, 1}, []byte{0, 2}, []byte{0, 3})
	for _, sleeperDials := range []bool{false, true} {
		sleeper, stranger := &Network{Chain: chain[:1], Key: keyOf(0)}, &Network{Chain: chain, Key: keyOf(3)}
		// The second time, it knows the latest epoch already.
		for range 2 {
			follower, server := stranger, sleeper
			if sleeperDials {
				follower, server = server, follower
			}
			followerErr, serverErr := meet(t, follower, server)
			endedAsExpected := (followerErr == nil) == sleeperDials && (serverErr == nil) == sleeperDials
			if !endedAsExpected || sleeper.furthest().ID != chain[2].ID {
				t.Errorf("with %v and %v, the sleeper knows of epoch %d",
					followerErr, serverErr, sleeper.furthest().Number)
			}
		}
	}
}

func TestEndsThatTheCommitteeHasNotSignedTeachNothing(t *testing.T) {
	chain := chainOf(t, []byte{0, 1}, []byte{0, 2}, []byte{0, 3})
	forged := slices.Concat(chain[:1], chainOf(t, []byte{8, 9}, []byte{0, 9})[1:])
	sleeper := &Network{Chain: chain[:1], Key: keyOf(0)}
	_, err := meet(t, &Network{Chain: forged, Key: keyOf(9)}, sleeper)
	if err == nil || !strings.Contains(err.Error(), "invalid end") || sleeper.furthest().Number != 0 {
		t.Errorf("the sleeper knows of epoch %d: %v", sleeper.furthest().Number, err)
	}
}

func TestAStrangerIsShownNoEndsAndAnObserverServesNoLiveEpoch(t *testing.T) {
	chain := chainOf(t, []byte{0, 1}, []byte{0, 2})
	for name, pair := range map[string][2]*Network{
		"a stranger":         {{Chain: chain[:1], Key: keyOf(9)}, {Chain: chain, Key: keyOf(0)}},
		"a removed follower": {{Chain: chain, Key: keyOf(1)}, {Chain: chain, Key: keyOf(0)}},
		"a removed server":   {{Chain: chain, Key: keyOf(0)}, {Chain: chain, Key: keyOf(1)}},
	} {
		followerErr, serverErr := meet(t, pair[0], pair[1])
		if followerErr == nil || serverErr == nil || pair[0].furthest() != pair[0].Chain.Last() {
			t.Errorf("%s gives %v and %v", name, followerErr, serverErr)
		}
	}
}

func TestAStrangerCannotLingerBySendingPings(t *testing.T) {
	near, far := net.Pipe()
	go far.Write(header(ping, 0))
	if _, err := newConn(near, near).readHello(); err == nil || !strings.Contains(err.Error(), "a ping came before") {
		t.Errorf("got %v", err)
	}
}
