package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"casanova/impl/core"
	"casanova/spec"
)

// A crash is the disk just before one write or sync, and all that the world had
// been told by then. Nothing reaches the disk between two of them, so they also
// stand for a crash after each send and reply.
type crash struct {
	before   string
	disk     *vfs.MemFS
	sent     []spec.BlockID
	answered []Result
	// theirs has the blocks that the peers had made, and so had synced.
	theirs []*spec.Block
}

func TestPowerLossAtEveryWrite(t *testing.T) {
	disk, random := vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 2))
	var mutex sync.Mutex
	var crashes []crash
	var submissions []*submission
	var sent []spec.BlockID
	var theirs []*spec.Block
	outbox := &feed{wake: make(chan struct{}, 1)}
	snapshot := func(before string) {
		mutex.Lock()
		defer mutex.Unlock()
		// Straight from the queue, so as to see a block that is let out too early.
		outbox.update(func() {
			for _, encoded := range outbox.blocks[len(sent):] {
				envelope, _ := testConfig().codec().Envelope(encoded)
				sent = append(sent, envelope.ID)
			}
		})
		var answered []Result
		for _, s := range submissions {
			if isDone(s.done) {
				answered = append(answered, s.results[0])
			}
		}
		for _, kept := range []int{0, 50} {
			clone := disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: kept, RNG: random})
			when := fmt.Sprintf("%s, keeping %d%% of unsynced data", before, kept)
			crashes = append(crashes, crash{when, clone, sent, answered, theirs})
		}
	}
	watched := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			snapshot(fmt.Sprintf("operation %d on %s", op.Kind, op.Path))
		}
		return nil
	}))
	r := newRig(t, watched)
	r.peers[2].feed = outbox
	for step := range 14 {
		if step < 7 {
			s := r.contest(step)
			mutex.Lock()
			submissions = append(submissions, s)
			mutex.Unlock()
		}
		r.layers(1)
		mutex.Lock()
		theirs = r.theirs
		mutex.Unlock()
	}
	voted := r.counters.VotedDecisions
	r.config.Store.Close()
	r.restart(watched, 1, 2, 3)
	r.checkpoint()
	r.config.Store.Close()
	snapshot("the end")
	mutex.Lock()
	all := slices.Clone(crashes)
	mutex.Unlock()
	if last := all[len(all)-1]; len(all) < 200 || len(last.answered) != 7 || len(last.sent) < 8 || voted == 0 {
		t.Fatalf("the run shows too little: %d crashes, %d answers, %d blocks, %+v",
			len(all), len(last.answered), len(last.sent), r.counters)
	}
	for number, c := range all {
		if err := c.check(); err != nil {
			t.Fatalf("crash %d of %d, before %s: %v", number, len(all), c.before, err)
		}
	}
}

func (c crash) check() error {
	e, err := openOn(c.disk)
	if err != nil {
		return err
	}
	defer e.config.Store.Close()
	// With every sent block in its chain, its next block cannot equivocate.
	for _, id := range c.sent {
		number, found := e.core.Find(id)
		if latest, _ := e.core.Find(e.core.Latest()); !found || latest < number {
			return fmt.Errorf("block %x was sent, and is forgotten", id)
		}
	}
	// It may have forgotten a decision, but the peers' blocks must bring it back with no help from this one.
	for _, b := range c.theirs {
		e.receive(b.Creator, b)
	}
	if err := e.config.Store.Append(e.blocks, nil, e.events, false); err != nil {
		return err
	}
	for _, told := range c.answered {
		if got := e.core.Status(told.Winner.Index); got.Decision.Tx != told.Winner.ID || got.Outcome != told.Outcome {
			return fmt.Errorf("a client was told %+v, and now it is %+v", told, got)
		}
	}
	_, undecided := e.core.Backlog()
	if e.config.Store.Events < uint64(len(c.answered)) || int(e.config.Store.Events)+undecided > 7 {
		return fmt.Errorf("%d events for %d answers and %d undecided",
			e.config.Store.Events, len(c.answered), undecided)
	}
	return nil
}

