package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"casanova/checker/report"
	"casanova/spec"
	"casanova/traces"
)

func init() {
	register[reportCommand](groupJudge, "report",
		"Draw a DAG file, a trace or a validator's directory, as a page that steps through time.")
}

type reportCommand struct {
	File   string        `arg:"" help:"A DAG file, a trace or a validator's directory; - for standard input."`
	Out    string        `short:"o" required:"" placeholder:"PATH" help:"The file to write; - for standard output."`
	Format report.Format `enum:",html,svg,dot,itf,porcupine" default:"" placeholder:"NAME" help:"html, svg, dot, itf, or porcupine for the history alone (default: by the extension, or html)."`
	Index  spec.Index    `help:"The index whose votes are marked (default: the one that failed, or the most contested). change and cut name the epoch's own."`
	Epoch  *int          `placeholder:"N" help:"The epoch to show (default: the one that failed, or the last with blocks)."`
}

func (*reportCommand) Help() string {
	return `A trace is replayed, to find its failing step and what clients saw. From a directory, the page also shows
what each transaction says. Exits 0 once the file is written, whatever it shows.

Examples:

  casanova report traces/counterexamples/bounce.trace.jsonl -o bounce.html
  casanova report traces/cases/tie-break-round.jsonl --format dot -o - | dot -Tpdf > dag.pdf
  casanova report net/v0 -o v0.html
  casanova report traces/epochs/change.jsonl --epoch 0 --index cut -o cut.html
  casanova report traces/cases/fast-path.jsonl -o fast-path.itf.json`
}

var formatsByExtension = map[string]report.Format{
	".svg": report.SVG, ".dot": report.DOT, ".gv": report.DOT, ".itf": report.ITF, ".json": report.ITF,
}

func readRun(r io.Reader) (report.Run, error) {
	dag, trace, err := traces.Read(r)
	if err != nil || trace == nil {
		return report.Run{DAG: dag}, err
	}
	return report.Replay(trace)
}

func (cmd *reportCommand) Run(c *console) error {
	input, _ := os.Stat(cmd.File)
	if output, _ := os.Stat(cmd.Out); os.SameFile(input, output) {
		return fmt.Errorf("%s is the file to read; choose another for --out", cmd.Out)
	}
	run, err := cmd.read(c, input)
	if err != nil {
		return err
	}
	run.Index, run.Epoch = cmd.Index, cmd.Epoch
	if cmd.File != "-" {
		run.Title = filepath.Base(cmd.File)
	}
	format := cmp.Or(cmd.Format, formatsByExtension[strings.ToLower(filepath.Ext(cmd.Out))], report.HTML)
	if cmd.Out == "-" {
		return run.Write(c.out, format)
	}
	if err := run.Save(cmd.Out, format); err != nil {
		return err
	}
	fmt.Fprintf(c.err, "Wrote %s.\n", shown(cmd.Out))
	return nil
}

// read takes the file's information, which is nil if there is no such file.
func (cmd *reportCommand) read(c *console, input os.FileInfo) (report.Run, error) {
	if cmd.File != "-" && input != nil && input.IsDir() {
		return readDirectory(c, cmd.File)
	}
	return readInput(c, cmd.File, readRun)
}

// savePageBeside returns the path of a failure's page. If there can be none it
// only says so, since the verdict stands.
func savePageBeside(c *console, tracePath string, trace *traces.Trace) string {
	path := strings.TrimSuffix(tracePath, ".trace.jsonl") + ".html"
	run, err := report.Replay(trace)
	if err == nil {
		run.Title = filepath.Base(tracePath)
		err = run.Save(path, report.HTML)
	}
	if err != nil {
		fmt.Fprintf(c.err, "casanova: cannot write the report: %v\n", err)
		return ""
	}
	return path
}
