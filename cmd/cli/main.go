// Package cli is the casanova command. Main gives an application of your own the same commands.
//
// Each command has a file that registers it in an init function. Its flags are the fields of a struct,
// which kong fills in, and its Run method does the work through a console. Start with run in main.go,
// then read a small command such as replay.go. The commands that talk to a validator share the flags
// in client.go and trust.go.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"casanova/impl/app"
)

// exitCode is the error of a command that has already printed all that it has to say.
type exitCode int

const (
	exitHolds        exitCode = 0
	exitViolated     exitCode = 1
	exitBadInput     exitCode = 2
	exitInconclusive exitCode = 3
)

func (c exitCode) Error() string { return fmt.Sprintf("exit code %d", int(c)) }

// Groups of commands in the help text.
const (
	groupVerify  = "Verify the protocol:"
	groupJudge   = "Judge an implementation:"
	groupRun     = "Run validators:"
	groupUse     = "Use a validator:"
	groupProgram = "This program:"
)

// commands is filled by each command's file. A command is a struct with a
// method Run(*console) error. Any error but an exitCode is bad input.
var commands []func() kong.Option

func register[Command any](group, name, summary string) {
	commands = append(commands, func() kong.Option { return kong.DynamicCommand(name, summary, group, new(Command)) })
}

// console is a command's whole environment, so that tests can run it in-process.
type console struct {
	// ctx ends on an interrupt, for commands that call stopOnSignal.
	ctx      context.Context
	in       io.Reader
	out, err io.Writer
	// applications are those given to Main.
	applications map[string]app.Factory
}

// program is the name of this program in advice to the user. A validator of an application
// given to Main must be run by this very program, and not by casanova.
func (c *console) program() string {
	if len(c.applications) == 0 {
		return "casanova"
	}
	return shellWord(os.Args[0])
}

// stopOnSignal makes the first SIGINT or SIGTERM end ctx. A later one kills the process as usual,
// unless it comes within a second: wrappers often pass a signal on twice.
func (c *console) stopOnSignal() {
	ctx, stop := signal.NotifyContext(c.ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, stop) })
	c.ctx = ctx
}

// surviveSignals keeps those signals from ending the process. Unlike with signal.Ignore,
// child processes do not inherit this.
func surviveSignals(signals ...os.Signal) (undo func()) {
	ignored := make(chan os.Signal, 1)
	signal.Notify(ignored, signals...)
	return func() { signal.Stop(ignored) }
}

// Main runs the command that os.Args names, and exits. The applications add to the built-in ones,
// and a sole one is the default of init and devnet.
func Main(applications map[string]app.Factory) {
	os.Exit(int(run(&console{context.Background(), os.Stdin, os.Stdout, os.Stderr, applications}, os.Args[1:])))
}

func run(c *console, args []string) exitCode {
	parsed, err := parse(c, args)
	if errors.Is(err, errHelped) {
		return exitHolds
	}
	if err != nil {
		fmt.Fprintf(c.err, "casanova: %v\nRun casanova --help for usage.\n", err)
		return exitBadInput
	}
	printLines(c.err, misspeltEnvironment(parsed))
	// On a terminal, say at once which flags come from the environment. Elsewhere, say so only after a failure.
	notes := environmentInUse(parsed)
	if isTerminal(c.err) {
		printLines(c.err, notes)
		notes = nil
	}
	code := exitCodeOf(c, parsed.Run(c))
	if code != exitHolds {
		printLines(c.err, notes)
	}
	return code
}

// exitCodeOf prints a command's error, unless the command has reported it.
func exitCodeOf(c *console, err error) exitCode {
	if code, reported := errors.AsType[exitCode](err); reported || err == nil {
		return code
	}
	fmt.Fprintf(c.err, "casanova: %v\n", err)
	return exitBadInput
}
