// Command mutants plants bugs in the production validator, one at a time and from
// outside, and reports which check catches each. docs/mutants.md is its manual.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"
)

type options struct {
	// all runs every check, and not only until one catches the mutant.
	all   bool
	limit time.Duration
}

var errSurvivors = errors.New("not every mutant met its fate")

func main() {
	var o options
	flag.BoolVar(&o.all, "all", false, "run every check on each mutant, and do not stop at the first catch")
	flag.DurationVar(&o.limit, "limit", 2*time.Minute, "how long one check may take on one mutant")
	list := flag.Bool("list", false, "list the mutants, see that each applies, and run nothing")
	flag.Usage = func() {
		fmt.Fprint(flag.CommandLine.Output(), "Usage: go run ./checker/mutants [flags] [NAME | PATTERN | GROUP]...\n\n"+
			"Example:\n\n  go run ./checker/mutants 'lock-*' recovery\n\n")
		flag.PrintDefaults()
	}
	flag.Parse()
	limitMemory()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := run(ctx, os.Stdout, flag.Args(), *list, o); err != nil {
		fmt.Fprintln(os.Stderr, "mutants:", err)
		switch {
		case errors.Is(err, errSurvivors):
			os.Exit(1)
		case ctx.Err() != nil:
			os.Exit(3)
		}
		os.Exit(2)
	}
}

func run(ctx context.Context, out io.Writer, patterns []string, list bool, o options) error {
	all, err := loadCatalog(catalogFiles)
	if err != nil {
		return err
	}
	chosen, err := choose(all, patterns)
	if err != nil {
		return err
	}
	root, err := moduleRoot()
	if err != nil {
		return err
	}
	for _, m := range chosen {
		if _, stale := m.apply(root); stale != nil {
			err = errors.Join(err, stale)
		} else if list {
			fmt.Fprintf(out, "%-11s %-40s %s\n", m.group, m.name, m.about)
		}
	}
	if err != nil || list {
		return err
	}
	dir, err := os.MkdirTemp("", "casanova-mutants-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	return newLab(ctx, root, dir).huntAll(out, chosen, o)
}

// huntAll goes on past a mutant that is broken, so that one run shows them all.
func (l *lab) huntAll(out io.Writer, mutants []mutant, o options) (err error) {
	fates := map[string]int{}
	for _, m := range mutants {
		attempts, broken := l.runHunters(m, o)
		if l.ctx.Err() != nil {
			return l.ctx.Err()
		}
		fate, fine := judge(m, attempts)
		if broken != nil {
			fate, err = "ERROR", errors.Join(err, broken)
		} else if !fine && !errors.Is(err, errSurvivors) {
			err = errors.Join(err, errSurvivors)
		}
		fates[fate]++
		fmt.Fprintf(out, "%-40s %-18s %s\n", m.name, fate, describe(attempts))
	}
	var summary []string
	for fate, count := range fates {
		summary = append(summary, fmt.Sprintf("%s: %d", fate, count))
	}
	slices.Sort(summary)
	fmt.Fprintf(out, "%d mutants; %s\n", len(mutants), strings.Join(summary, ", "))
	return err
}

func (l *lab) runHunters(m mutant, o options) (attempts []attempt, err error) {
	for _, h := range huntersOf(m) {
		if h.name == "conform" && !m.visible() {
			continue
		}
		a, err := l.hunt(h, m, o.limit)
		if err != nil {
			return attempts, err
		}
		attempts = append(attempts, a)
		if a.catch != nil && !o.all {
			break
		}
	}
	return attempts, nil
}

// judge names what became of a mutant, and reports whether that is what the catalog says should.
func judge(m mutant, attempts []attempt) (fate string, fine bool) {
	first := slices.IndexFunc(attempts, func(a attempt) bool { return a.catch != nil })
	switch {
	case m.equivalent != "" && first < 0:
		return "equivalent", true
	case m.equivalent != "":
		return "NOT EQUIVALENT", false
	case first < 0:
		return "SURVIVED", false
	case m.visible() && attempts[first].hunter != "conform":
		return "MISSED BY CONFORM", false
	}
	return "caught by " + attempts[first].hunter, true
}

func describe(attempts []attempt) string {
	var parts []string
	for _, a := range attempts {
		found := "nothing"
		if a.catch != nil {
			found = a.catch.what + ", " + a.catch.where
		}
		if len(attempts) > 1 {
			found = a.hunter + ": " + found
		}
		parts = append(parts, fmt.Sprintf("%5.2f s  %s", a.elapsed.Seconds(), found))
	}
	return strings.Join(parts, "; ")
}
