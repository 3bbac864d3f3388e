package world

import "slices"

// Counter names something that a run can exercise.
type Counter string

// The counters. Their names appear in the JSON result of check.
const (
	Steps            Counter = "steps" // inputs to correct validators, and moves of faulty ones
	Blocks           Counter = "blocks"
	EarlyBlocks      Counter = "early_blocks" // by correct validators
	EarlyBallots     Counter = "early_blocks_with_ballots"
	LocksChanged     Counter = "locks_changed"               // a lock moved to a rival
	LateLocksChanged Counter = "locks_changed_in_tie_breaks" // in round 2 or later
	Forks            Counter = "forks"
	Restarts         Counter = "restarts"
	Rebuilds         Counter = "rebuilds"           // restarts from blocks alone
	Wipes            Counter = "wipes"              // restarts with nothing
	StaleRestores    Counter = "stale_restores"     // restarts with only the oldest blocks
	BallotsTakenBack Counter = "ballots_taken_back" // lost own blocks with ballots that came back
	LogReplays       Counter = "log_replays"        // restarts from an older store and the log
	Operations       Counter = "operations_checked" // proposals and reads that porcupine judged
	EmptyReads       Counter = "reads_of_nothing"
	Shunnings        Counter = "shunnings"
	VouchedBlocks    Counter = "shunned_blocks_vouched_for"
	Evictions        Counter = "held_blocks_evicted"
	InvalidBlocks    Counter = "invalid_blocks_refused"
	CappedBlocks     Counter = "blocks_at_ballot_cap"
	PendingOutcomes  Counter = "outcomes_pending"
	RejectedOutcomes Counter = "outcomes_rejected"
	LateReveals      Counter = "withheld_quorums_revealed" // by the bouncer, or in a duel
	HealedRuns       Counter = "liveness_checks"
	FastPathProbes   Counter = "fast_path_checks"
	Throttlings      Counter = "blocks_throttled" // held back by a limit
	Refusals         Counter = "clients_refused"  // because of a backlog
	CalmRuns         Counter = "sieges_outlasted"

	// These belong to the other three protocols.
	Records            Counter = "records"
	DelayedRecords     Counter = "records_that_waited" // recorded later than carried
	Requests           Counter = "decisions_requested" // requests in correct blocks
	SideRuns           Counter = "side_runs"           // indexes whose side consensus a correct validator joined
	SideRunsPastPhase0 Counter = "side_runs_past_phase_0"
	SideRunsOvertaken  Counter = "side_runs_overtaken"      // started, but an observed set decides
	JoinedLocked       Counter = "joined_with_a_lock"       // locks of phase -1
	LocksReleased      Counter = "locks_released"           // dropped, or replaced by a rival
	RoundsSkipped      Counter = "jumps_over_rounds"        // a validator catches up
	LeaderlessRounds   Counter = "proposals_missed"         // empty acknowledgements
	SplitProposals     Counter = "proposals_equivocated"    // rival proposals in one phase
	OverruledLeaders   Counter = "faulty_leaders_overruled" // a leader had a quorum for the loser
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

// The counters of changes of the committee.
const (
	EpochsEnded        Counter = "epochs_ended"        // changes that led to a next epoch
	DisjointCommittees Counter = "disjoint_committees" // those that kept no member
	RivalChanges       Counter = "epochs_with_rival_changes"
	RivalCuts          Counter = "epochs_with_rival_cuts"
	BadCuts            Counter = "bad_cuts_received"           // void cuts that correct validators added
	UnclosedBlocks     Counter = "faulty_blocks_never_closing" // although a cut was on offer
	SettledByCut       Counter = "settled_by_a_cut_alone"      // winners without an observed set
	ProposedAgain      Counter = "left_out_and_proposed_again"
	ReadAgain          Counter = "reads_begun_again"          // in the next epoch
	LaggingReads       Counter = "reads_behind_a_later_epoch" // of an index that it had decided
	Newcomers          Counter = "newcomers"                  // joined through an observer
	KeptConvictions    Counter = "convictions_kept"           // from one epoch to the next
)

// Crashes and losses of data are counted by the stage of a change: it is seen (changing), it is decided
// (closing), a cut is seen (cutting), the cut is decided (the end), and the next epoch has no own block (joining).
var crashesIn = [...]Counter{
	Changing: "crashes_while_changing", Closing: "crashes_while_closing", Cutting: "crashes_while_cutting",
	Ended: "crashes_after_the_end", Joined: "crashes_on_joining",
}

var wipesIn = [...]Counter{
	Changing: "wipes_while_changing", Closing: "wipes_while_closing", Cutting: "wipes_while_cutting",
	Ended: "wipes_after_the_end", Joined: "wipes_on_joining",
}

var epochCounters = slices.Concat(
	[]Counter{
		EpochsEnded, DisjointCommittees, RivalChanges, RivalCuts, BadCuts, UnclosedBlocks, SettledByCut,
		ProposedAgain, ReadAgain, LaggingReads, Newcomers, KeptConvictions,
	},
	crashesIn[Changing:], crashesIn[:Open], wipesIn[Changing:], wipesIn[:Open],
)
