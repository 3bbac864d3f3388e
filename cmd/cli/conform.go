package cli

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"runtime/debug"
	"time"

	"casanova/checker/conform"
	"casanova/traces"
)

func init() {
	register[conformCommand](groupJudge, "conform",
		"Test an implementation through its adapter: named scenarios, then random schedules.")
}

type conformCommand struct {
	Command   []string      `arg:"" optional:"" help:"The adapter and its arguments, after --."`
	Only      string        `placeholder:"REGEXP" help:"Run only the cases whose name matches."`
	Scenario  []string      `placeholder:"FILE" sep:"none" help:"Run this scenario file instead of the suite. May be repeated."`
	Seed      uint64        `default:"1" help:"The same seed gives the same random schedules."`
	Schedules *int          `placeholder:"N" help:"How many random schedules follow the scenarios (default: 300)."`
	Timeout   time.Duration `default:"10s" help:"How long one reply may take. The first may take three times that."`
	FailFast  bool          `help:"Stop at the first failure."`
	List      bool          `help:"List the named scenarios, and run nothing."`
	Out       string        `default:"casanova-failures" placeholder:"DIR" help:"Where a failure's files go (default: casanova-failures)."`
	JUnit     string        `name:"junit" placeholder:"FILE" help:"Also write the result as JUnit XML."`
	JSON      bool          `help:"Print the result as one JSON object."`
}

func (*conformCommand) Help() string {
	return `docs/conform.md is the guide, and spec/adapter.md the protocol.

Examples:

  casanova conform -- casanova adapter
  casanova conform --only '^first/' -- python3 adapter.py
  casanova conform --junit conform.xml -- ./target/release/adapter`
}

func (cmd *conformCommand) options(c *console) (options conform.Options, err error) {
	options = conform.Options{Seed: cmd.Seed, Schedules: cmd.Schedules, Timeout: cmd.Timeout, FailFast: cmd.FailFast}
	options.Progress = func(line string) { printLines(c.err, []string{line}) }
	if cmd.Timeout <= 0 || cmd.Timeout > 24*time.Hour {
		return options, errors.New("--timeout must be positive, and at most 24h")
	}
	if options.Only, err = regexp.Compile(cmd.Only); err != nil {
		return options, fmt.Errorf("--only: %w", err)
	}
	for _, path := range cmd.Scenario {
		scenario, err := readInput(c, path, traces.ReadScenario)
		if err != nil {
			return options, err
		}
		options.Scenarios = append(options.Scenarios, conform.Named{Name: path, Scenario: scenario})
	}
	return options, nil
}

func (cmd *conformCommand) Run(c *console) error {
	options, err := cmd.options(c)
	switch {
	case err != nil:
		return err
	case cmd.List:
		return cmd.list(c, options.Only)
	case len(cmd.Command) == 0:
		return errors.New("name the adapter after --, as in: casanova conform -- ./my-adapter")
	}
	// Create the file first, so that a bad path fails before the run and no old report is left in place.
	var junit *os.File
	if cmd.JUnit != "" {
		if junit, err = os.Create(cmd.JUnit); err != nil {
			return err
		}
		defer junit.Close()
	}
	c.stopOnSignal()
	if os.Getenv("GOGC") == "" {
		defer debug.SetGCPercent(debug.SetGCPercent(400)) // Each case leaves only garbage.
	}
	result, err := conform.Run(c.ctx, conform.Command(cmd.Command[0], cmd.Command[1:]...), options)
	if err != nil {
		return err
	}
	verdict := cmd.saveAndReport(c, result).print(c.out, cmd.JSON)
	if junit != nil {
		if err := errors.Join(result.WriteJUnit(junit), junit.Close()); err != nil {
			return err
		}
	}
	return verdict
}

func (cmd *conformCommand) list(c *console, only *regexp.Regexp) error {
	corpus, err := conform.Corpus()
	for _, named := range corpus {
		switch {
		case err != nil || !only.MatchString(named.Name):
		case cmd.JSON:
			err = writeJSON(c.out, map[string]string{"name": named.Name, "about": named.Scenario.About})
		default:
			_, err = fmt.Fprintf(c.out, "%-52s %s\n", named.Name, named.Scenario.About)
		}
	}
	return err
}
