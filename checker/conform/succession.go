package conform

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"casanova/checker/conform/internal/link"
	"casanova/checker/conform/internal/referee"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

const (
	// In one case out of successionEvery, a succession follows the simulator's schedule.
	successionEvery  = 4
	successionEpochs = 3
	maxRandomSteps   = 250
	// maxCalmLayers is far more than the end of an epoch takes once all hear each other.
	maxCalmLayers = 200
)

var errNoEnd = fmt.Errorf("an epoch of the succession has not ended after %d calm layers", maxCalmLayers)

// succession takes the validator under test through several committees. Its peers are the
// model's validators. In each epoch blocks first travel at random, and then reach everyone.
type succession struct {
	link     *link.Link
	random   *rand.Rand
	schedule spec.Schedule
	session  *referee.Session
	// err is the session's first error. After it no step is sent.
	err error
	// names counts the names, ids and reads that have been given out.
	names        int
	transactions []spec.Transaction

	// The rest concerns the epoch in play.
	epoch    int
	setup    traces.Scenario
	universe *model.Universe
	// peers has an unused entry for the validator under test, whose latest block is own.
	peers []model.Validator
	own   *model.Block
}

func (r *runner) runSuccession(random *rand.Rand, schedule spec.Schedule) (Case, error) {
	s := &succession{link: r.link, random: random, schedule: schedule}
	for ; s.epoch < successionEpochs && s.err == nil; s.epoch++ {
		s.beginEpoch()
		s.runAtRandom()
		s.runInLayers()
	}
	if errors.Is(s.err, errNoEnd) {
		return Case{Status: Undecided, Reason: errNoEnd.Error()}, nil
	}
	if s.err == nil {
		s.err = s.session.Finish()
	}
	return r.judge(s.session, s.err)
}

func (s *succession) do(step traces.Request) (reply traces.Reply) {
	if s.err == nil {
		reply, s.err = s.session.Do(step)
	}
	return reply
}

func (s *succession) chance(percent int) bool { return s.random.IntN(100) < percent }

// newName returns an unused id. It starts with a random letter, so that a later id is as likely to be
// the lower.
func (s *succession) newName() string {
	s.names++
	return fmt.Sprintf("%c%d", 'a'+s.random.IntN(26), s.names)
}

func (s *succession) isFaulty(v int) bool { return slices.Contains(s.setup.Faulty, v) }

// drawSetup has A under test and Z faulty, in any seats, among peers that come and go.
func (s *succession) drawSetup() traces.Scenario {
	names := append([]string{"A", "Z"}, []string{"B", "C", "D", "E", "F"}[s.epoch:][:2+s.random.IntN(2)]...)
	s.random.Shuffle(len(names), func(a, b int) { names[a], names[b] = names[b], names[a] })
	var validators []spec.Validator
	for _, name := range names {
		validators = append(validators, spec.Validator{Name: name, Weight: 1})
		if name != "Z" && s.link.Supports(traces.FeatureWeights) && s.chance(20) {
			validators[len(validators)-1].Weight = 2
		}
	}
	c := spec.NewCommittee(validators...)
	c.Schedule = s.schedule
	if s.link.Supports(traces.FeatureMaxBallots) && s.chance(30) {
		c.MaxBallots = 1
	}
	return traces.Scenario{Committee: c, Self: slices.Index(names, "A"), Faulty: []int{slices.Index(names, "Z")}}
}

func (s *succession) beginEpoch() {
	s.setup, s.own, s.peers = s.drawSetup(), nil, nil
	if s.epoch == 0 {
		s.universe = model.NewUniverse(s.setup.Committee)
		s.session, s.err = referee.Start(s.link, s.setup, s.block)
	} else {
		s.universe = s.universe.NextEpoch(s.universe.All(), s.setup.Committee)
		setup := s.setup
		s.do(traces.Request{Op: traces.OpEpoch, Committee: setup.Committee, Self: setup.Self, Faulty: setup.Faulty})
	}
	for v := range s.setup.Committee.Validators {
		s.peers = append(s.peers, s.universe.NewValidator(v))
	}
}

func (s *succession) block(id spec.BlockID) *spec.Block { return s.universe.Block(id).Block }

// runAtRandom takes random steps, and proposes the change at one of them. It goes on for a while after
// the validator under test has closed.
func (s *succession) runAtRandom() {
	changeAt, stepsLeft := s.random.IntN(50), s.random.IntN(80)
	for step := 0; step < maxRandomSteps && stepsLeft > 0; step++ {
		if s.universe.Closed(s.own) {
			stepsLeft--
		}
		v := s.random.IntN(len(s.peers))
		if step == changeAt || step > changeAt && s.chance(2) {
			s.proposeChange(v)
		}
		switch roll := s.random.IntN(100); {
		case roll < 40:
			s.hear(v, s.latest(s.random.IntN(len(s.peers))))
			s.hear(v, s.latest(s.random.IntN(len(s.peers))))
		case roll < 80:
			s.makeBlock(v, s.link.Supports(traces.FeatureEarly) && s.chance(20))
		case roll < 93:
			s.propose(v, s.newTransaction())
		case roll < 98 && s.link.Supports(traces.FeatureReads):
			s.read()
		case roll >= 98 && s.link.Supports(traces.FeatureRestart):
			s.do(traces.Request{Op: traces.OpRestart})
		}
	}
}

