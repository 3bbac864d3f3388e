package cli

import (
	"errors"
	"fmt"
	"io"

	"casanova/checker/tlc"
	"casanova/traces"
)

var tlcExitCodes = map[tlc.Outcome]exitCode{
	tlc.Holds: exitHolds, tlc.Violated: exitViolated, tlc.Inconclusive: exitInconclusive,
}

func (cmd *tlcCommand) readLog(r io.Reader) (*tlc.Log, error) {
	switch dag, trace, err := traces.Read(r); {
	case err != nil:
		return nil, err
	case trace == nil:
		return tlc.DAGLog(dag, cmd.Faulty)
	case cmd.Faulty != nil:
		return nil, errors.New("--faulty is for DAG files; a trace names its faulty validators itself")
	default:
		return tlc.TraceLog(trace)
	}
}

func (cmd *tlcCommand) validate(c *console, source *tlc.Source) error {
	log, err := readInput(c, *cmd.Trace, cmd.readLog)
	if err != nil {
		return err
	}
	runner, err := cmd.newRunner(c)
	if err != nil {
		return err
	}
	warnOfUnusedEdits(c.err, source)
	verdict := runner.Using(source).Validate(c.ctx, log)
	if cmd.JSON {
		report := newTLCReport(source, tlc.Config{Name: "trace", Expected: tlc.Holds}, verdict.Result)
		report.Step, report.Block = verdict.Step, string(verdict.Block)
		if err := writeResult(c.out, report); err != nil {
			return err
		}
		return tlcExitCodes[verdict.Outcome]
	}
	printLines(c.out, verdict.Explanation)
	for _, d := range verdict.Decisions {
		fmt.Fprintf(c.out, "%s: %s is decided in round %d\n", shown(d.Index), shown(d.Tx), d.Round)
	}
	printSources(c.out, source.String())
	switch verdict.Outcome {
	case tlc.Holds:
		fmt.Fprintf(c.out, "PASS: the run is a behaviour of the specification (%d states)\n", verdict.DistinctStates)
	case tlc.Violated:
		fmt.Fprintf(c.out, "FAIL: %s is violated at step %d\n", verdict.Property, verdict.Step)
	default:
		fmt.Fprintln(c.out, "INCONCLUSIVE")
	}
	return tlcExitCodes[verdict.Outcome]
}