func TestADecisionThatAPowerLossTakesStillBindsReadsAndRivals(t *testing.T) {
	disk := vfs.NewCrashableMem()
	r := newRig(t, disk)
	r.config.Interval, r.config.CheckpointLoad = time.Hour, 1<<20
	s := r.put("key", "value")
	for layer := 0; layer < 10 && !r.core.Status("key").Decided; layer++ {
		r.layers(1)
	}
	syncs := r.counters.Syncs
	if _, err := r.endTurn(); err != nil || r.counters.Syncs != syncs || !isDone(s.done) {
		t.Fatalf("the turn should reply, and not sync: %v", err)
	}
	r.restart(disk.CrashClone(vfs.CrashCloneCfg{}), 1, 2, 3)
	if r.core.Status("key").Decided {
		t.Fatal("the decision should be forgotten")
	}
	rival, read := r.put("key", "rival"), &reading{done: make(chan struct{})}
	r.beginRead(read, "key")
	for v, other := range r.others {
		r.absorb(r.core.Answer(core.ReadID(read.number), v+1, other.Latest()))
	}
	r.endTurn()
	if isDone(read.done) || isDone(rival.done) {
		t.Fatalf("without the decision, a read gives %+v and a rival %+v", read.result, rival.results)
	}
	for _, b := range r.theirs {
		r.receive(b.Creator, b)
	}
	r.endTurn()
	told := s.results[0].Winner.ID
	if !isDone(read.done) || read.result.Winner.ID != told || rival.results[0].Winner.ID != told {
		t.Fatalf("a read gives %+v, and a rival %+v", read.result, rival.results)
	}
}

func TestADecisionThatAnOwnBlockCompletesWaitsForItsSync(t *testing.T) {
	t.Run("in a turn", func(t *testing.T) { expectReplyAfterSync(t, func(r *rig) { r.endTurn() }) })
	t.Run("in a stop", func(t *testing.T) {
		expectReplyAfterSync(t, func(r *rig) {
			r.put("queued", "value")
			r.stop()
		})
	})
}

func expectReplyAfterSync(t *testing.T, makeBlock func(*rig)) {
	var s *submission
	var watching, wasEarly atomic.Bool
	r := newRig(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		syncsLog := op.Kind == errorfs.OpFileSyncData && strings.HasSuffix(op.Path, ".log")
		if syncsLog && watching.CompareAndSwap(true, false) {
			wasEarly.Store(isDone(s.done))
		}
		return nil
	})))
	s = r.put("key", "value")
	r.layers(1)
	// Validators 1 and 2 attest and then observe, while the engine has no turn.
	for _, v := range []int{1, 2, 1, 2} {
		b := r.others[v-1].Tick().Added[0]
		r.others[2-v].Receive(v, b)
		r.receive(v, b)
	}
	if r.core.Status("key").Decided {
		t.Fatal("two observers should not be enough")
	}
	// The next sync is that of the block.
	watching.Store(true)
	makeBlock(r)
	if !isDone(s.done) || watching.Load() || wasEarly.Load() {
		t.Fatalf("answered: %v; before the sync: %v", isDone(s.done), wasEarly.Load())
	}
}

func TestARecordIsDurableBeforeItIsReported(t *testing.T) {
	disk, config := vfs.NewCrashableMem(), testConfig()
	config.Genesis.Protocol = spec.Attest
	open := func(fs vfs.FS) *rig {
		e, err := openAs(config, fs)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { e.config.Store.Close() })
		return &rig{Engine: e, t: t}
	}
	r := open(disk)
	shown := &spec.Block{Creator: 3, Txs: r.tx("key", "value")}
	config.codec().Seal(shown, keyOf(3))
	r.receive(3, shown)
	s := r.put("key", "value")
	r.endTurn()
	if !isDone(s.done) || !s.results[0].Recorded || r.counters.OwnBlocks > 0 {
		t.Fatalf("the turn should report the record, and make no block: %+v", s.results)
	}
	if !open(disk.CrashClone(vfs.CrashCloneCfg{})).has(shown.ID) {
		t.Fatal("the record is forgotten")
	}
}

func TestAProofIsDurableBeforeItIsPassedOn(t *testing.T) {
	disk := vfs.NewCrashableMem()
	r := newRig(t, disk)
	twin := &spec.Block{Creator: 1, Txs: r.tx("key", "value")}
	r.codec.Seal(twin, keyOf(1))
	r.receive(1, r.others[0].Tick().Added[0])
	r.receive(2, twin)
	r.endTurn()
	if r.counters.OwnBlocks > 0 || len(r.drainFeed(r.peers[3].feed)) != 1 {
		t.Fatal("the turn should send the proof, and no block")
	}
	r.restart(disk.CrashClone(vfs.CrashCloneCfg{}))
	if len(r.core.Proofs()) != 1 {
		t.Fatal("the proof is forgotten")
	}
}

func TestAStreamHearsOfADecisionOnceItIsDurable(t *testing.T) {
	disk := vfs.NewCrashableMem()
	r := newRig(t, disk)
	r.config.Interval, r.config.CheckpointLoad = time.Hour, 1<<20
	r.core.Propose(r.tx("key", "value")[0])
	for layer := 0; layer < 10 && !r.core.Status("key").Decided; layer++ {
		r.layers(1)
	}
	news := r.newEvents.subscribe()
	r.endTurn()
	if len(r.collect()) > 0 || !isDone(news) {
		t.Fatal("the turn should wake the stream, and make no block")
	}
	r.restart(disk.CrashClone(vfs.CrashCloneCfg{}))
	if r.config.Store.Events != 1 {
		t.Fatal("the event is forgotten")
	}
}

