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
				r.codec.Seal(b, keyOf(v))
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

func TestAWriteAfterAHurriedBlockWaitsOnlyForTheLayerHoweverThatArrives(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.config.Interval = time.Hour
	send := func(v int, deliver func(*spec.Block)) {
		b := r.others[v-1].Tick().Added[0]
		for _, other := range r.others {
			other.Receive(v, b)
		}
		deliver(b)
	}
	live := func(b *spec.Block) { r.receive(b.Creator, b) }
	expectBlocks := func(count int) {
		t.Helper()
		r.endTurn()
		blocks := r.collect()
		if len(blocks) != count {
			t.Fatalf("it makes %d blocks, and not %d", len(blocks), count)
		}
		for _, b := range blocks {
			for _, other := range r.others {
				other.Receive(0, b)
			}
		}
	}
	send(3, live)
	r.others[0].Propose(r.tx("theirs", "value")[0])
	send(1, live)
	expectBlocks(1) // It attests, and ends a layer.
	send(2, live)
	expectBlocks(1) // It observes, having heard from one peer.
	r.put("mine", "value")
	expectBlocks(0)
	send(1, func(b *spec.Block) { r.backfill(1, b) })
	expectBlocks(1)
}
