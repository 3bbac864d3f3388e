package cli

import (
	"fmt"
	"io"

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
	return `Reports every equivocation, and for other validators the first block with a wrong ballot, ` +
		`message or attestation, in each epoch. Exits 1 if there is any fault.

Example:

  casanova audit traces/cases/wrong-ballot.jsonl`
}

type auditLine struct {
	Validator string         `json:"validator"`
	Block     spec.BlockID   `json:"block"`
	Fault     spec.FaultKind `json:"fault"`
	Detail    string         `json:"detail"`
	// Epoch is nil if the file has only one.
	Epoch *int `json:"epoch,omitzero"`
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
	var epochs []*traces.DAG
	blocks := 0
	for epoch := dag; epoch != nil; epoch = epoch.Next {
		epochs, blocks = append(epochs, epoch), blocks+len(epoch.Blocks)
	}
	for _, fault := range faults {
		if err := cmd.printFault(c.out, epochs, fault); err != nil {
			return err
		}
	}
	summary := c.out
	if cmd.JSON {
		summary = c.err
	}
	switch {
	case len(faults) > 0:
		printCulprits(summary, epochs, faults)
		return exitViolated
	case len(epochs) > 1:
		fmt.Fprintf(summary, "No fault in %d blocks of %d epochs.\n", blocks, len(epochs))
	default:
		fmt.Fprintf(summary, "No fault in %d blocks.\n", blocks)
	}
	return nil
}

func (cmd *auditCommand) printFault(out io.Writer, epochs []*traces.DAG, fault spec.Fault) error {
	name := epochs[fault.Epoch].Committee.Validators[fault.Validator].Name
	line, where := auditLine{Validator: name, Block: fault.Block, Fault: fault.Kind, Detail: fault.Detail}, ""
	if len(epochs) > 1 {
		line.Epoch, where = &fault.Epoch, fmt.Sprint(" of epoch ", fault.Epoch)
	}
	if cmd.JSON {
		return writeJSON(out, line)
	}
	_, err := fmt.Fprintf(out, "%s, block %s%s: %s: %s\n",
		shown(name), shown(fault.Block), where, fault.Kind, fault.Detail)
	return err
}

// printCulprits prints the weight of the convicted validators for each epoch, since each committee has its own f.
func printCulprits(out io.Writer, epochs []*traces.DAG, faults []spec.Fault) {
	counted, weights := map[[2]int]bool{}, make([]int64, len(epochs))
	for _, fault := range faults {
		if culprit := [2]int{fault.Epoch, fault.Validator}; !counted[culprit] {
			counted[culprit] = true
			weights[fault.Epoch] += epochs[fault.Epoch].Committee.Validators[fault.Validator].Weight
		}
	}
	for epoch, weight := range weights {
		committee, whose := epochs[epoch].Committee, ""
		if len(epochs) > 1 {
			whose = fmt.Sprint(" of epoch ", epoch)
		}
		if weight > 0 {
			fmt.Fprintf(out, "The culprits%s weigh %d of %d; the committee tolerates %d.\n",
				whose, weight, committee.TotalWeight(), committee.F)
		}
	}
}