// runInLayers has the correct validators make blocks in step and hear each other, until the validator
// under test has decided the cut.
func (s *succession) runInLayers() {
	var correct []int
	for v := range s.peers {
		if !s.isFaulty(v) {
			correct = append(correct, v)
		}
	}
	s.proposeChange(s.setup.Self)
	for range maxCalmLayers {
		for _, v := range correct {
			s.makeBlock(v, false)
		}
		for _, v := range correct {
			for _, from := range correct {
				s.hear(v, s.latest(from))
			}
		}
		reply := s.do(traces.Request{Op: traces.OpDecision, Index: spec.CutIndex(s.epoch)})
		if reply.Decided != "" || s.err != nil {
			return
		}
	}
	s.err = errNoEnd
}

// latest is nil for a validator without a block.
func (s *succession) latest(v int) *model.Block {
	if v == s.setup.Self {
		return s.own
	}
	return s.peers[v].Last()
}

// hear gives a validator a block and its past.
func (s *succession) hear(v int, newest *model.Block) {
	if newest == nil {
		return
	}
	for b := range s.universe.Blocks(newest.Past()) {
		switch {
		case v != s.setup.Self && !s.peers[v].DAG().Has(b):
			s.peers[v].ReceiveBlock(b.Block)
		case v == s.setup.Self && s.err == nil && !s.session.Has(b.ID):
			s.do(traces.Request{Op: traces.OpDeliver, From: b.Creator, Block: b.Block})
		}
	}
}

func (s *succession) makeBlock(v int, early bool) {
	name := spec.BlockID(s.newName())
	if v != s.setup.Self {
		b := s.peers[v].Draft(name, early)
		if s.isFaulty(v) {
			s.forge(b)
		}
		s.peers[v].Extend(b)
		return
	}
	reply := s.do(traces.Request{Op: traces.OpTick, Name: name, Early: early})
	if s.err == nil {
		s.own, s.err = s.universe.Add(reply.Block)
	}
}

// forge may add a cut, which is mostly void, or a transaction whose index may be settled.
func (s *succession) forge(b *spec.Block) {
	var named *model.Block
	// Carrying two cuts convicts a validator. So it mostly saves its one for the block that is hardest to
	// tell from a possible cut.
	if s.chance(10) {
		named = s.latest(s.random.IntN(len(s.peers)))
	}
	for other := range s.universe.Blocks(s.peers[b.Creator].DAG()) {
		if !s.universe.PossibleCut(other) && s.closedWeight(other) > s.setup.Committee.F {
			named = other
		}
	}
	var tx spec.Transaction
	switch {
	case named != nil:
		tx = spec.Transaction{ID: spec.TxID(named.ID), Index: spec.CutIndex(s.epoch)}
	case s.chance(30):
		tx = s.newTransaction()
	default:
		return
	}
	if !slices.ContainsFunc(b.Txs, func(other spec.Transaction) bool { return other.Index == tx.Index }) {
		b.Txs = append(b.Txs, tx)
	}
}

// closedWeight is that of the validators with a closed block in a block's past.
func (s *succession) closedWeight(b *model.Block) int64 {
	var closed model.Validators
	for member := range s.universe.Blocks(b.Past()) {
		closed[member.Creator] = closed[member.Creator] || s.universe.Closed(member)
	}
	return model.Weight(s.setup.Committee, closed)
}

func (s *succession) proposeChange(v int) {
	s.propose(v, spec.Transaction{ID: spec.TxID(s.newName()), Index: spec.ChangeIndex(s.epoch)})
}

func (s *succession) propose(v int, tx spec.Transaction) {
	if v == s.setup.Self {
		s.do(traces.Request{Op: traces.OpSubmit, Tx: tx})
	} else {
		s.peers[v].ReceiveEvent(tx)
	}
}

// newTransaction draws a transaction of a new index, a rival or a repeat. It may depend on one of any epoch.
func (s *succession) newTransaction() spec.Transaction {
	tx := spec.Transaction{ID: spec.TxID(s.newName()), Index: spec.Index(s.newName())}
	if count := len(s.transactions); count > 0 {
		earlier := s.transactions[s.random.IntN(count)]
		switch roll := s.random.IntN(100); {
		case roll < 15:
			return earlier
		case roll < 25:
			tx.Index = earlier.Index
		case roll < 55:
			tx.Index = s.transactions[count-1].Index
		case roll < 75:
			tx.After = []spec.Dependency{{Index: earlier.Index, ID: earlier.ID}}
		}
	}
	s.transactions = append(s.transactions, tx)
	return tx
}

func (s *succession) read() {
	i := s.newTransaction().Index
	number := s.names
	s.do(traces.Request{Op: traces.OpRead, Read: number, Index: i})
	for v := range s.peers {
		answer := traces.Request{Op: traces.OpAnswer, Read: number, From: v}
		if latest := s.latest(v); latest != nil {
			answer.Latest = latest.ID
		}
		if v != s.setup.Self {
			s.do(answer)
		}
	}
}
