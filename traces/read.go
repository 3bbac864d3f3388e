// Package traces reads and writes the formats in which runs are recorded, and holds the corpus of such files.
// Each format is JSON Lines:
//
//   - A DAG file (spec/dag-file.md) has a committee and its blocks. See [DAG].
//   - A trace (spec/trace-file.md) has every input of every correct validator. See [Trace].
//   - A scenario (spec/adapter.md) has the inputs of one validator. See [Scenario].
//   - The adapter protocol (spec/adapter.md) has requests and replies. See [Conversation].
//
// Start with [Read]. A reader's error names the line and the cause.
package traces

import (
	"embed"
	"errors"
	"io"
)

const (
	dagFormat   = "casanova-dag/1"
	traceFormat = "casanova-trace/2"
	// oldTraceFormat lacks the limits of flow control, early blocks, and the events "calm" and "wipe".
	oldTraceFormat = "casanova-trace/1"
)

// Cases holds cases/NAME.jsonl, DAG files, and cases/expected.json, what an
// independent program found each to decide and to convict.
//
//go:embed cases
var Cases embed.FS

// EarlyCases holds more of them, with early blocks: early/NAME.jsonl and early/expected.json.
//
//go:embed early
var EarlyCases embed.FS

// Read reads a DAG file or a trace. For a trace it returns both: the DAG is
// that of Trace.DAG. For a DAG file the trace is nil.
func Read(r io.Reader) (*DAG, *Trace, error) {
	lines := newLineReader(r)
	switch format, err := lines.firstHeader(); {
	case err != nil:
		return nil, nil, err
	case format == dagFormat || format == epochFormat:
		dag, err := readDAG(lines, format)
		return dag, nil, err
	case format == traceFormat || format == oldTraceFormat:
		trace, err := readTrace(lines)
		if err != nil {
			return nil, nil, err
		}
		return trace.DAG(), trace, nil
	case format == "":
		return nil, nil, lines.errorf(`missing header: the first line must have "format": %q`, dagFormat)
	default:
		return nil, nil, lines.errorf("unknown format version %q; this build reads %q, %q, %q and %q",
			format, dagFormat, epochFormat, oldTraceFormat, traceFormat)
	}
}

// ReadDAG reads a DAG file, or the DAG of a trace. It has at least one block.
func ReadDAG(r io.Reader) (*DAG, error) {
	dag, _, err := Read(r)
	if err == nil && len(dag.Blocks) == 0 {
		return nil, errors.New("no blocks: no event of the trace makes a valid one")
	}
	return dag, err
}

// ReadTrace reads a whole trace. One that is cut off or has no events is an error.
func ReadTrace(r io.Reader) (*Trace, error) {
	_, trace, err := Read(r)
	if err == nil && trace == nil {
		return nil, errors.New("this is a DAG file, not a trace; decide and audit read DAG files")
	}
	return trace, err
}
