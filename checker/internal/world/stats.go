package world

import "casanova/spec"

// Counter names something that a run can exercise.
type Counter string

// The counters. Their names appear in the JSON result of check.
const (
	Steps            Counter = "steps"
	Blocks           Counter = "blocks"
	EarlyBlocks      Counter = "early_blocks"
	EarlyBallots     Counter = "early_blocks_with_ballots"
	LocksChanged     Counter = "locks_changed"
	LateLocksChanged Counter = "locks_changed_in_tie_breaks"
	Forks            Counter = "forks"
	Restarts         Counter = "restarts"
	Rebuilds         Counter = "rebuilds"
	Wipes            Counter = "wipes"
	StaleRestores    Counter = "stale_restores"
	BallotsTakenBack Counter = "ballots_taken_back"
	LogReplays       Counter = "log_replays"
	Operations       Counter = "operations_checked"
	EmptyReads       Counter = "reads_of_nothing"
	Shunnings        Counter = "shunnings"
	VouchedBlocks    Counter = "shunned_blocks_vouched_for"
	Evictions        Counter = "held_blocks_evicted"
	InvalidBlocks    Counter = "invalid_blocks_refused"
	CappedBlocks     Counter = "blocks_at_ballot_cap"
	PendingOutcomes  Counter = "outcomes_pending"
	RejectedOutcomes Counter = "outcomes_rejected"
	LateReveals      Counter = "withheld_quorums_revealed"
	HealedRuns       Counter = "liveness_checks"
	FastPathProbes   Counter = "fast_path_checks"
	Throttlings      Counter = "blocks_throttled"
	Refusals         Counter = "clients_refused"
	CalmRuns         Counter = "sieges_outlasted"

	Records            Counter = "records"
	DelayedRecords     Counter = "records_that_waited"
	Requests           Counter = "decisions_requested"
	SideRuns           Counter = "side_runs"
	SideRunsPastPhase0 Counter = "side_runs_past_phase_0"
	SideRunsOvertaken  Counter = "side_runs_overtaken"
	JoinedLocked       Counter = "joined_with_a_lock"
	LocksReleased      Counter = "locks_released"
	RoundsSkipped      Counter = "jumps_over_rounds"
	LeaderlessRounds   Counter = "proposals_missed"
	SplitProposals     Counter = "proposals_equivocated"
	OverruledLeaders   Counter = "faulty_leaders_overruled"
	RefusedEvidence    Counter = "evidence_refused"
)

// Counters lists those of one epoch of Casanova, in the order of a report. CountersOf has
// all of a protocol's.
var Counters = []Counter{
	Steps, Blocks, EarlyBlocks, EarlyBallots, LocksChanged, LateLocksChanged, Forks,
	Restarts, Rebuilds, LogReplays, Wipes, StaleRestores, BallotsTakenBack,
	Operations, EmptyReads, Shunnings, VouchedBlocks, Evictions, InvalidBlocks, CappedBlocks,
	PendingOutcomes, RejectedOutcomes, LateReveals, HealedRuns, FastPathProbes, Throttlings, Refusals, CalmRuns,
}

// Stats is what one or more runs exercised.
type Stats struct {
	// DecisionsByRound counts each index once, when it is first decided.
	DecisionsByRound map[int]int
	Counts           map[Counter]int
}

// NewStats returns empty statistics.
func NewStats() Stats { return Stats{map[int]int{}, map[Counter]int{}} }

// Add includes another run.
func (s Stats) Add(other Stats) {
	for round, count := range other.DecisionsByRound {
		s.DecisionsByRound[round] += count
	}
	for counter, count := range other.Counts {
		s.Counts[counter] += count
	}
}

func (s Stats) countIf(happened bool, counter Counter) {
	if happened {
		s.Counts[counter]++
	}
}

// noteLocksAndBallots counts the rare things that happen in a validator's new block.
func (w *World) noteLocksAndBallots(n *node) {
	b, contested := n.model.Last(), 0
	for _, watch := range w.progress.watches {
		i := watch.index
		if n.hasDecided(i) {
			continue
		}
		if w.universe.Disputed(b.View(), i) {
			contested++
		}
		for _, lock := range w.universe.Observes(b, i) {
			changed := n.locks[i] != "" && n.locks[i] != lock.Tx
			w.Stats.countIf(changed, LocksChanged)
			w.Stats.countIf(changed && lock.Round >= 2 && w.committee.Schedule == spec.Live, LateLocksChanged)
			n.locks[i] = lock.Tx
		}
	}
	w.Stats.countIf(b.Early, EarlyBlocks)
	w.Stats.countIf(b.Early && len(b.Ballots) > 0, EarlyBallots)
	w.Stats.countIf(contested > w.committee.MaxBallots, CappedBlocks)
}
