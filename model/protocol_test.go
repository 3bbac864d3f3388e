package model

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"casanova/spec"
)

// These tests follow spec/protocol.md from top to bottom.

const a, b, c, z = 0, 1, 2, 3

func committeeOf(size int, schedule spec.Schedule) spec.Committee {
	var validators []spec.Validator
	for v := range size {
		validators = append(validators, spec.Validator{Name: fmt.Sprint(v), Weight: 1})
	}
	committee := spec.NewCommittee(validators...)
	committee.Schedule = schedule
	return committee
}

type network struct {
	*Universe
	validators []Validator
}

func newNetwork(schedule spec.Schedule) *network {
	n := &network{Universe: NewUniverse(committeeOf(4, schedule))}
	for v := range 4 {
		n.validators = append(n.validators, n.NewValidator(v))
	}
	return n
}

func (n *network) propose(v int, id spec.TxID, i spec.Index, after ...spec.Dependency) bool {
	return n.validators[v].ReceiveEvent(spec.Transaction{ID: id, Index: i, After: after})
}

func (n *network) tick(v int) *Block {
	return n.validators[v].TimeExpire(spec.BlockID(fmt.Sprint("b", len(n.blocks))))
}

func (n *network) share(members ...int) {
	for _, from := range members {
		for block := range n.Blocks(n.validators[from].DAG()) {
			for _, to := range members {
				if !n.validators[to].DAG().Has(block) {
					n.validators[to].ReceiveBlock(block.Block)
				}
			}
		}
	}
}

func (n *network) layers(count int, members ...int) {
	for range count {
		for _, v := range members {
			n.tick(v)
		}
		n.share(members...)
	}
}

func (n *network) decided(i spec.Index) bool { return len(n.ObservedSets(n.All(), i)) > 0 }

func TestAnyTwoMajoritiesShareACorrectValidatorAndTheCorrectMakeOne(t *testing.T) {
	for size := 1; size <= 40; size++ {
		committee := committeeOf(size, spec.Live)
		for ; committee.F >= 0; committee.F-- {
			ftm, total := FTM(committee), int64(size)
			if 2*ftm-total <= committee.F || 2*(ftm-1)-total > committee.F || ftm > total-committee.F {
				t.Errorf("N = %d, f = %d: FTM = %d", size, committee.F, ftm)
			}
		}
	}
}

func TestReceiveBlockWaitsForParentsAndRefusesAStolenPrev(t *testing.T) {
	n := newNetwork(spec.Live)
	first, second := n.tick(a), n.tick(a)
	receiver := &n.validators[b]
	stolen := &spec.Block{ID: "z", Creator: z, Prev: first.ID}
	early := slices.Concat(receiver.ReceiveBlock(second.Block), receiver.ReceiveBlock(stolen))
	if added := receiver.ReceiveBlock(first.Block); len(early) > 0 || !slices.Equal(added, []*Block{first, second}) {
		t.Errorf("added %v, then %v", early, added)
	}
}

func TestTimeExpireDropsWhatTheDAGHasOvertaken(t *testing.T) {
	n := newNetwork(spec.Live)
	n.propose(a, "x", "coin")
	n.propose(a, "needs-x", "j", spec.Dependency{Index: "coin", ID: "x"})
	n.propose(a, "needs-that", "k", spec.Dependency{Index: "j"})
	n.propose(a, "needs-any", "l", spec.Dependency{Index: "coin"})
	n.propose(b, "y", "coin")
	n.validators[a].ReceiveBlock(n.tick(b).Block)
	if txs := n.tick(a).Txs; len(txs) != 1 || txs[0].ID != "needs-any" {
		t.Errorf("it carries %v", txs)
	}
}

func TestServedRotatesAndNewcomersJoinTheBackInOrder(t *testing.T) {
	committee := spec.Committee{MaxBallots: 2}
	served, next := Served(committee, []spec.Index{"m", "gone", "z", "k"}, []spec.Index{"b", "k", "a", "m", "z"})
	if got := fmt.Sprintf("serves %s, leaves %s", served, next); got != "serves [m z], leaves [k a b m z]" {
		t.Error(got)
	}
}

// ballotsCast has a line for each of a validator's first blocks that carries a ballot.
func ballotsCast(schedule spec.Schedule, self, blocks int, situation func(Progress) Situation) (transcript string) {
	var p Progress
	for block := range blocks {
		next, vote, due := Serve(committeeOf(4, schedule), self, p, situation(p))
		p = next
		if due && vote.Tx == "" {
			transcript += fmt.Sprintf("\nblock %d announces round %d", block, vote.Round)
		} else if due {
			transcript += fmt.Sprintf("\nblock %d votes for %s in round %d", block, vote.Tx, vote.Round)
		}
	}
	return transcript
}

func TestWhenBallotsAreDue(t *testing.T) {
	xy := []spec.TxID{"x", "y"}
	alone := func(Progress) Situation { return Situation{Alts: xy, QuorumRound: -1} }
	inCompany := func(p Progress) Situation { return Situation{Alts: xy, QuorumRound: p.Round} }
	inRound3 := func(s Situation) func(Progress) Situation {
		s.Alts, s.QuorumRound = xy, 3
		return func(Progress) Situation { return s }
	}
	suggestsY, lockedOnX := []Vote{{3, "y"}}, []Vote{{1, "x"}}
	for _, want := range []struct {
		name       string
		schedule   spec.Schedule
		self       int
		situation  func(Progress) Situation
		transcript string
	}{
		{"the paper counts blocks", spec.Paper, a, inRound3(Situation{}), `
			block 0 votes for x in round 0
			block 2 votes for x in round 1
			block 5 votes for x in round 2
			block 9 votes for x in round 3`},
		{"a tie-break clock waits for a quorum", spec.Live, a, alone, `
			block 0 votes for x in round 0
			block 2 votes for x in round 1
			block 5 announces round 2`},
		{"a follower waits four units", spec.Live, a, inCompany, `
			block 0 votes for x in round 0
			block 2 votes for x in round 1
			block 5 announces round 2
			block 10 votes for x in round 2
			block 12 announces round 3`},
		{"the coordinator waits two units", spec.Live, c, inCompany, `
			block 0 votes for x in round 0
			block 2 votes for x in round 1
			block 5 announces round 2
			block 8 votes for x in round 2
			block 12 announces round 3`},
		{"a latecomer jumps and copies", spec.Live, a, inRound3(Situation{Coordinated: suggestsY}), `
			block 0 votes for y in round 3
			block 12 announces round 4`},
		{"an unknown id is not copied", spec.Live, a, inRound3(Situation{Coordinated: []Vote{{3, "w"}}}), `
			block 0 announces round 3
			block 8 votes for x in round 3
			block 12 announces round 4`},
		{"a lock forbids copying", spec.Live, a,
			inRound3(Situation{Coordinated: suggestsY, Observed: lockedOnX, Quorums: []Vote{{0, "y"}, {1, "x"}}}), `
			block 0 announces round 3
			block 8 votes for x in round 3
			block 12 announces round 4`},
		{"a later quorum allows it", spec.Live, a,
			inRound3(Situation{Coordinated: suggestsY, Observed: lockedOnX, Quorums: []Vote{{1, "x"}, {2, "y"}}}), `
			block 0 votes for y in round 3
			block 12 announces round 4`},
	} {
		got := ballotsCast(want.schedule, want.self, 13, want.situation)
		if got != strings.ReplaceAll(want.transcript, "\t", "") {
			t.Errorf("%s: got%s", want.name, got)
		}
	}
}
