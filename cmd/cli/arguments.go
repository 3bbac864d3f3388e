package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// errHelped means that the arguments asked for help and nothing else, and got it.
var errHelped = errors.New("help was printed")

func newParser(c *console, options ...kong.Option) *kong.Kong {
	options = append(options, kong.Vars{"applications": strings.Join(c.applicationNames(), ",")})
	for _, command := range commands {
		options = append(options, command())
	}
	return kong.Must(&struct{}{}, options...)
}

// parse returns the command to run. It fails if any part of args would go unused.
func parse(c *console, args []string) (*kong.Context, error) {
	// --version counts only as the first argument. As a flag of every command, it would let
	// "put lock --version" exit 0 without writing.
	if len(args) > 0 && args[0] == "--version" {
		args = append([]string{"version"}, args[1:]...)
	}
	helped := false
	options := append(literalValues(),
		kong.Name("casanova"),
		kong.Description("Leaderless Byzantine consensus on a DAG. Start with: casanova check\n\n"+
			"Exit codes: 0 holds, 1 violated, 2 bad input or usage, 3 inconclusive."),
		kong.Writers(c.out, c.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Exit(func(int) { helped = true }),
	)
	parsed, err := newParser(c, options...).Parse(args)
	if failure, ok := errors.AsType[*kong.ParseError](err); ok {
		parsed = failure.Context
	}
	switch {
	case helped && slices.ContainsFunc(parsed.Path, func(step *kong.Path) bool { return step.Positional != nil }):
		// The -h may be a value that a script passed, and the script would take exit code 0 for success.
		return nil, errors.New("nothing was done, since -h or --help came with arguments; " +
			"put -- before an argument that starts with a dash")
	case helped:
		return nil, errHelped
	case err != nil:
		return nil, err
	}
	return parsed, refuseRepeats(parsed)
}

// refuseRepeats keeps a later value from silently replacing an earlier one. Lists add up.
func refuseRepeats(parsed *kong.Context) error {
	seen := map[*kong.Flag]bool{}
	for _, step := range parsed.Path {
		if step.Flag == nil || step.Flag.IsCumulative() {
			continue
		}
		if seen[step.Flag] {
			return fmt.Errorf("--%s is given more than once", step.Flag.Name)
		}
		seen[step.Flag] = true
	}
	return nil
}
