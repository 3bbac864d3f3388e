package node

import (
	"bytes"
	"fmt"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"casanova/impl/client"
	"casanova/impl/internal/home"
	"casanova/impl/internal/peer"
	"casanova/spec"
)

func TestNoClientSeesACommitteeBeingReplacedWhole(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	var cards []string
	for _, name := range []string{"ann", "bob", "cat", "dan"} {
		cards = append(cards, c.card(c.observer(name, 0, 1, 2, 3)))
	}
	c.put(0, "before", "old")
	// These clients stay with the validators that leave.
	stop := c.race("during", 0, 1, 2, 3)
	c.change(Edit{Add: cards, Remove: []string{"v0", "v1", "v2", "v3"}}, 0, 1, 2)
	c.awaitEpoch(1, 3)
	putOnce(t, c.api[3], "handed over", "value")
	winners := stop()
	if role := c.status(0).Role; role != client.Removed {
		t.Errorf("a validator that has left is %q", role)
	}
	c.retire(0, 1, 2, 3)
	c.expectAll(4, winners)
	if winner := c.put(5, "before", "new"); winner != "old" || c.put(6, "after", "new") != "new" {
		t.Errorf("the new committee gives %q for a key of the old", winner)
	}
	c.expect(7, "after", "new")
	epochs := map[string]int{}
	for d, err := range c.api[7].Decisions(t.Context(), "", false) {
		c.must(err)
		if _, isRepeat := epochs[d.Index]; isRepeat || spec.Index(d.Index).IsReserved() {
			t.Errorf("the stream has %q, which is a repeat or is reserved", d.Index)
		}
		epochs[d.Index] = d.Epoch
	}
	if len(epochs) != len(winners)+3 || epochs["before"] != 0 || epochs["handed over"] != 1 || epochs["after"] != 1 {
		t.Errorf("the stream has %v", epochs)
	}
}

func TestAnObserverReadsForAsLongAsItIsAllowed(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	c.put(0, "key", "value")
	eve := c.newcomer("eve", 0)
	c.start(eve)
	isRefused := func() bool {
		hasOtherTrouble := func(p client.Peer) bool { return !strings.Contains(p.Trouble, "nor as an observer") }
		return !slices.ContainsFunc(c.status(eve).Peers, hasOtherTrouble)
	}
	c.eventually("every validator has refused it", isRefused)
	status := c.status(eve)
	if status.Ready || status.Blocks > 0 || status.Role != client.Observer || status.Name != "eve" {
		t.Fatalf("a stranger has %+v", status)
	}
	c.allow(eve, 0, 1, 2)
	c.expect(eve, "key", "value")
	c.expect(eve, "free", "")
	c.put(3, "free", "taken")
	c.expect(eve, "free", "taken")
	_, _, err := c.api[eve].Put(t.Context(), "other", nil)
	if codeOf(err) != client.CodeUnavailable || !strings.Contains(err.Error(), "observer") {
		t.Errorf("a write gives %v", err)
	}
	for v := range 3 {
		c.must(os.WriteFile(c.permit(99, v), []byte("no card"), 0o600))
		c.must(os.Remove(c.permit(eve, v)))
	}
	c.eventually("every validator has dropped it", isRefused)
}

func TestASleeperCatchesUpThoughEveryoneItKnewIsGone(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	c.put(3, "first", "value")
	c.awaitIdle()
	c.stop(3)
	members := []int{0, 1, 2}
	for old := range 3 {
		// The second keeps its name, so its key is rotated.
		joined := c.observer([]string{"ann", "v1", "cat"}[old], members...)
		edit := Edit{Add: []string{c.card(joined)}, Remove: [][]string{{"v0"}, nil, {"v2"}}[old]}
		c.change(edit, members...)
		members = append(members[1:], joined)
		c.put(joined, fmt.Sprint("epoch", old+1), "value")
		c.retire(old)
	}
	c.start(3)
	c.awaitEpoch(3, 3)
	// Now nothing is decided without it.
	c.stop(members[0])
	if c.put(3, "epoch2", "rival") != "value" || c.put(3, "last", "mine") != "mine" {
		t.Error("it has missed a winner")
	}
	c.expectNoEvidence(members[1:]...)
}

func TestAValidatorComesBackFromEachLossAfterChanges(t *testing.T) {
	c := newCommittee(t, Network{WireFormat: 1}, 0, 1, 2, 3)
	data, backup := filepath.Join(c.dirs[3], home.DataDir), filepath.Join(t.TempDir(), "backup")
	winners := map[string]string{}
	edits := []Edit{{WireFormat: 2}, {MaxBallots: 7}, {Weights: map[string]int64{"v0": 2, "v1": 2, "v2": 2, "v3": 2}}}
	for number, edit := range edits {
		stop := c.race(fmt.Sprint(number, "-"), 0, 1, 2, 3)
		c.change(edit, 3, 0, 1, 2)
		maps.Copy(winners, stop())
		if number == 1 {
			var file bytes.Buffer
			_, err := Backup(t.Context(), Options{Dir: c.dirs[3]}, &file)
			c.must(err)
			c.must(os.WriteFile(backup, file.Bytes(), 0o600))
		}
	}
	for round, lose := range []func() error{
		func() error { return nil },
		func() error { return os.RemoveAll(filepath.Join(data, "state")) },
		func() error {
			os.RemoveAll(data)
			_, err := Restore(t.Context(), Options{Dir: c.dirs[3]}, backup)
			return err
		},
		func() error { return os.RemoveAll(data) },
		func() error { os.RemoveAll(data); return os.Remove(filepath.Join(c.dirs[3], home.MarkFile)) },
	} {
		c.put(3, fmt.Sprint("before", round), "value")
		c.awaitIdle()
		c.stop(3)
		c.must(lose())
		c.start(3)
		c.put(3, fmt.Sprint("after", round), "value")
		c.expectAll(3, winners)
	}
	c.expectNoEvidence(0, 1, 2, 3)
}

