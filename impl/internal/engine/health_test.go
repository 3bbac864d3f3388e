package engine

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/internal/home"
)

func TestHealthFailsWhileNobodyBuildsOnTheBlocks(t *testing.T) {
	r, now := newRig(t, vfs.NewMem()), time.Now()
	r.config.Now = func() time.Time { return now }
	pass := func(seconds int, step func()) {
		for range seconds {
			now = now.Add(time.Second)
			step()
		}
	}
	unheard := func() { r.endTurn() }
	pass(30, unheard)
	if r.status().Unavailable != nil {
		t.Fatalf("while idle: %v", r.status().Unavailable)
	}
	r.put("key", "value")
	pass(9, unheard)
	if r.status().Unavailable != nil {
		t.Fatalf("too early: %v", r.status().Unavailable)
	}
	pass(9, unheard)
	if !errors.Is(r.status().Unavailable, errStalled) || r.put("other", "value").results[0].Refusal != nil {
		t.Fatalf("it must take writes, and be stalled; got %v", r.status().Unavailable)
	}
	pass(10, func() { r.layers(1) })
	if r.status().Unavailable != nil {
		t.Fatalf("after the answers: %v", r.status().Unavailable)
	}
}

func TestTheMarkFollowsTheLogAndNeedNotBeWritable(t *testing.T) {
	r, saved := newRig(t, vfs.NewMem()), 0
	r.config.SaveMark = func(mark home.Mark) error {
		saved++
		if r.config.Store.Unsynced || mark.Latest != r.core.Latest() {
			t.Errorf("%+v is not the last durable block", mark)
		}
		return errors.New("read-only")
	}
	s := r.put("key", "value")
	r.layers(5)
	if !isDone(s.done) || saved == 0 || saved != int(r.counters.OwnBlocks) {
		t.Fatalf("%d marks for %d blocks", saved, r.counters.OwnBlocks)
	}
}

func TestAPeerThatShowsALostBlockButNotItsPastCanBeGivenUpOn(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.put("key", "value")
	r.layers(3)
	r.restart(vfs.NewMem())
	show := func() {
		r.receive(3, r.sent[len(r.sent)-1])
		for v := 1; v < 4; v++ {
			r.noteConnected(v, newLink(nil))
			r.receiveGreeting(v, 0)
		}
		r.updateRecovery()
	}
	show()
	if r.maySign() || !slices.Equal(r.awaitedPeers(), []string{"v3"}) {
		t.Fatalf("it waits for %v", r.awaitedPeers())
	}
	r.config.GiveUpOn = []string{"v3"}
	show()
	if !r.maySign() {
		t.Fatalf("it still waits for %v", r.awaitedPeers())
	}
}
