package main

import (
	"fmt"

	"casanova/checker/audit"
	"casanova/spec"
	"casanova/traces"
)

func init() {
	register[auditCommand](groupJudge, "audit", "Name the validators that a DAG file convicts.")
}

type auditCommand struct {
	File string `arg:"" help:"A DAG file or a trace; - for standard input."`
	JSON bool   `help:"Print a JSON object per fault."`
}

func (*auditCommand) Help() string {
	return `Reports every equivocation, and for other validators the first block with a wrong ballot, message or attestation. Exits 1 if there is any fault.

Example:

  casanova audit traces/cases/wrong-ballot.jsonl`
}

type auditLine struct {
	Validator string         `json:"validator"`
	Block     spec.BlockID   `json:"block"`
	Fault     spec.FaultKind `json:"fault"`
	Detail    string         `json:"detail"`
}

func (cmd *auditCommand) Run(c *console) error {
	// Nearly all that is allocated stays in use, so collecting finds little.
	defer collectRarely()()
	dag, err := readInput(c, cmd.File, traces.ReadDAG)
	if err != nil {
		return err
	}
	faults, err := audit.Faults(dag)
	if err != nil {
		return err
	}
	culprits := map[int]bool{}
	var weight int64
	for _, fault := range faults {
		validator := dag.Committee.Validators[fault.Validator]
		if !culprits[fault.Validator] {
			culprits[fault.Validator], weight = true, weight+validator.Weight
		}
		if cmd.JSON {
			err = writeJSON(c.out, auditLine{validator.Name, fault.Block, fault.Kind, fault.Detail})
		} else {
			_, err = fmt.Fprintf(c.out, "%s, block %s: %s: %s\n", shown(validator.Name), shown(fault.Block), fault.Kind, fault.Detail)
		}
		if err != nil {
			return err
		}
	}
	summary := c.out
	if cmd.JSON {
		summary = c.err
	}
	if len(faults) == 0 {
		fmt.Fprintf(summary, "No fault in %d blocks.\n", len(dag.Blocks))
		return nil
	}
	fmt.Fprintf(summary, "The culprits weigh %d of %d; the committee tolerates %d.\n", weight, dag.Committee.TotalWeight(), dag.Committee.F)
	return exitViolated
}
