package tlc

import (
	"cmp"
	"fmt"

	"casanova/checker/tlc/internal/value"
	"casanova/model"
)

func init() {
	narrators["DlsBounds"], narrators["DlsLiveness"], narrators["AttestBounds"] = tellDls, tellDlsLayer, tellAttest
}

func claimName(claim value.Value) string {
	return fmt.Sprintf("%s in phase %s", cmp.Or(txName(claim.Get("tx")), "anything"), claim.Get("round"))
}

func tellDls(behaviour []value.Fields) string {
	before, after := lastStep(behaviour)
	names := correctSetOf(after["step"])
	if before == nil {
		leaders := value.Map([]int{0, 1, 2}, names.name)
		return list(value.Map(names, names.name)) + " are correct. The others send all that they can justify. " +
			list(leaders) + " lead in turn."
	}
	for _, v := range after["step"].Keys() {
		var actions []string
		note := func(variable, verb string, name func(value.Value) string) {
			for _, claim := range after[variable].At(v).Minus(before[variable].At(v)) {
				actions = append(actions, verb+" "+name(claim))
			}
		}
		tx := func(claim value.Value) string { return txName(claim.Get("tx")) }
		if len(after["lock"].At(v).Items()) < len(before["lock"].At(v).Items()) {
			actions = append(actions, "releases its lock for a rival proposal")
		}
		note("attested", "attests", tx)
		note("observed", "observes the quorum for", tx)
		note("accepted", "accepts", claimName)
		note("proposed", "proposes", claimName)
		note("acknowledged", "locks on and acknowledges", claimName)
		if actions != nil {
			return names.name(v.Int()) + " " + list(actions) + "."
		}
	}
	return ""
}

// tellDlsLayer speaks only when the locks change or a phase begins.
func tellDlsLayer(behaviour []value.Fields) string {
	before, after := lastStep(behaviour)
	names := correctSetOf(after["progress"])
	if before == nil {
		return list(value.Map(names, names.name)) + " are correct, and make their blocks in step."
	}
	situation := func(state value.Fields) string {
		phase, locks := 0, []string{}
		for _, v := range state["progress"].Keys() {
			progress := state["progress"].At(v)
			phase = max(phase, progress.Get("step").Int()/model.RoundsPerPhase)
			for _, lock := range progress.Get("lock").Items() {
				locks = append(locks, names.name(v.Int())+" is locked on "+txName(lock.Get("tx")))
			}
		}
		return fmt.Sprintf("In phase %d, %s.", phase, cmp.Or(list(locks), "nobody is locked"))
	}
	if situation(before) == situation(after) {
		return ""
	}
	return situation(after)
}

func tellAttest(behaviour []value.Fields) string {
	before, after := lastStep(behaviour)
	names := correctSetOf(after["dag"])
	if before == nil {
		return list(value.Map(names, names.name)) + " are correct. Transaction y follows x."
	}
	ids := func(txs []value.Value) string {
		return cmp.Or(list(value.Map(txs, func(tx value.Value) string { return txName(tx.Get("id")) })), "nothing")
	}
	if made := after["blocks"].Minus(before["blocks"]); len(made) > 0 {
		b := made[0]
		return fmt.Sprintf("%s makes %s, carrying %s.",
			names.name(b.Get("creator").Int()), names.blockName(b.Get("id")), ids(b.Get("txs").Items()))
	}
	for _, v := range after["dag"].Keys() {
		if added := after["dag"].At(v).Minus(before["dag"].At(v)); len(added) > 0 {
			return fmt.Sprintf("%s adds %s.", names.name(v.Int()), list(value.Map(added, names.blockName)))
		}
		if queue := after["queue"].At(v); !queue.Equal(before["queue"].At(v)) {
			return fmt.Sprintf("%s now has %s in its queue.", names.name(v.Int()), ids(queue.Items()))
		}
	}
	return ""
}
