package engine

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/core"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// proposeChange has validator 1 propose that these keys take the four seats.
func (r *rig) proposeChange(keys ...int) {
	change := &epoch.Change{Epoch: r.epoch.Number, EpochID: r.epoch.ID, Next: r.epoch.Settings}
	change.Next.Validators = slices.Clone(change.Next.Validators)
	for v, key := range keys {
		change.Next.Validators[v].Key = hex.EncodeToString(keyOf(key)[32:])
	}
	for v := 1; v < 4; v++ {
		change.Sign(r.name(v), keyOf(v))
	}
	tx, err := r.epoch.Transaction(change)
	r.must(errors.Join(err, r.others[0].Propose(tx)))
}

// endWithoutIt has the others end the epoch, and returns their blocks.
func (r *rig) endWithoutIt(keys ...int) (blocks []*spec.Block) {
	r.proposeChange(keys...)
	for !r.others[0].Idle() || !r.others[1].Idle() || !r.others[2].Idle() {
		start := len(blocks)
		for _, other := range r.others {
			blocks = append(blocks, other.Tick().Added[0])
		}
		for _, b := range blocks[start:] {
			for _, other := range r.others {
				other.Receive(b.Creator, b)
			}
		}
	}
	return blocks
}

func (r *rig) receiveAll(blocks []*spec.Block) {
	for _, b := range blocks {
		r.receive(b.Creator, b)
		_, err := r.endTurn()
		r.must(err)
	}
}

// disconnect does what Connect would, once the engine is leaving.
func (r *rig) disconnect() {
	r.t.Helper()
	if r.leaving.Err() == nil {
		r.t.Fatal("the engine is not leaving its epoch")
	}
	r.disconnected = make(chan struct{})
	_, err := r.endTurn()
	r.must(err)
}

// rejoin brings the others into the engine's epoch, and connects them.
func (r *rig) rejoin() {
	for at, other := range r.others {
		r.stores[at].Apply(other.Flush())
	}
	r.openOthers(r.epoch, r.codec)
	for v := 1; v < 4; v++ {
		r.connect(v)
	}
}

func (r *rig) begin(tx []spec.Transaction, wait Wait) *submission {
	s := &submission{txs: tx, results: make([]Result, len(tx)), wait: wait, done: make(chan struct{})}
	r.submit(s)
	return s
}

func TestWhatACutLeavesOutIsDecidedInTheNextEpoch(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.layers(1)
	carried := r.put("carried", "mine")
	r.begin(r.tx("carried, and not awaited", "mine"), ForNothing)
	r.endTurn()
	// Its carrier will not propose it again.
	rival := &spec.Block{Creator: 3, Prev: r.others[2].Latest(), Txs: r.tx("contested", "theirs")}
	r.codec.Seal(rival, keyOf(3))
	blocks := r.endWithoutIt()
	r.core.Replay(rival)
	contested := r.put("contested", "mine")
	r.begin(r.tx("queued, and not awaited", "mine"), ForNothing)
	read := &reading{done: make(chan struct{})}
	r.beginRead(read, "carried")
	for _, b := range blocks {
		out, err := r.core.Replay(b)
		r.must(err)
		r.absorb(out)
	}
	late := r.put("late", "mine")
	r.endTurn()
	r.endTurn()
	r.disconnect()
	waitOutTheChange := read.retry.hasNoDeadline && late.retry.hasNoDeadline
	if isDone(carried.done) || !isDone(read.done) || !waitOutTheChange || r.checkHealth() != nil {
		t.Fatalf("between the epochs, the read has %+v, the late write %+v, and health %v", read, late, r.checkHealth())
	}
	r.rejoin()
	r.layers(4)
	for _, key := range []string{"carried", "carried, and not awaited", "contested", "queued, and not awaited"} {
		if got := r.resultOf(spec.Index(key), ""); got.Winner.ID != r.tx(key, "mine")[0].ID || got.Epoch != 1 {
			t.Errorf("%q has %+v", key, got)
		}
	}
	if !isDone(carried.done) || !isDone(contested.done) || !isDone(late.retry.available) {
		t.Error("a client still waits")
	}
}

func TestACrashAtAnyTurnOfAChangeLosesNoWriteAndSignsNothingTwice(t *testing.T) {
	for crashAt, isPastTheEnd := 0, false; !isPastTheEnd; crashAt++ {
		disk := vfs.NewCrashableMem()
		r := newRig(t, disk)
		r.put("left out", "mine")
		r.endTurn()
		blocks := r.endWithoutIt()
		var steps []func()
		for at := range blocks {
			steps = append(steps, func() { r.receiveAll(blocks[:at+1]) })
		}
		steps = append(steps, r.disconnect, func() { r.must(r.checkpoint()) })
		isPastTheEnd = crashAt == len(steps)
		for _, step := range steps[:crashAt] {
			step()
		}
		sent := r.core.Latest()
		r.restart(disk.CrashClone(vfs.CrashCloneCfg{}))
		if r.epoch.Number == 0 {
			if !r.has(sent) {
				t.Fatalf("a crash at step %d loses an own block", crashAt)
			}
			for v := 1; v < 4; v++ {
				r.connect(v)
			}
			r.receiveAll(blocks)
			r.disconnect()
		}
		r.rejoin()
		r.layers(5)
		if got := r.resultOf("left out", ""); got.Winner.ID == "" || got.Epoch != 1 {
			t.Fatalf("after a crash at step %d, the write has %+v", crashAt, got)
		}
	}
}

