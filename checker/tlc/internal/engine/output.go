package engine

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"strconv"
	"strings"
	"time"

	"casanova/checker/tlc/internal/value"
)

// What Report.Violated holds when TLC gives no name.
const (
	Deadlock = "deadlock"
	Temporal = "a temporal property"
)

// Report is what TLC found.
type Report struct {
	Version string
	// Violated is the name of a property, or empty if all hold.
	Violated string
	Distinct int
	// Behaviour is the counterexample. If Loop is not 0, its last state leads
	// back to state number Loop, counted from 1.
	Behaviour []value.Fields
	Loop      int
	CPU       time.Duration
}

// The codes of the messages of TLC's -tool mode, from its class tlc2.output.EC.
const (
	initialInvariant = 2107
	initialProperty  = 2108
	invariant        = 2110
	actionProperty   = 2112
	deadlock         = 2114
	temporal         = 2116
	behaviourFollows = 2121
	backToState      = 2122
	success          = 2193
	finalCounts      = 2199
	progressCounts   = 2200
	checksTemporal   = 2212
	stateOfBehaviour = 2217
	stuttering       = 2218
	version          = 2262
	lassoFollows     = 2264

	errorClass, bugClass = 1, 2
)

var (
	messageStart = regexp.MustCompile(`^@!@!@STARTMSG (\d+):(\d+) @!@!@`)
	propertyName = regexp.MustCompile(`(?s)^(?:Invariant|Action property|Property) (.+?) is violated`)
	stateCounts  = regexp.MustCompile(`([\d,]+) distinct states found.*?([\d,]+) states left`)
	loopStart    = regexp.MustCompile(`^(\d+):|state (\d+)`)

	// With several workers, TLC can miss a violation of a temporal property.
	errNeedsOneWorker = errors.New("a temporal property needs one worker")
)

// listener follows the output of one run.
type listener struct {
	Report
	job       Job
	succeeded bool
	queued    int
	failures  []string
	// strayLines are the latest lines outside any message, where Java and the parser print their errors.
	strayLines []string
}

func number(text string) int {
	n, _ := strconv.Atoi(strings.ReplaceAll(text, ",", ""))
	return n
}

func (l *listener) read(output io.Reader) error {
	lines := bufio.NewScanner(output)
	lines.Buffer(nil, 1<<28)
	var start, body []string
	for lines.Scan() {
		var err error
		switch line := lines.Text(); {
		case messageStart.MatchString(line):
			start, body = messageStart.FindStringSubmatch(line), nil
		case start == nil:
			err = l.readPlainLine(line)
		case strings.HasPrefix(line, "@!@!@ENDMSG"):
			err = l.readMessage(number(start[1]), number(start[2]), strings.Join(body, "\n"))
			start = nil
		default:
			body = append(body, line)
		}
		if err != nil {
			return err
		}
	}
	return lines.Err()
}

// readPlainLine takes a line outside any message: a value that the specification prints, or stray output.
func (l *listener) readPlainLine(line string) error {
	if printed, err := strconv.Unquote(line); err == nil && l.job.Printed != nil {
		v, err := value.Parse(printed)
		if err != nil {
			return err
		}
		return value.Try(func() { l.job.Printed(v) })
	}
	if line != "" && !strings.HasPrefix(line, "Parsing file") && !strings.HasPrefix(line, "Semantic processing") {
		l.strayLines = append(l.strayLines[max(0, len(l.strayLines)-15):], line)
	}
	return nil
}

func (l *listener) readMessage(code, class int, text string) error {
	switch code {
	case version:
		l.Version = text
	case checksTemporal:
		if l.job.Workers > 1 {
			return errNeedsOneWorker
		}
	case progressCounts, finalCounts:
		if counts := stateCounts.FindStringSubmatch(text); counts != nil {
			l.Distinct, l.queued = number(counts[1]), number(counts[2])
		}
		if l.queued > 0 && code == progressCounts && l.Violated == "" && l.job.Progress != nil {
			l.job.Progress(l.Distinct, l.queued)
		}
	case success:
		l.succeeded = true
	case initialInvariant, initialProperty, invariant, actionProperty:
		name := propertyName.FindStringSubmatch(text)
		if name == nil {
			return fmt.Errorf("cannot read TLC's output: no property is named in %q", text)
		}
		l.Violated = cmp.Or(l.Violated, name[1])
		if code == initialInvariant || code == initialProperty {
			return l.readState(text)
		}
	case deadlock:
		l.Violated = Deadlock
	case temporal:
		l.Violated = Temporal
	case stateOfBehaviour:
		return l.readState(text)
	case stuttering:
		l.Loop = len(l.Behaviour)
	case backToState:
		if at := loopStart.FindStringSubmatch(text); at != nil {
			l.Loop = number(at[1] + at[2])
		}
	case behaviourFollows, lassoFollows:
	default:
		if class == errorClass || class == bugClass {
			l.failures = append(l.failures, fmt.Sprintf("%.1000s", text))
		}
	}
	return nil
}

// readState adds a state to the behaviour. Its text is a heading, and then the variables that have changed.
func (l *listener) readState(text string) error {
	_, variables, _ := strings.Cut(text, "\n")
	changed, err := value.ParseState(variables)
	state := value.Fields{}
	if len(l.Behaviour) > 0 {
		state = maps.Clone(l.Behaviour[len(l.Behaviour)-1])
	}
	maps.Copy(state, changed)
	l.Behaviour = append(l.Behaviour, state)
	if len(l.failures) > 0 {
		return nil // The state is a partial one, and the failure matters more.
	}
	return err
}

// conclude accepts only a search that TLC says is complete, or a violation with
// its behaviour. Exit codes differ between versions, so they cannot tell which.
func (l *listener) conclude(exit error) error {
	held := l.succeeded && exit == nil && l.Violated == "" && l.Distinct > 0 && l.queued == 0
	violated := l.Violated != "" && len(l.Behaviour) > 0 && (l.Violated != Temporal || l.Loop > 0)
	if len(l.failures) == 0 && (held || violated) {
		return nil
	}
	ending := "exit status 0"
	if exit != nil {
		ending = exit.Error()
	}
	return fmt.Errorf("TLC gave no verdict (%s)\n%s", ending, strings.Join(append(l.strayLines, l.failures...), "\n"))
}
