package world

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// PropertiesOf lists the properties that a protocol promises.
func PropertiesOf(p spec.Protocol) []Property {
	has := model.FeaturesOf(p)
	properties := slices.DeleteFunc(slices.Clone(Properties), func(property Property) bool {
		switch property {
		case FastPath:
			return !has.FastPath
		case Agreement, OutcomesAgree, Linearizability:
			return !has.Decides
		}
		return false
	})
	if has.Records {
		properties = append(properties, RecordOrder)
	}
	return properties
}

// CountersOf lists what a run of a protocol can exercise, in the order of a report.
func CountersOf(p spec.Protocol) []Counter {
	has := model.FeaturesOf(p)
	ballots, asked := has.Decides && !has.SideConsensus, p.Carries(spec.Request)
	overlapping := has.SideConsensus && has.FastPath
	applies := map[Counter]bool{
		EarlyBlocks: ballots, EarlyBallots: ballots,
		LocksChanged: ballots, LateLocksChanged: ballots, BallotsTakenBack: has.Decides,
		LateReveals: has.FastPath, FastPathProbes: has.FastPath,
		Operations: has.Decides, EmptyReads: has.Decides, CappedBlocks: has.Decides,
		PendingOutcomes: has.Decides, RejectedOutcomes: has.Decides, Refusals: has.Decides,
		Requests: asked, JoinedLocked: overlapping, SideRunsOvertaken: overlapping,
	}
	counters := slices.Clone(Counters)
	if p == spec.Casanova {
		counters = append(counters, epochCounters...)
	}
	if has.Records {
		counters = append(counters, Records, DelayedRecords)
	}
	if has.SideConsensus {
		counters = append(counters,
			Requests, SideRuns, SideRunsPastPhase0, SideRunsOvertaken, JoinedLocked, LocksReleased,
			RoundsSkipped, LeaderlessRounds, SplitProposals, OverruledLeaders, RefusedEvidence)
	}
	return slices.DeleteFunc(counters, func(counter Counter) bool {
		applicable, conditional := applies[counter]
		return conditional && !applicable
	})
}
