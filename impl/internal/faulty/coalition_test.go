package faulty

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"casanova/impl/app/ledger"
	"casanova/impl/internal/peer"
	"casanova/spec"
)

func eachCoalition(t *testing.T, test func(t *testing.T, kind string, size int)) {
	for _, kind := range Kinds {
		for _, size := range []int{4, 7} {
			t.Run(fmt.Sprint(kind, " among ", size), func(t *testing.T) { test(t, kind, size) })
		}
	}
}

func TestKindsAreDeterministicAndSendValidBlocks(t *testing.T) {
	eachCoalition(t, func(t *testing.T, kind string, size int) {
		r := newRig(t, kind, size, "")
		sends := r.run(300 * time.Millisecond)
		if (len(sends) == 0) != (kind == Silent) {
			t.Errorf("%d frames", len(sends))
		}
		if !reflect.DeepEqual(sends, newRig(t, kind, size, "").run(300*time.Millisecond)) {
			t.Error("a second run differs")
		}
		var forkers []int
		if kind == "collude" {
			forkers = []int{r.chains[0].member}
		}
		if got := equivocators(r.blocks(sends)); !slices.Equal(got, forkers) {
			t.Errorf("members %v equivocate, want %v", got, forkers)
		}
	})
}

func TestNothingIsMadeForBackedUpConnections(t *testing.T) {
	eachCoalition(t, func(t *testing.T, kind string, size int) {
		r := newRig(t, kind, size, "")
		r.backedUp = true
		sends := slices.Concat(r.run(2*time.Second), r.sync(size-1, 0, peer.SyncRequest{}))
		if len(sends) > 0 || r.lastChain().height() > 0 {
			t.Errorf("%d frames, and %d blocks signed", len(sends), r.lastChain().height())
		}
	})
}

func TestFloodGoesToOneValidatorWhichCanFetchItAgain(t *testing.T) {
	r := newRig(t, "flood", 4, "")
	sends := r.run(time.Second)
	if len(sends) < 1500 || slices.ContainsFunc(sends, func(s Send) bool { return s.To != 0 }) {
		t.Fatalf("%d blocks in a second, or some for another validator", len(sends))
	}
	request := peer.SyncRequest{Want: []spec.BlockID{r.lastChain().tip().id}}
	request.Have = []spec.BlockID{r.decode(sends[99].Frame.Payload).ID}
	if page := r.sync(3, 1, request); len(page) != 1 {
		t.Errorf("another validator got %d frames, and not just the end of a page", len(page))
	}
	// The page is owed until the connection has room.
	r.backedUp = true
	r.sync(3, 0, request)
	r.backedUp = false
	page := r.Step(r.elapsed)
	if page[pageBlocks].Frame.Kind != peer.PageEnd || !slices.Equal(page[0].Frame.Payload, sends[100].Frame.Payload) {
		t.Error("the page is not the 256 blocks after the one that the validator has")
	}
}

func TestAChainThatNobodyTakesStopsGrowingAndIsOfferedAgain(t *testing.T) {
	r := newRig(t, "park", 7, "")
	ch := r.lastChain()
	for !ch.full() {
		r.run(100 * time.Millisecond)
	}
	height := ch.height()
	offered := slices.ContainsFunc(r.run(200*time.Millisecond), func(s Send) bool {
		return slices.Equal(s.Frame.Payload, ch.at(1).encoded)
	})
	if ch.height() != height || !offered {
		t.Fatalf("the height went from %d to %d; first block offered again: %v", height, ch.height(), offered)
	}
	r.sync(ch.member, 0, peer.SyncRequest{Have: []spec.BlockID{ch.tip().id}})
	r.run(200 * time.Millisecond)
	if ch.height() == height || ch.full() || len(ch.heights) != len(ch.entries) {
		t.Errorf("once taken, the chain has height %d, %d bytes and %d ids", ch.height(), ch.bytes, len(ch.heights))
	}
}

func TestWithholdGivesEachBlockToOneValidatorByTurns(t *testing.T) {
	r := newRig(t, "withhold", 4, "")
	sends := r.run(300 * time.Millisecond)
	if len(sends) != 3 || sends[0].To != 1 || sends[1].To != 2 || sends[2].To != 0 {
		t.Fatalf("%d frames, or not by turns", len(sends))
	}
	if !slices.Equal(r.decode(sends[2].Frame.Payload).Parents, r.tips[:3]) {
		t.Error("the last block is not on the latest correct ones")
	}
}

