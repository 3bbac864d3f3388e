package referee

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"casanova/checker/internal/application"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// lazyOutcomes returns a function that works out the outcomes of the DAG, once and only if it is called.
func (s *Session) lazyOutcomes() func() map[spec.Index]spec.Outcome {
	return sync.OnceValue(func() map[spec.Index]spec.Outcome {
		return s.universe.Outcomes(s.model.DAG(), application.Check)
	})
}

// poll asks about each index whose final answer the validator has not given.
func (s *Session) poll() {
	outcomes := s.lazyOutcomes()
	for _, i := range s.indexes() {
		if !s.settled[i] {
			s.askDecision(i, outcomes)
		}
	}
}

// askDecision asks the validator about an index, and judges the winner, round and outcome that it gives.
func (s *Session) askDecision(i spec.Index, outcomes func() map[spec.Index]spec.Outcome) traces.Reply {
	reply, dag := s.exchange(traces.Request{Op: traces.OpDecision, Index: i}), s.model.DAG()
	due, byVotes := s.universe.Decide(dag, i)
	winner := s.universe.Winner(dag, i)
	decided := winner != ""
	wrong := func(actual, format string, args ...any) {
		expected := cmp.Or(text(winner), "undecided")
		if byVotes {
			expected = sprintf("%s, in round %d", due.Tx, due.Round)
		}
		grounds := s.describeVotes(dag, i)
		breach(Breach{Rule: Decision, Index: i, Expected: expected, Actual: actual, Grounds: grounds}, format, args...)
	}
	switch {
	case decided && !byVotes && reply.Decided != winner:
		wrong(cmp.Or(text(reply.Decided), "undecided"),
			"it does not give index %s the winner that the end of an epoch has settled", i)
	case decided && reply.Decided == "":
		wrong("undecided", "it has not decided index %s, although its DAG has an observed set", i)
	case reply.Decided != winner:
		wrong(text(reply.Decided),
			"it decides %s for index %s, although its DAG has no observed set for that", reply.Decided, i)
	case decided && reply.Round != nil && !s.isRoundOf(i, winner, *reply.Round):
		wrong(sprintf("%s, in round %d", reply.Decided, *reply.Round),
			"it decides index %s in a round that has no observed set", i)
	}
	var outcome spec.Outcome
	if decided && s.adapter.Supports(traces.FeatureOutcomes) {
		outcome = outcomes()[i]
	}
	if reply.Outcome != outcome {
		breach(Breach{
			Rule: Outcome, Index: i, Expected: orNone(outcome), Actual: orNone(reply.Outcome),
			Grounds: s.describeOutcome(winner, outcomes()),
		}, "it gives the wrong outcome for index %s", i)
	}
	if _, known := s.Rounds[i]; byVotes && !known {
		s.Rounds[i] = due.Round
	}
	s.settled[i] = decided && outcome != spec.Pending
	return reply
}

type openRead struct {
	index   spec.Index
	epoch   int
	answers map[int]spec.BlockID
	ended   bool
}

func (s *Session) read(step traces.Request) traces.Reply {
	read := s.reads[step.Read]
	switch {
	case step.Op == traces.OpRead && read != nil:
		unfair("read %d is begun twice", step.Read)
	case step.Op == traces.OpRead:
		s.reads[step.Read] = &openRead{index: step.Index, epoch: s.epoch, answers: map[int]spec.BlockID{s.self: ""}}
	case read == nil:
		unfair("read %d is answered before it is begun", step.Read)
	case read.epoch != s.epoch:
		unfair("read %d is answered in a later epoch than its own", step.Read)
	default:
		if earlier, answered := read.answers[step.From]; answered && earlier != step.Latest {
			unfair("%s gives two different answers to read %d", s.name(step.From), step.Read)
		}
		read.answers[step.From] = step.Latest
	}
	reply := s.exchange(step)
	s.judgeReads(reply.Reads, s.model.DAG())
	return reply
}

// judgeReads takes the DAGs that the validator went through in one request. It
// may end a read in any of them, and must if it can in the last.
func (s *Session) judgeReads(ended []traces.EndedRead, views ...model.DAG) {
	wrong := func(number int, actual, deed string) {
		read, expected := s.reads[number], "still waiting"
		if winner, done := s.universe.Read(s.model.DAG(), read.index, read.answers); done {
			expected = orNothing(winner)
		}
		grounds := s.describeAnswers(read)
		breach(Breach{Rule: Read, Index: read.index, Expected: expected, Actual: actual, Grounds: grounds},
			"it %s read %d, of index %s", deed, number, read.index)
	}
	for _, result := range ended {
		read := s.reads[result.Read]
		if read == nil || read.ended {
			breach(Breach{Rule: Read}, "it ends read %d, which is not in progress", result.Read)
		}
		read.ended = slices.ContainsFunc(views, func(dag model.DAG) bool {
			winner, done := s.universe.Read(dag, read.index, read.answers)
			return done && winner == result.Winner
		})
		if !read.ended {
			wrong(result.Read, orNothing(result.Winner), "gives a wrong or early result for")
		}
	}
	for _, number := range slices.Sorted(maps.Keys(s.reads)) {
		if read := s.reads[number]; !read.ended {
			if _, done := s.universe.Read(s.model.DAG(), read.index, read.answers); done {
				wrong(number, "still waiting", "does not end")
			}
		}
	}
}
