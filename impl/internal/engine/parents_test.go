package engine

import (
	"bytes"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/spec"
)

// spec/wire.md promises this to other implementations.
func TestParentsMayRepeatAndComeInAnyOrder(t *testing.T) {
	fs := vfs.NewMem()
	r := newRig(t, fs)
	r.put("key", "value")
	r.layers(2)
	prev, other := r.others[0].Latest(), r.others[1].Latest()
	old := r.others[1].LatestBy(2, 1)[0].Prev
	b := &spec.Block{Creator: 1, Prev: prev, Parents: []spec.BlockID{other, old, prev, other, old}}
	signed := r.codec.Seal(b, keyOf(1))
	decoded, err := r.codec.Decode(signed)
	if err != nil {
		t.Fatal(err)
	}
	r.receive(1, decoded)
	r.put("another", "value")
	if _, err := r.endTurn(); err != nil {
		t.Fatal(err)
	}
	r.config.Store.Close()
	r.restart(fs, 2, 3)
	if kept := r.core.LatestBy(1, 1)[0]; !bytes.Equal(r.codec.Encode(kept), signed) {
		t.Errorf("after a restart it has %+v", kept)
	}
}