func TestAValidatorThatCannotSignStaysUntilOthersHaveTheEnd(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.restart(vfs.NewMem(), 1)
	r.receiveAll(r.endWithoutIt())
	for v, wantLeaving := range []bool{false, true} {
		r.sightings.Claim(r.epoch.Validators[v+1].PublicKey(), 1)
		r.noteSightings()
		r.endTurn()
		if isLeaving := r.leaving.Err() != nil; isLeaving != wantLeaving || r.counters.OwnBlocks > 0 {
			t.Fatalf("after %d claims, it is leaving: %v, with %d own blocks", v+1, isLeaving, r.counters.OwnBlocks)
		}
	}
}

func TestAValidatorThatStartsBehindAsksAgainWhatItHasSigned(t *testing.T) {
	for _, startsBehind := range []bool{false, true} {
		r := newRig(t, vfs.NewMem())
		r.restart(vfs.NewMem(), 1, 2)
		r.noteConnected(3, &link{hasMovedOn: startsBehind})
		r.receiveGreeting(3, 0)
		r.receiveAll(r.endWithoutIt(0, 1, 2, 9))
		r.disconnect()
		if r.maySign() == startsBehind {
			t.Errorf("if it starts behind (%v), it may sign at once: %v", startsBehind, r.maySign())
		}
		// One faulty peer can make it seem so.
		if !r.mayHandOver(memberOf(3).PublicKey()) {
			t.Errorf("if it starts behind (%v), it takes no handover", startsBehind)
		}
	}
}

func TestAPeerThatHasMovedOnEndsNoRestoring(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.restart(vfs.NewMem(), 1, 2)
	r.beginRestoring("a test")
	r.noteConnected(3, &link{hasMovedOn: true})
	r.receiveGreeting(3, 0)
	r.updateRecovery()
	if !r.restoring {
		t.Error("it would sign in the next epoch without asking that peer")
	}
}

func TestASourceOfAnEndedEpochPaysForBlocksBeyondTheLimits(t *testing.T) {
	r := frozenRig(t)
	owedAfter := func(blocks []*spec.Block) work {
		source := newAccount("source")
		for _, b := range blocks {
			r.must(r.postFetched(nil, source, new(fetchedPage), peer.Frame{Payload: r.codec.Encode(b)}, 0))
			(<-r.fromPeers)()
		}
		return source.waste.spent
	}
	history := r.endWithoutIt()
	var junk []*spec.Block
	for prev := r.others[2].Latest(); len(junk) < 3*creatorWindow; prev = junk[len(junk)-1].ID {
		junk = append(junk, &spec.Block{Creator: 3, Prev: prev})
		r.codec.Seal(junk[len(junk)-1], keyOf(3))
	}
	free, repeated, unanswered := owedAfter(history), owedAfter(history), owedAfter(junk)
	isUndercharged := repeated < signatureWork*work(len(history)) || unanswered < signatureWork*2*creatorWindow
	if free > 0 || isUndercharged || !r.hasEnded() {
		t.Errorf("history costs %d, and %d again; a long chain costs %d", free, repeated, unanswered)
	}
}

func TestARemovedKeyMayHandOverOnlyForAWhileAndNotIfConvicted(t *testing.T) {
	for _, isConvicted := range []bool{false, true} {
		r := newRig(t, vfs.NewMem())
		now := time.Now()
		r.config.Now = func() time.Time { return now }
		r.receiveAll(r.endWithoutIt(0, 1, 2, 9))
		if isConvicted {
			r.receive(3, r.forkOf(3))
		}
		r.disconnect()
		for v := 1; v < 4; v++ {
			r.noteConnected(v, newLink(nil))
			r.peers[v].feed = newFeed()
			r.receiveGreeting(v, 0)
		}
		removed := r.newSession(&peer.Conn{Key: memberOf(3).PublicKey(), Peer: -1, Epoch: 1})
		removed.onEngine = runAtOnce
		var got []string
		for _, passed := range []time.Duration{0, 2*handoverTime - time.Second, time.Second} {
			now = now.Add(passed)
			data := [][]byte{r.tx(fmt.Sprint(passed), "value")[0].Data}
			r.must(r.receiveHandover(removed, wire.Append(nil, peer.HandoverLayout, &data)))
			queued, _ := r.core.Backlog()
			got = append(got, fmt.Sprintf("%d queued, may follow: %v", queued, r.permits(removed.key, 1)))
		}
		want := []string{"1 queued, may follow: true", "2 queued, may follow: true", "2 queued, may follow: false"}
		if isConvicted {
			want = slices.Repeat([]string{"0 queued, may follow: false"}, 3)
		}
		if !slices.Equal(got, want) || !r.permits(removed.key, 0) || r.permits(memberOf(8).PublicKey(), 0) {
			t.Errorf("convicted: %v; got %q", isConvicted, got)
		}
	}
}

