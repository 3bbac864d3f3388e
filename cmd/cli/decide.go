package cli

import (
	"bufio"
	"fmt"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"casanova/checker/audit"
	"casanova/spec"
	"casanova/traces"
)

func init() {
	register[decideCommand](groupJudge, "decide", "Say what a DAG file decides for each index.")
}

type decideCommand struct {
	File          string `arg:"" help:"A DAG file or a trace; - for standard input."`
	FailUndecided bool   `help:"Exit 1 if an index is undecided, and 3 if there is no index."`
	JSON          bool   `help:"Print a JSON object per index."`
}

func (*decideCommand) Help() string {
	return `Exits 1 if two transactions of one index are both decided, ` +
		`or if the cut that ends an epoch loses a decision. The file's header names the protocol.

Example:

  casanova decide traces/cases/tie-break-round.jsonl`
}

func (cmd *decideCommand) Run(c *console) error {
	// Nearly all that is allocated stays in use, so collecting finds little.
	defer collectRarely()()
	dag, err := readInput(c, cmd.File, traces.ReadDAG)
	if err != nil {
		return err
	}
	findings, err := audit.Findings(dag)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(c.out, 64<<10)
	var indexes, undecided, split int
	for finding := range findings {
		indexes++
		if len(finding.Decisions) == 0 {
			undecided++
		} else if finding.BreaksAgreement() {
			split++
		}
		line := out.AvailableBuffer()
		if cmd.JSON {
			line = appendFindingJSON(line, dag, finding)
		} else {
			line = appendFinding(line, dag, finding)
		}
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	switch {
	case split > 0:
		fmt.Fprintln(c.err, "Agreement is violated. casanova audit names the culprits.")
		return exitViolated
	case indexes == 0:
		fmt.Fprintln(c.err, "The DAG has no transactions.")
		if cmd.FailUndecided {
			return exitInconclusive
		}
	case undecided > 0 && cmd.FailUndecided:
		fmt.Fprintf(c.err, "Undecided indexes: %d of %d.\n", undecided, indexes)
		return exitViolated
	}
	return exitHolds
}

// The lines are built by appending, since there may be millions.

func appendFindingJSON(line []byte, dag *traces.DAG, finding audit.Finding) []byte {
	line = appendJSONString(append(line, `{"index":`...), finding.Index)
	if len(finding.Decisions) == 0 {
		line = append(line, `,"decided":null,"round":null`...)
	} else {
		line = appendJSONString(append(line, `,"decided":`...), finding.Decisions[0].Tx)
		line = strconv.AppendInt(append(line, `,"round":`...), int64(finding.Decisions[0].Round), 10)
	}
	var conflicting []spec.TxID
	for _, decision := range finding.Decisions[min(1, len(finding.Decisions)):] {
		conflicting = append(conflicting, decision.Tx)
	}
	line = appendJSONList(line, "alternatives", finding.Alternatives)
	line = appendJSONList(line, "conflicting", conflicting)
	line = appendJSONList(line, "recorded", finding.Recorded)
	if dag.Next != nil {
		line = strconv.AppendInt(append(line, `,"epoch":`...), int64(finding.Epoch), 10)
	}
	line = appendIf(line, finding.ByCut, `,"by_cut":true`)
	line = appendIf(line, finding.LeftOut, `,"left_out":true`)
	line = appendIf(line, finding.Lost, `,"lost":true`)
	return append(line, "}\n"...)
}

func appendIf(line []byte, holds bool, text string) []byte {
	if !holds {
		return line
	}
	return append(line, text...)
}

// appendJSONList appends a further field, unless the list is empty.
func appendJSONList(line []byte, field string, txs []spec.TxID) []byte {
	if len(txs) == 0 {
		return line
	}
	line = append(appendJSONString(append(line, ','), field), ":["...)
	for _, tx := range txs {
		line = append(appendJSONString(line, tx), ',')
	}
	return append(line[:len(line)-1], ']')
}

func appendJSONString[T ~string](line []byte, text T) []byte {
	// The only error is invalid UTF-8, which the reader has refused.
	line, _ = jsontext.AppendQuote(line, text)
	return line
}

func appendFinding(line []byte, dag *traces.DAG, finding audit.Finding) []byte {
	line = append(append(line, shownIndex(finding.Index)...), ": "...)
	for at, decision := range finding.Decisions {
		if at > 0 {
			line = append(line, " AND ALSO "...)
		}
		unit := " in round "
		if dag.Committee.Protocol.Carries(spec.Decide) && decision.Round != spec.FastRound {
			unit = " in phase "
		}
		line = append(append(append(line, "decided "...), shown(decision.Tx)...), unit...)
		line = strconv.AppendInt(line, int64(decision.Round), 10)
	}
	if len(finding.Decisions) == 0 && len(finding.Recorded) > 0 {
		line = append(appendShown(append(line, "recorded "...), finding.Recorded), ", "...)
	}
	if len(finding.Decisions) == 0 {
		line = append(line, "undecided"...)
	}
	if dag.Next != nil && !finding.Index.IsReserved() {
		line = strconv.AppendInt(append(line, " in epoch "...), int64(finding.Epoch), 10)
	}
	line = appendIf(line, finding.ByCut, ", by the cut")
	line = appendIf(line, finding.LeftOut && !finding.Lost, ", left out by the cut")
	line = appendIf(line, finding.Lost, ", BUT THE CUT LOSES A DECISION")
	return append(appendShown(append(line, " (alternatives: "...), finding.Alternatives), ")\n"...)
}

// shownIndex is like shown, but gives a reserved index its readable name, such as "cut of epoch 0".
// No other index can pass for one, since shown quotes any name that has a space.
func shownIndex(i spec.Index) string {
	if name := traces.ReservedName(i); name != "" {
		return name
	}
	return shown(i)
}

func appendShown(line []byte, txs []spec.TxID) []byte {
	for at, tx := range txs {
		if at > 0 {
			line = append(line, ", "...)
		}
		line = append(line, shown(tx)...)
	}
	return line
}