func TestAnExportHasEachEpochWhetherTheNodeRunsOrNot(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	c.change(Edit{Remove: []string{"v3"}}, 0, 1, 2)
	c.put(0, "key", "value")
	export := func() (lines []string) {
		describe := func(number int, committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
			indexes := map[spec.Index]bool{}
			for b := range blocks {
				for _, tx := range b.Txs {
					indexes[tx.Index] = true
				}
			}
			sorted := slices.Sorted(maps.Keys(indexes))
			lines = append(lines, fmt.Sprintf("epoch %d: %d validators, %q", number, len(committee.Validators), sorted))
			return nil
		}
		c.must(ExportEpochs(t.Context(), Options{Dir: c.dirs[0]}, describe))
		return lines
	}
	want := []string{
		`epoch 0: 4 validators, ["\x00casanova/change/0" "\x00casanova/cut/0"]`,
		`epoch 1: 3 validators, ["key"]`,
	}
	running := export()
	c.stop(0)
	if stopped := export(); !slices.Equal(running, want) || !slices.Equal(stopped, want) {
		t.Errorf("got %q and %q", running, stopped)
	}
	err := Export(t.Context(), Options{Dir: c.dirs[0]}, nil)
	if err == nil || !strings.Contains(err.Error(), "use ExportEpochs") {
		t.Errorf("the export of one DAG gives %v", err)
	}
}

func TestAConvictionLastsAsLongAsTheKeyIsInTheCommittee(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	c.impersonate(func(h *hostile, conn *peer.Conn) {
		conn.Write(h.frame(spec.Block{Parents: []spec.BlockID{invented()}}),
			h.frame(spec.Block{Parents: []spec.BlockID{invented()}}))
	})
	c.eventually("it is convicted", func() bool { return len(c.shunned(0)) == 1 })
	c.stop(3)
	// The first epoch's DAG does not show the fault, so a newcomer needs the proof.
	eve := c.newcomer("eve", 0)
	review, err := ReviewChange(c.signed(Edit{Add: []string{c.card(eve)}}, 0), c.current(0))
	c.must(err)
	if !strings.Contains(strings.Join(review.Warnings, "\n"), "keeps the convicted key of v3") {
		t.Errorf("the warnings are %q", review.Warnings)
	}
	c.change(Edit{Add: []string{c.card(eve)}}, 0, 1, 2)
	c.start(eve)
	c.put(eve, "key", "value")
	for _, v := range []int{0, eve} {
		c.stop(v)
		c.start(v)
		evidence, err := c.api[v].Evidence(t.Context())
		c.must(err)
		if !slices.Equal(c.shunned(v), []string{"v3"}) || len(evidence) != 1 || evidence[0].Epoch != 0 {
			t.Errorf("node %d shuns %q, with %d proofs", v, c.shunned(v), len(evidence))
		}
	}
	renewed := c.newcomer("v3", 0)
	c.change(Edit{Add: []string{c.card(renewed)}}, 0, 1, 2, eve)
	c.start(renewed)
	c.stop(1)
	c.put(renewed, "another key", "value")
	if evidence, _ := c.api[0].Evidence(t.Context()); len(c.shunned(0))+len(evidence) > 0 {
		t.Errorf("after its key is replaced, v0 shuns %q, with %d proofs", c.shunned(0), len(evidence))
	}
}

func TestAHistoryThatMissesTheTrustedEpochIsNeverServed(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	c.put(0, "key", "value")
	c.change(Edit{MaxBallots: 7}, 0, 1, 2)
	eve, other := c.newcomer("eve", 0), c.current(0)
	other.ID = strings.Repeat("ab", 32)
	c.must(SaveEpoch(filepath.Join(c.dirs[eve], home.EpochFile), other))
	n, err := Start(t.Context(), Options{Dir: c.dirs[eve]})
	c.must(err)
	_, _, err = c.api[eve].Get(t.Context(), "key")
	if err == nil || !strings.Contains(err.Error(), "has reached epoch 0 of 1") {
		t.Errorf("a read gives %v", err)
	}
	c.allow(eve, 0, 1, 2, 3)
	if err := n.Wait(); err == nil || !strings.Contains(err.Error(), "the trusted one has abab") {
		t.Errorf("the node ends with %v", err)
	}
}

func TestOfTwoRivalChangesOneIsMadeAndTheOtherIsToldSo(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	paths := []string{c.signed(Edit{MaxBallots: 7}, 0, 1, 2), c.signed(Edit{MaxBallots: 8}, 0, 1, 2)}
	errs := make([]error, 2)
	var running sync.WaitGroup
	for v, path := range paths {
		running.Go(func() { _, errs[v] = c.submitChange(v, path) })
	}
	running.Wait()
	c.awaitEpoch(1, 3)
	winner := c.current(3).MaxBallots - 7
	// One that comes after the end of the epoch is refused instead.
	isToldSo := codeOf(errs[1-winner]) == client.CodeOtherChange ||
		strings.Contains(fmt.Sprint(errs[1-winner]), "is for epoch 0")
	if errs[winner] != nil || !isToldSo {
		t.Errorf("change %d has won, and their clients get %v", winner, errs)
	}
}