func TestTheStateNeverRunsAheadOfTheLog(t *testing.T) {
	disk := vfs.NewCrashableMem()
	r := newRig(t, disk)
	r.receive(1, r.others[0].Tick().Added[0])
	if _, err := r.endTurn(); err != nil || !r.config.Store.Unsynced {
		t.Fatalf("a peer's empty block should need no sync: %v", err)
	}
	r.checkpoint()
	// The state is flushed in the background.
	for saved := false; !saved; time.Sleep(time.Millisecond) {
		e, err := openOn(disk.CrashClone(vfs.CrashCloneCfg{}))
		if err != nil {
			t.Fatal(err)
		}
		saved = e.core.Height() == 1 && e.counters.Replayed == 0
		e.config.Store.Close()
	}
}

// A restarted validator must behave as one that never stopped, in mid-conflict too.
func TestARestartChangesNoBlock(t *testing.T) {
	play := func(restart bool) (ids []spec.BlockID, replayed uint64) {
		disk := vfs.NewCrashableMem()
		r := newRig(t, disk)
		for step := range 40 {
			r.contest(step)
			r.layers(1)
			if restart {
				// Sync what has been received, so that both runs have the same views.
				r.config.Store.Append(r.blocks, nil, r.events, true)
				disk = disk.CrashClone(vfs.CrashCloneCfg{})
				r.restart(disk, 1, 2, 3)
				replayed = max(replayed, r.counters.Replayed)
			}
		}
		for _, b := range r.sent {
			ids = append(ids, b.ID)
		}
		return ids, replayed
	}
	want, _ := play(false)
	got, replayed := play(true)
	if len(want) != 40 || !slices.Equal(got, want) {
		t.Fatalf("with restarts it made other blocks: %d against %d", len(got), len(want))
	}
	if replayed == 0 {
		t.Fatal("no restart replayed anything")
	}
}

func TestARestartOffersTheSameBlockAgain(t *testing.T) {
	disk := vfs.NewCrashableMem()
	r := newRig(t, disk)
	r.put("key", "value")
	r.endTurn()
	lost := r.collect()
	r.restart(disk.CrashClone(vfs.CrashCloneCfg{}), 1, 2, 3)
	offered, err := r.codec.Decode(r.greeting(r.sessionOf(1))[0].Payload)
	if err != nil || len(lost) != 1 || offered.ID != lost[0].ID {
		t.Fatalf("offered %v after %v: %v", offered, lost, err)
	}
	for _, other := range r.others {
		other.Receive(0, offered)
	}
	r.layers(3)
	if !r.core.Status("key").Decided || len(r.others[0].Proofs()) > 0 {
		t.Fatal("the committee does not go on")
	}
}

func TestARestartReplaysOnlySinceTheLastCheckpoint(t *testing.T) {
	disk := vfs.NewCrashableMem()
	r := newRig(t, disk)
	for step := range 200 {
		r.contest(step)
		r.layers(1)
	}
	r.endTurn()
	// Closing flushes the last checkpoint, and makes no new one.
	r.config.Store.Close()
	e, err := openOn(disk)
	if err != nil {
		t.Fatal(err)
	}
	defer e.config.Store.Close()
	if e.core.Height() < 800 || e.counters.Replayed > 200/16 {
		t.Fatalf("replayed %d of %d blocks", e.counters.Replayed, e.core.Height())
	}
}

func TestAFullDiskStopsTheEngineWithTheCause(t *testing.T) {
	for room := int32(0); room < 60; room += 3 {
		var left atomic.Int32
		left.Store(1 << 30)
		disk := vfs.NewCrashableMem()
		r := newRig(t, errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && left.Add(-1) < 0 {
				return syscall.ENOSPC
			}
			return nil
		})))
		left.Store(room)
		var mutex sync.Mutex
		var told crash
		err := r.guard(func() error {
			for step := range 1000 {
				r.contest(step)
				if err := r.layer(); err != nil {
					return err
				}
				mutex.Lock()
				told.sent = append(told.sent, r.sent[len(r.sent)-1].ID)
				mutex.Unlock()
			}
			return nil
		})
		if err == nil || !strings.Contains(err.Error(), "no space left") {
			t.Fatalf("with room for %d writes: %v", room, err)
		}
		mutex.Lock()
		e, err := openOn(disk.CrashClone(vfs.CrashCloneCfg{}))
		if err != nil || slices.ContainsFunc(told.sent, func(id spec.BlockID) bool { return !e.has(id) }) {
			t.Fatalf("with room for %d writes, the store does not open whole: %v", room, err)
		}
		mutex.Unlock()
		e.config.Store.Close()
	}
}
