package referee

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"casanova/spec"
	"casanova/traces"
)

// text quotes a name unless it is plain ASCII, so that names which look alike
// can be told apart.
func text[T ~string](name T) string {
	if reserved := traces.ReservedName(spec.Index(name)); reserved != "" {
		return "<" + reserved + ">"
	}
	if strings.ContainsFunc(string(name), func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == ',' }) {
		return strconv.QuoteToASCII(string(name))
	}
	return string(name)
}

// sprintf is fmt.Sprintf, with ids, indexes and names of blocks shown by text.
func sprintf(format string, args ...any) string {
	shown := slices.Clone(args)
	for at, arg := range args {
		switch arg.(type) {
		case spec.TxID, spec.Index, spec.BlockID:
			shown[at] = text(fmt.Sprint(arg))
		}
	}
	return fmt.Sprintf(format, shown...)
}

func orNone[T ~string](name T) string { return cmp.Or(text(name), "none") }

func orNothing(winner spec.TxID) string { return cmp.Or(text(winner), "nothing") }

func showTx(tx spec.Transaction) string {
	shown := sprintf("%s of %s", tx.ID, tx.Index)
	if tx.Index.IsReserved() && len(tx.Data) > 0 {
		shown += " with data"
	}
	if len(tx.After) == 0 {
		return shown
	}
	return fmt.Sprintf("%s after (%s)", shown, list(tx.After, func(d spec.Dependency) string {
		return sprintf("%s of %s", cmp.Or(d.ID, "any"), d.Index)
	}))
}

func showBallot(ballot spec.Ballot) string {
	return sprintf("(%s, round %d, %s)", ballot.Index, ballot.Round, cmp.Or(ballot.Tx, "empty"))
}

func showContents(b *spec.Block) string {
	var parts []string
	add := func(present bool, part string) {
		if present {
			parts = append(parts, part)
		}
	}
	add(b.Early, "early")
	add(b.Prev != "", "prev "+text(b.Prev))
	add(len(b.Parents) > 0, "parents "+list(b.Parents, text))
	add(len(b.Txs) > 0, "carries "+list(b.Txs, showTx))
	add(len(b.Ballots) > 0, "ballots "+list(b.Ballots, showBallot))
	if len(parts) == 0 {
		return text(b.ID)
	}
	return sprintf("%s: %s", b.ID, strings.Join(parts, "; "))
}

// Story is the first committee, and then a line for each step so far.
func (s *Session) Story() (committee string, steps []string) {
	var epochs []*exhibit
	for e := s.exhibit; e != nil; e = e.earlier {
		epochs = append(epochs, e)
	}
	slices.Reverse(epochs)
	epoch := 0
	for _, step := range s.script.Steps {
		steps = append(steps, strings.TrimSpace(fmt.Sprintf("%-8s %s", step.Op, epochs[epoch].showStep(step.Request))))
		if step.Op == traces.OpEpoch {
			epoch++
		}
	}
	return "The committee is " + showCommittee(s.script.Committee, s.script.Self, s.script.Faulty) + ".", steps
}

func showCommittee(c spec.Committee, self int, faulty []int) string {
	var members []string
	for v, validator := range c.Validators {
		member := validator.Name
		if c.TotalWeight() != int64(len(c.Validators)) {
			member += fmt.Sprintf(" weighing %d", validator.Weight)
		}
		switch {
		case v == self:
			member += " (under test)"
		case slices.Contains(faulty, v):
			member += " (faulty)"
		}
		members = append(members, member)
	}
	shown := fmt.Sprintf("%s; f = %d, schedule %s", strings.Join(members, ", "), c.F, c.Schedule)
	if c.MaxBallots != spec.DefaultMaxBallots {
		shown += fmt.Sprintf(", max_ballots %d", c.MaxBallots)
	}
	return shown
}

func (e *exhibit) showStep(step traces.Request) string {
	switch step.Op {
	case traces.OpDeliver:
		if step.Backfill {
			return fmt.Sprintf("%s; backfilled by %s", showContents(step.Block), e.name(step.From))
		}
		if step.From != step.Block.Creator {
			return fmt.Sprintf("%s; sent by %s", showContents(step.Block), e.name(step.From))
		}
		return showContents(step.Block)
	case traces.OpSubmit:
		return showTx(step.Tx)
	case traces.OpTick:
		return showContents(cmp.Or(e.shown[step.Name], &spec.Block{ID: step.Name, Early: step.Early}))
	case traces.OpEpoch:
		return fmt.Sprintf("%d, of %s", e.epoch+1, showCommittee(step.Committee, step.Self, step.Faulty))
	case traces.OpRead:
		return sprintf("%d, of %s", step.Read, step.Index)
	case traces.OpAnswer:
		return fmt.Sprintf("to read %d: the latest block of %s is %s",
			step.Read, e.name(step.From), orNone(step.Latest))
	}
	return text(step.Index)
}
