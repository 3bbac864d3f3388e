package node

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"casanova/impl/client"
	"casanova/impl/internal/epoch"
)

// review describes a change that has passed CheckNew. seen is a running node's view of the
// committee, or nil if none was asked.
func review(current *epoch.Epoch, change *epoch.Change, seen *client.Committee) Review {
	next := change.Next
	r := Review{IsApproved: current.Check(change) == nil, Warnings: warnings(current, next, seen)}
	// A Change always has an encoding.
	r.JSON, _ = json.Marshal(change)
	r.Lines = []string{
		fmt.Sprintf("From epoch %d to epoch %d of network %x:", current.Number, current.Number+1, current.Network),
	}
	differences := slices.Concat(memberDifferences(current.Settings, next), settingDifferences(current.Settings, next))
	for _, line := range differences {
		r.Lines = append(r.Lines, "  "+line)
	}
	if len(differences) == 0 {
		r.Lines = append(r.Lines, "  change nothing")
	}
	r.Lines = append(r.Lines,
		fmt.Sprintf("The new committee is %s. It weighs %d, needs %d to decide, and tolerates %d faulty.",
			names(next.Validators, anyMember), next.Total(), next.Quorum(), next.F),
		fmt.Sprintf("Signed by %s, weighing %d of the %d needed.",
			cmp.Or(names(current.Validators, change.IsSignedBy), "nobody"),
			current.Weigh(change.IsSignedBy), current.Quorum()))
	return r
}

func anyMember(epoch.Member) bool { return true }

func names(members []epoch.Member, listed func(epoch.Member) bool) string {
	var list []string
	for _, m := range members {
		if listed(m) {
			list = append(list, m.Name)
		}
	}
	return strings.Join(list, ", ")
}

// memberDifferences lists every difference between the members, since a signer relies on it.
func memberDifferences(current, next epoch.Settings) (lines []string) {
	say := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	var places []int
	for _, old := range current.Validators {
		v := next.Named(old.Name)
		if v < 0 {
			say("remove %s", old.Name)
			continue
		}
		m := next.Validators[v]
		places = append(places, v)
		if !m.PublicKey().Equal(old.PublicKey()) {
			say("replace the key of %s with %s", m.Name, describeKey(current, m))
		}
		if m.Weight != old.Weight {
			say("change the weight of %s from %d to %d", m.Name, old.Weight, m.Weight)
		}
		if m.Address != old.Address {
			say("move %s from %s to %s", m.Name, old.Address, m.Address)
		}
	}
	for _, m := range next.Validators {
		if current.Named(m.Name) < 0 {
			say("add %s, with weight %d, at %s, with the key %s", m.Name, m.Weight, m.Address, describeKey(current, m))
		}
	}
	if !slices.IsSorted(places) {
		say("list the validators in another order")
	}
	return lines
}

func describeKey(current epoch.Settings, m epoch.Member) string {
	if holder := current.Find(m.PublicKey()); holder >= 0 {
		return fmt.Sprintf("%x, which is %s's today", m.PublicKey(), current.Validators[holder].Name)
	}
	return fmt.Sprintf("%x", m.PublicKey())
}

func settingDifferences(current, next epoch.Settings) (lines []string) {
	compare := func(what string, from, to int64) {
		if from != to {
			lines = append(lines, fmt.Sprintf("change %s from %d to %d", what, from, to))
		}
	}
	compare("f, the faulty weight tolerated,", current.F, next.F)
	compare("max_ballots", int64(current.MaxBallots), int64(next.MaxBallots))
	compare("the wire format", int64(current.WireFormat), int64(next.WireFormat))
	return lines
}

func warnings(current *epoch.Epoch, next epoch.Settings, seen *client.Committee) (lines []string) {
	say := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	heavy := names(next.Validators, func(m epoch.Member) bool { return m.Weight > next.F })
	if next.F == 0 {
		say("the new committee tolerates no fault at all")
	} else if heavy != "" {
		say("the new committee does not tolerate a fault of %s", heavy)
	}
	if seen == nil {
		return lines
	}
	isConvicted := func(m epoch.Member) bool {
		v := current.Find(m.PublicKey())
		return v >= 0 && slices.Contains(seen.Convicted, current.Validators[v].Name)
	}
	if convicted := names(next.Validators, isConvicted); convicted != "" {
		say("it keeps the convicted key of %s, which stays shunned", convicted)
	}
	if len(seen.Outdated) > 0 {
		say("the release that %s runs cannot follow a change; upgrade it first", strings.Join(seen.Outdated, ", "))
	}
	isInReach := func(m epoch.Member) bool { return slices.Contains(seen.InReach, strings.ToLower(m.Key)) }
	isAbsentNewcomer := func(m epoch.Member) bool { return !isInReach(m) && !current.Has(m.PublicKey()) }
	if weight := next.Weigh(isInReach); weight < next.Quorum() {
		say("too little of the new committee is in reach to go on: weight %d of the %d needed. "+
			"The network would decide nothing until more of these run and have caught up: %s",
			weight, next.Quorum(), names(next.Validators, func(m epoch.Member) bool { return !isInReach(m) }))
	} else if absent := names(next.Validators, isAbsentNewcomer); absent != "" {
		say("no node with the new key of %s has caught up as an observer here; "+
			"check that the card is the right one", absent)
	}
	return lines
}
