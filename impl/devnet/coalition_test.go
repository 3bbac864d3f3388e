package devnet

import (
	"net"
	"strings"
	"sync"
	"testing"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/peer"
	"casanova/impl/node"
)

// mute stands in for a validator that connects and makes no blocks.
type mute struct{}

func (mute) Lost(int, error) {}

func (mute) Follow(conn *peer.Conn) error {
	for {
		if _, err := conn.Read(peer.FromServer); err != nil {
			return err
		}
	}
}

func (mute) Serve(conn *peer.Conn) { conn.Read(peer.FromFollower) }

func TestAnAttackThatGetsNothingSentFails(t *testing.T) {
	d, err := Create(t.TempDir(), node.Network{}, 4, 0)
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	t.Cleanup(func() {
		running.Wait()
		d.Close()
	})
	for _, v := range d.Validators[:3] {
		h, err := home.Read(v.Dir)
		if err != nil {
			t.Fatal(err)
		}
		network := &peer.Network{Chain: epoch.Chain{h.Genesis.Epoch()}, Key: h.Key}
		listener, err := net.Listen("tcp", v.Address)
		if err != nil {
			t.Fatal(err)
		}
		running.Go(func() { network.Run(t.Context(), listener, mute{}) })
	}
	// This kind only answers blocks.
	coalition, err := StartCoalition(t.Context(), "withhold", d.Validators[3:], 0)
	if err != nil {
		t.Fatal(err)
	}
	frames, _, err := coalition.Stop()
	if err == nil || !strings.Contains(err.Error(), "got nothing sent") {
		t.Errorf("%d frames: %v", frames, err)
	}
}
