package conform

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"casanova/checker/conform/internal/disguise"
	"casanova/checker/conform/internal/link"
	"casanova/checker/conform/internal/referee"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// longVote keeps a vote undecided for as many rounds as it likes. The simulator
// cannot, since its network heals.
//
// Two correct peers keep each other's clocks running, and never hear the votes
// of the other two members, so they see no quorum. The validator under test
// hears everything. The referee fills in the peers' ballots.
//
//	round      the peers vote   the faulty member
//	up to r    x                may complete their quorum in round r
//	r + 1      v, a lower id    may complete their quorum
//	r + 2                       coordinates, and advises anything
type longVote struct {
	random   *rand.Rand
	disguise *disguise.Disguise
	session  *referee.Session
	err      error

	committee    spec.Committee
	self, faulty int
	peers        [2]int
	indexes      []spec.Index
	// made counts the blocks of each member, in its one chain.
	made [4]int
}

// playLongVote plays a long vote whose first quorum is in round r. If it has several indexes, each
// block may serve only one.
func playLongVote(
	l *link.Link, random *rand.Rand, schedule spec.Schedule, r, indexes int,
) (*referee.Session, error) {
	v := &longVote{random: random, disguise: disguise.New(random)}
	v.chooseSeats(r)
	v.committee.Schedule = schedule
	for _, n := range random.Perm(disguise.Indexes)[:indexes] {
		v.indexes = append(v.indexes, spec.Index(fmt.Sprint("k", n)))
	}
	if indexes > 1 {
		v.committee.MaxBallots = 1
	}
	setup := traces.Scenario{Committee: v.committee, Self: v.self, Faulty: []int{v.faulty}}
	v.session, v.err = referee.Start(l, v.disguise.Setup(setup, l.Hello.Features), nothingUnseen)
	v.play(r)
	if v.err != nil {
		return v.session, v.err
	}
	return v.session, v.session.Finish()
}

// nothingUnseen is a referee.Library for steps that deliver each block after its parents, and so need none.
func nothingUnseen(spec.BlockID) *spec.Block { return nil }

func (v *longVote) chooseSeats(r int) {
	var members []spec.Validator
	for _, name := range []string{"A", "B", "C", "D"} {
		members = append(members, spec.Validator{Name: name, Weight: 1})
	}
	v.committee = spec.NewCommittee(members...)
	v.faulty = model.Coordinator(v.committee, r+2)
	others := slices.DeleteFunc(v.random.Perm(len(members)), func(member int) bool { return member == v.faulty })
	v.self, v.peers = others[0], [2]int{others[1], others[2]}
}

func (v *longVote) play(r int) {
	first := v.deliver(v.peers[0], spec.Block{Txs: v.transactions("x")})
	second := v.deliver(v.peers[1], spec.Block{Txs: v.transactions("y")})
	// A ballot of a far round counts as entering every round, so the peers' clocks start.
	farAhead := v.deliver(v.faulty, spec.Block{Ballots: v.ballots(spec.MaxRound, "")})
	lowerID := v.deliver(v.faulty, spec.Block{Txs: v.transactions("v")})

	v.peersEnter(first, second, farAhead)
	for round := range r {
		v.peersFinish(round, 0)
		v.peersEnter()
	}
	v.offerQuorum(r, "x")
	v.peersEnter(lowerID)
	v.offerQuorum(r+1, "v")
	v.peersEnter()
	v.deliver(v.faulty, spec.Block{Ballots: v.ballots(r+2, pick(v.random, "x", "x", "x", "x", "v", "y"))})
	v.tick(model.RoundLength(v.committee.Schedule, r+2) * len(v.indexes))
	// An invalid block comes last, since it may get its sender shunned.
	v.deliver(v.faulty, spec.Block{Ballots: v.ballots(-1, "x")[:1]})
}

// offerQuorum plays a round in which the validator under test takes part. Mostly the faulty member then
// completes the peers' quorum.
func (v *longVote) offerQuorum(round int, letter string) {
	v.tick(len(v.indexes))
	v.peersFinish(round, pick(v.random, 0, 0, 20, 100))
	if v.random.IntN(8) > 0 {
		v.deliver(v.faulty, spec.Block{Ballots: v.ballots(round, letter)})
	}
	// With several indexes, a single block may observe a quorum that it does not serve.
	v.tick(pick(v.random, 1, 1, 1, 1, 1, 2, 2, 0))
}

// peersEnter has the peers enter the next round of each index, having heard of some blocks.
func (v *longVote) peersEnter(heard ...spec.BlockID) {
	for range v.indexes {
		for _, peer := range v.peers {
			v.deliver(peer, spec.Block{Parents: heard})
		}
		heard = nil
	}
}

// peersFinish has the peers hear of each other's entry, and make the other
// blocks of a round. The validator under test ticks after a percentage of them.
func (v *longVote) peersFinish(round, tickPercent int) {
	length := model.RoundLength(v.committee.Schedule, round)
	if v.committee.Schedule == spec.Paper || round < 2 {
		// This clock has run since the entering block.
		length--
	}
	heard := []spec.BlockID{v.latest(v.peers[0]), v.latest(v.peers[1])}
	for range length * len(v.indexes) {
		for _, peer := range v.peers {
			v.deliver(peer, spec.Block{Parents: heard})
		}
		heard = nil
		if v.random.IntN(100) < tickPercent {
			v.tick(1)
		}
	}
}

func (v *longVote) transactions(letter string) (txs []spec.Transaction) {
	for _, i := range v.indexes {
		txs = append(txs, spec.Transaction{ID: spec.TxID(string(i) + letter), Index: i})
	}
	return txs
}

// ballots returns a ballot for each index. They are empty ballots if letter is "".
func (v *longVote) ballots(round int, letter string) (ballots []spec.Ballot) {
	for _, tx := range v.transactions(letter) {
		if letter == "" {
			tx.ID = ""
		}
		ballots = append(ballots, spec.Ballot{Index: tx.Index, Round: round, Tx: tx.ID})
	}
	return ballots
}

func (v *longVote) latest(member int) spec.BlockID {
	if v.made[member] == 0 {
		return ""
	}
	return spec.BlockID(fmt.Sprint(v.committee.Validators[member].Name, v.made[member]))
}

func (v *longVote) tick(count int) {
	for range count {
		v.made[v.self]++
		v.do(traces.Request{Op: traces.OpTick, Name: v.latest(v.self)})
	}
}

// deliver puts a block at the end of its creator's chain, and returns its name.
func (v *longVote) deliver(creator int, b spec.Block) spec.BlockID {
	b.Creator, b.Prev = creator, v.latest(creator)
	b.Parents = slices.DeleteFunc(slices.Clone(b.Parents), func(parent spec.BlockID) bool { return parent == b.Prev })
	v.made[creator]++
	b.ID = v.latest(creator)
	v.do(traces.Request{Op: traces.OpDeliver, From: creator, Block: &b})
	return b.ID
}

func (v *longVote) do(step traces.Request) {
	if v.err == nil {
		_, v.err = v.session.Do(v.disguise.Request(step))
	}
}

func pick[T any](random *rand.Rand, options ...T) T { return options[random.IntN(len(options))] }
