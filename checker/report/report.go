// Package report shows a run to people and to other tools: as an interactive
// page, a picture, a Graphviz graph or an ITF trace. docs/report.md describes each.
//
// It applies no rule of the protocol itself. What it marks comes from package audit.
package report

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"casanova/checker/internal/history"
	"casanova/spec"
	"casanova/traces"
)

// Run is what a report shows. It needs a DAG or a Trace.
type Run struct {
	Title string
	// DAG defaults to the trace's.
	DAG *traces.DAG
	// Trace gives the steps. Without one, each block is a step.
	Trace *traces.Trace
	// Epoch is the one to show. If nil, it is the one that failed, or else the one that
	// settled Index, or else the last that has blocks.
	Epoch *int
	// Index is the one whose votes are marked. The default is the one that went
	// wrong, or else the one with the most votes.
	Index spec.Index
	// Failure, if nil, is whatever the DAG itself shows to be wrong.
	Failure *Failure
	// Labels says in a few words what transactions do. They are shown in place of ids that are hashes.
	Labels map[spec.TxID]string
	// History is what clients saw, if that is known.
	History []history.Operation

	// replayed is set by Replay.
	replayed *replayed
}

// Failure is what went wrong, and where.
type Failure struct {
	// Property names the rule that was broken.
	Property string
	// Explanation is lines of plain text.
	Explanation []string
	// Step is the failing event of the trace, from 1. If it is 0, the failing
	// step is the one that makes Block, or else the last.
	Step  int
	Block spec.BlockID
	// Index is the one concerned, if any.
	Index spec.Index
	// Epoch is the one in which it failed.
	Epoch int
}

// Format is a way to write a run.
type Format string

// The formats.
const (
	HTML      Format = "html"
	SVG       Format = "svg"
	DOT       Format = "dot"
	ITF       Format = "itf"
	Porcupine Format = "porcupine"
)

// porcupinePatience bounds the search on one index of a history.
const porcupinePatience = 20 * time.Second

// Write writes the run. Porcupine needs nothing but the History.
func (r Run) Write(w io.Writer, format Format) error {
	if format == Porcupine {
		_, err := history.WriteView(w, r.History, porcupinePatience)
		return err
	}
	write := map[Format]func(*scene, io.Writer) error{
		HTML: (*scene).writeHTML, SVG: (*scene).writeSVG, DOT: (*scene).writeDOT, ITF: (*scene).writeITF,
	}[format]
	if write == nil {
		return fmt.Errorf("unknown format %q", format)
	}
	s, err := newScene(r)
	if err != nil {
		return err
	}
	return write(s, w)
}

// Save writes the run to a file, which it leaves alone if the run cannot be shown.
func (r Run) Save(path string, format Format) error {
	var content bytes.Buffer
	if err := r.Write(&content, format); err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o666)
}

// Limits that keep a page within what a browser opens in seconds.
const (
	maxBlocks = 100_000
	maxSteps  = 1_000_000
	// maxMarks bounds what blocks carry, times validators and forks.
	maxMarks = 1 << 21
)

func (r *Run) prepare() error {
	if r.DAG == nil && r.Trace == nil {
		return errors.New("a report needs a DAG or a trace")
	}
	if r.DAG == nil {
		r.DAG = r.Trace.DAG()
	}
	if r.Trace != nil && len(r.Trace.Events) > maxSteps {
		return fmt.Errorf("the trace has %d steps, over a report's limit of %d", len(r.Trace.Events), maxSteps)
	}
	// A run without a change is refused before it is replayed.
	if r.DAG.Next == nil {
		return checkSize(r.DAG)
	}
	return nil
}

// checkSize applies to the one epoch that is shown.
func checkSize(dag *traces.DAG) error {
	if len(dag.Blocks) > maxBlocks {
		return fmt.Errorf("the DAG has %d blocks, over a report's limit of %d; decide and audit take larger ones",
			len(dag.Blocks), maxBlocks)
	}
	type slot struct {
		creator int
		prev    spec.BlockID
	}
	entries, slots := 0, map[slot]bool{}
	for _, b := range dag.Blocks {
		entries += len(b.Txs) + len(b.Ballots) + len(b.Messages)
		slots[slot{b.Creator, b.Prev}] = true
	}
	forks := len(dag.Blocks) - len(slots)
	if chains := len(dag.Committee.Validators) + forks; entries*chains > maxMarks {
		return fmt.Errorf("%d transactions, ballots and messages times %d validators and forks "+
			"is over a report's limit of %d", entries, chains, maxMarks)
	}
	return nil
}
