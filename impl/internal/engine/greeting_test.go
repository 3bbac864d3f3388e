package engine

import (
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/spec"
)

// A restored validator relies on this: what a peer only holds, it may yet admit and pass on.
func TestAGreetingShowsTheFollowersNewestBlockWhereverItIsKept(t *testing.T) {
	for added := range 3 {
		for held := range 2 * shownBlocks {
			r := newRig(t, vfs.NewMem())
			var want []spec.BlockID
			for number := range added + 1 + held {
				// The block after the added ones is lost, so the rest are held.
				b := r.others[0].Tick().Added[0]
				if number != added {
					r.receive(1, b)
				}
				if number == added-1 || held > 0 && number == added+held {
					want = append(want, b.ID)
				}
			}
			var shown []spec.BlockID
			for _, frame := range r.greeting(r.sessionOf(1)) {
				b, err := r.codec.Decode(frame.Payload)
				if err != nil {
					t.Fatal(err)
				}
				shown = append(shown, b.ID)
			}
			if slices.ContainsFunc(want, func(id spec.BlockID) bool { return !slices.Contains(shown, id) }) {
				t.Errorf("with %d blocks added and %d held, it shows %x and not all of %x", added, held, shown, want)
			}
		}
	}
}