func TestRepeatSendsItsFirstBlockLastAndCarriesNoRivals(t *testing.T) {
	r := newRig(t, "repeat", 4, "")
	blocks := r.blocks(r.Step(0))
	if blocks[0].Prev != blocks[len(blocks)-1].ID {
		t.Error("the last block does not release the first")
	}
	for at, tx := range blocks[largeBlocks].Txs {
		if tx.ID != blocks[at%largeBlocks].Txs[at/largeBlocks].ID {
			t.Fatalf("repeat %d is not from the next large block", at)
		}
	}
	first, rival := r.write(0, "key", "first"), r.write(1, "key", "rival")
	if len(first) != 3 || len(rival) != 0 {
		t.Errorf("%d frames repeat a write, and %d its rival", len(first), len(rival))
	}
}

func TestRepeatOnTheLedgerReleasesPendingPayments(t *testing.T) {
	r := newRig(t, "repeat", 4, ledger.Name)
	waitingFor := map[spec.Index]spec.Index{}
	for _, b := range r.blocks(slices.Concat(r.Step(0), r.Step(stageTime))) {
		for _, tx := range b.Txs {
			waitingFor[tx.After[0].Index] = tx.Index
		}
	}
	released := 0
	for index := r.blocks(r.Step(2 * stageTime))[0].Txs[0].Index; waitingFor[index] != ""; index = waitingFor[index] {
		released++
	}
	if released != pendingPayments {
		t.Errorf("%d payments are released", released)
	}
}

func TestParkCarriesTheIndexesOfItsBallotsTwice(t *testing.T) {
	r := newRig(t, "park", 4, "")
	r.run(ballotRun * time.Second / ballotBlocksPerSecond)
	ch := r.lastChain()
	voting := r.decode(ch.at(ballotRun).encoded)
	for _, height := range []int{ballotRun + 1, ballotRun + 2} {
		txs := r.decode(ch.at(height).encoded).Txs
		if len(txs) != 4096 || txs[4095].Index != voting.Ballots[4095].Index {
			t.Errorf("block %d has %d transactions, or not those of the ballots", height, len(txs))
		}
	}
}

func TestALoneParkerIsConvictedOnlyNearTheEnd(t *testing.T) {
	r := newRig(t, "park", 4, "")
	r.config.Duration = 300 * time.Millisecond
	isProof := func(s Send) bool { return s.Frame.Kind == peer.Proof }
	early := slices.ContainsFunc(r.run(200*time.Millisecond), isProof)
	late := slices.ContainsFunc(r.run(100*time.Millisecond), isProof)
	if early || !late {
		t.Errorf("a proof early: %v, and late: %v", early, late)
	}
}

func TestColludersPageTheForksThatTheyBuildOn(t *testing.T) {
	r := newRig(t, "collude", 7, "")
	r.run(200 * time.Millisecond)
	page := r.blocks(r.sync(6, 4, peer.SyncRequest{Want: []spec.BlockID{r.lastChain().tip().id}}))
	seen := map[spec.BlockID]bool{}
	for _, b := range page {
		if slices.ContainsFunc(b.AllParents(), func(parent spec.BlockID) bool { return !seen[parent] }) {
			t.Fatal("a block comes before a parent")
		}
		seen[b.ID] = true
	}
	if len(page) != 2*(forksPerBatch+1) {
		t.Errorf("the page has %d blocks", len(page))
	}
}

func TestPesterSendsEveryKindOfFrameAndRedials(t *testing.T) {
	r := newRig(t, "pester", 4, "")
	r.hearAll(0, peer.Frame{Kind: peer.Greeted})
	kinds, redials := map[peer.Kind]bool{}, 0
	for _, send := range r.run(1100 * time.Millisecond) {
		if send.Redial {
			redials++
		} else {
			kinds[send.Frame.Kind] = true
		}
	}
	want := map[peer.Kind]bool{
		peer.Ask: true, peer.Sync: true, peer.Answer: true, peer.Proof: true, peer.Block: true, peer.Backfill: true,
	}
	if redials != 1 || !reflect.DeepEqual(kinds, want) {
		t.Errorf("%d redials, and the kinds %v", redials, kinds)
	}
}

func TestNewListsTheKinds(t *testing.T) {
	_, err := New("shout", Config{})
	if err == nil || !strings.Contains(err.Error(), "silent, flood, withhold") {
		t.Error(err)
	}
}
