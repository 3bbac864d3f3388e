package engine

import (
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/spec"
)

// Three peers answer every block at once, and never vote: the conflict stays open at the network's full speed.
func TestAnOpenConflictMakesOneTimedBlockInEachInterval(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	now := time.Now()
	r.config.Interval, r.config.Now = time.Second, func() time.Time { return now }
	r.put("key", "mine")
	tips := map[int]spec.BlockID{}
	timed, early := 0, 0
	for turn := range 1000 {
		if _, err := r.endTurn(); err != nil {
			t.Fatal(err)
		}
		for _, own := range r.collect() {
			if own.Early {
				early++
			} else {
				timed++
			}
			for v := 1; v < 4; v++ {
				b := &spec.Block{Creator: v, Prev: tips[v], Parents: []spec.BlockID{own.ID}}
				if tips[v] == "" {
					b.Txs = r.tx("key", "theirs")
				}
				r.config.Codec.Seal(b, keyOf(v))
				tips[v] = b.ID
				r.receive(v, b)
			}
		}
		if turn%100 == 99 {
			now = now.Add(time.Second)
		}
	}
	// The one early block enters round 0.
	if timed != 10 || early != 1 || !r.core.Contested() {
		t.Errorf("%d timed and %d early blocks in 10 intervals", timed, early)
	}
}
