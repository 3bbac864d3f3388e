package world

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"casanova/checker/audit"
	"casanova/model"
	"casanova/spec"
)

const roundsShown = 5

// needTolerance are the properties that more than f faults can break. A failure of any other is a defect even then.
var needTolerance = []Property{Agreement, Validity, OutcomesAgree, Linearizability}

// Expected reports whether the run has failed in a way that its faults, being more than f, excuse.
func (w *World) Expected() bool {
	return w.halt != nil && !w.Tolerable() && slices.Contains(needTolerance, w.halt.Property)
}

// Explain says in a few lines why the run halted.
func (w *World) Explain() []string {
	lines := w.epochs[w.halt.Epoch].explain()
	for at, line := range lines {
		// The zero byte of a reserved index cannot be printed.
		lines[at] = strings.ReplaceAll(line, "\x00casanova/", "casanova/")
	}
	return lines
}

func (w *World) explain() []string {
	lines := strings.Split(fmt.Sprintf("At step %d, %s", w.halt.Step, strings.TrimSpace(w.halt.Message)), "\n")
	if w.halt.Property == "" {
		return lines
	}
	lines = append(lines, w.describeCommittee())
	lines = append(lines, w.describeEpoch()...)
	if w.Expected() {
		lines = append(lines,
			"This failure is expected: the faulty validators weigh more than f, so the protocol promises nothing.")
	}
	if i := w.halt.Index; i != "" {
		if w.features.FastPath {
			lines = append(lines, w.describeRounds(i)...)
		}
		if w.features.SideConsensus {
			lines = append(lines, w.describePhases(i)...)
		}
		if w.halt.Property == Liveness && w.bounces(i) {
			lines = append(lines,
				"This is the bounce (E1 in spec/errata.md): the quorum changes sides round after round,",
				"each time completed by a withheld vote, too late to be observed.")
		}
	}
	if w.halt.Property == Agreement || w.halt.Property == Liveness {
		lines = append(lines, w.describeCulprits())
	}
	return lines
}

func (w *World) describeCommittee() string {
	c := w.committee
	var members []string
	for number, v := range c.Validators {
		member := v.Name
		if c.TotalWeight() != int64(len(c.Validators)) {
			member += fmt.Sprintf(" weighing %d", v.Weight)
		}
		if w.nodes[number] == nil {
			member += " (faulty)"
		}
		members = append(members, member)
	}
	rules := "schedule " + string(c.Schedule)
	if c.Protocol != spec.Casanova {
		rules = "protocol " + c.Protocol.String()
	}
	return fmt.Sprintf("The committee is %s; f = %d, FTM = %d, %s.",
		strings.Join(members, ", "), c.F, model.FTM(c), rules)
}

func (w *World) names(set model.Validators) string {
	var names []string
	for v := range w.nodes {
		if set[v] {
			names = append(names, w.name(v))
		}
	}
	if len(names) == 0 {
		return "nobody"
	}
	return strings.Join(names, " ")
}

// describeRounds has a line for each of the first rounds and for the last.
func (w *World) describeRounds(i spec.Index) []string {
	u, all := w.universe, w.universe.All()
	cast := map[int][]spec.TxID{}
	for b := range u.Blocks(all) {
		for _, vote := range u.Votes(b, i) {
			cast[vote.Round] = append(cast[vote.Round], vote.Tx)
		}
	}
	var lines []string
	for _, round := range slices.Sorted(maps.Keys(cast)) {
		var parts []string
		for _, tx := range slices.Compact(slices.Sorted(slices.Values(cast[round]))) {
			vote := model.Vote{Round: round, Tx: tx}
			part := fmt.Sprintf("%s by %s", tx, w.names(u.Score(all, i, vote)))
			if u.Quorum(all, i, vote) {
				part += fmt.Sprintf(" (a quorum, observed by %s)", w.names(u.Observers(all, i, vote)))
			}
			parts = append(parts, part)
		}
		lines = append(lines, fmt.Sprintf("  round %2d: %s", round, strings.Join(parts, "; ")))
	}
	return append([]string{fmt.Sprintf("The votes on %s:", i)}, abridged(lines, "rounds")...)
}

func abridged(lines []string, what string) []string {
	if hidden := len(lines) - roundsShown - 1; hidden > 1 {
		lines = slices.Replace(lines, roundsShown, len(lines)-1, fmt.Sprintf("  ... %d more %s ...", hidden, what))
	}
	return lines
}

// bounces reports whether the latest quorums alternate in consecutive rounds.
func (w *World) bounces(i spec.Index) bool {
	const evidence = 4
	quorums := w.universe.Quorums(w.universe.All(), i)
	if len(quorums) < evidence {
		return false
	}
	latest := quorums[len(quorums)-evidence:]
	for at, quorum := range latest[1:] {
		if quorum.Round != latest[at].Round+1 || quorum.Tx == latest[at].Tx {
			return false
		}
	}
	return true
}

func (w *World) describeCulprits() string {
	faults, err := audit.Faults(w.trace.DAG())
	if err != nil {
		return "The run cannot be audited: " + err.Error()
	}
	faults = slices.DeleteFunc(faults, func(fault spec.Fault) bool { return fault.Epoch != w.epoch })
	var culprits model.Validators
	for _, fault := range faults {
		culprits[fault.Validator] = true
	}
	if len(faults) == 0 {
		return "An audit convicts nobody."
	}
	return fmt.Sprintf("An audit convicts %s, weighing %d.", w.names(culprits), model.Weight(w.committee, culprits))
}