func (r *rig) forkOf(v int) *spec.Block {
	fork := &spec.Block{Creator: v, Txs: r.tx("fork", "value")}
	r.codec.Seal(fork, keyOf(v))
	return fork
}

func TestAProofOfAnEarlierEpochConvictsOnlyAKeyThatHasStayed(t *testing.T) {
	disk := vfs.NewCrashableMem()
	r := newRig(t, disk)
	old, forks := r.codec, []*spec.Block{r.forkOf(1), r.forkOf(2), r.forkOf(3)}
	// Validators 1 and 2 swap their seats, and 3 gets a new key.
	blocks := r.endWithoutIt(0, 2, 1, 9)
	r.receiveAll(blocks)
	r.disconnect()
	prove := func(codec *signed.Codec, age int, first, second *spec.Block) string {
		r.noteConnected(3, newLink(nil))
		r.peers[3].feed = newFeed()
		evidence := peer.Evidence{Blocks: [2][]byte{codec.Encode(first), codec.Encode(second)}, Age: age}
		return fmt.Sprint(r.hear(3, peer.Proof, wire.Append(nil, peer.EvidenceLayout, &evidence)))
	}
	for _, c := range []struct{ got, want string }{
		{prove(old, 0, blocks[0], forks[0]), "not signed by its creator"},
		{prove(old, 2, blocks[0], forks[0]), "against no validator"},
		{prove(old, 1, blocks[2], forks[2]), "against no validator"},
		{prove(old, 1, blocks[0], blocks[3]), "neither equivocate nor carry rivals"},
	} {
		if !strings.Contains(c.got, c.want) || len(r.convicted) > 0 {
			t.Fatalf("got %q, want %q", c.got, c.want)
		}
	}
	prove(old, 1, blocks[0], forks[0])
	r.endTurn()
	if passedOn := r.drainFeed(r.peers[3].feed); len(passedOn) == 0 || passedOn[0].Kind != peer.Proof {
		t.Error("the proof is not passed on")
	}
	r.restart(disk.CrashClone(vfs.CrashCloneCfg{}))
	proofs := r.durableProofs()
	if len(proofs) != 1 || proofs[0].Culprit != "v2" || r.core.WithinWindow(&spec.Block{Creator: 2}) {
		t.Errorf("after a crash it has %d proofs, or does not shun the key in its new seat", len(proofs))
	}
}

func TestABlockThatTheFirstReleaseRefusesWaitsForASignedChange(t *testing.T) {
	config := testConfig()
	config.Genesis.WireFormat = 1
	e, err := openAs(config, vfs.NewMem())
	r := &rig{Engine: e, t: t, stores: []core.MemoryStore{{}, {}, {}}}
	r.must(err)
	defer r.config.Store.Close()
	r.openOthers(r.epoch, r.codec)
	r.connect(3)
	void := [2][]byte{
		r.sealed(spec.Block{Creator: 3, Txs: []spec.Transaction{{ID: spec.TxID(make([]byte, 32)), Index: r.cutIndex}}}),
		r.sealed(spec.Block{Creator: 3, Ballots: []spec.Ballot{{Index: r.changeIndex}}}),
	}
	send := func() string {
		r.must(errors.Join(r.hear(3, peer.Block, void[0]), r.hear(3, peer.Backfill, void[1])))
		r.must(r.hear(3, peer.Proof, wire.Append(nil, peer.EvidenceLayout, &peer.Evidence{Blocks: void})))
		return fmt.Sprintf("%d blocks, %d proofs", r.core.Height(), len(r.proofs))
	}
	if got := send(); got != "0 blocks, 0 proofs" || len(r.deliveries) > 0 {
		t.Fatalf("before a change it takes %s", got)
	}
	r.proposeChange()
	r.receive(1, r.others[0].Tick().Added[0])
	if got := send(); got != "2 blocks, 1 proofs" {
		t.Fatalf("after one it takes %s", got)
	}
}

func TestARemovedValidatorHandsAWriteOverUntilItIsDecided(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	now := time.Now()
	r.config.Now = func() time.Time { return now }
	r.receiveAll(r.endWithoutIt(9, 1, 2, 3))
	r.disconnect()
	r.rejoin()
	write := r.put("key", "value")
	var takers []int
	for range 3 {
		r.endTurn()
		for v := 1; v < 4; v++ {
			if len(r.peers[v].link.handovers) > 0 {
				<-r.peers[v].link.handovers
				takers = append(takers, v)
				// The recipient shows its block to this node alone.
				r.must(r.others[v-1].Propose(write.txs[0]))
				r.receive(v, r.others[v-1].Tick().Added[0])
			}
		}
		now = now.Add(handoverRetry)
	}
	r.quorumHasArrived = true
	if !slices.Equal(takers, []int{1, 2, 3}) || r.isSafeToStop() {
		t.Errorf("the write has gone to %v, and the node is safe to stop: %v", takers, r.isSafeToStop())
	}
}
