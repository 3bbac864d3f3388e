package engine

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"casanova/checker/tlc/internal/value"
)

// TLC 2.15 cannot read this in a configuration, so it is given as a flag.
const mayDeadlock = "CHECK_DEADLOCK FALSE"

// Job is one run of TLC.
type Job struct {
	// Modules holds the texts of modules by name, and Generated those made for this run.
	Modules, Generated map[string]string
	// Module is the one to check, and Config the text of its configuration.
	Module, Config string
	// Workers is ignored for a temporal property, which gets one.
	Workers int
	// Brief says that the run is too short for Java's optimising compiler to pay off.
	Brief bool
	// These may be nil. Printed gets each v of PrintT(ToString(v)) as it comes,
	// and Reached each distinct state once the run has ended.
	Progress func(distinct, queued int)
	Printed  func(value.Value)
	Reached  func(value.Fields)
}

// Run returns an error unless TLC either ends its search or finds a violation.
func (t Tools) Run(ctx context.Context, job Job) (Report, error) {
	// Java runs in the new directory, where a relative TMPDIR would mean another place.
	temporary, err := filepath.Abs(os.TempDir())
	if err != nil {
		return Report{}, err
	}
	dir, err := os.MkdirTemp(temporary, "casanova-tlc-")
	if err != nil {
		return Report{}, fmt.Errorf("TLC needs a temporary directory; check TMPDIR: %w", err)
	}
	defer os.RemoveAll(dir)
	config := strings.ReplaceAll(job.Config, mayDeadlock, "")
	err = os.WriteFile(filepath.Join(dir, "job.cfg"), []byte(config), 0o644)
	for _, modules := range []map[string]string{job.Modules, job.Generated} {
		for name, text := range modules {
			err = errors.Join(err, os.WriteFile(filepath.Join(dir, name+".tla"), []byte(text), 0o644))
		}
	}
	if err != nil {
		return Report{}, err
	}
	report, err := t.runIn(ctx, dir, job)
	if errors.Is(err, errNeedsOneWorker) {
		job.Workers = 1
		return t.Run(ctx, job)
	}
	if err == nil && job.Reached != nil {
		err = readDump(filepath.Join(dir, "reached.dump"), job.Reached)
	}
	return report, err
}

func (t Tools) arguments(dir string, job Job) []string {
	// TLC unpacks its standard modules into the temporary directory, so runs must not share one.
	// It makes garbage fast, and would fill gigabytes with it if the young generation could grow.
	arguments := []string{"-Xmn128m", "-Xss64m", "-Djava.io.tmpdir=" + dir, "-Duser.language=en", "-Duser.country=US"}
	if !userChoseCollector() {
		arguments = append(arguments, "-XX:+UseParallelGC")
	}
	if job.Workers <= 1 {
		arguments = append(arguments, "-XX:ParallelGCThreads=1")
	}
	if job.Brief {
		arguments = append(arguments, "-XX:TieredStopAtLevel=1")
	}
	// A fixed fingerprint function makes runs repeatable.
	arguments = append(arguments, "-Dtlc2.TLC.progressInterval=10", "-cp", t.Jar, "tlc2.TLC", "-tool", "-difftrace",
		"-fp", "0", "-checkpoint", "0", "-workers", strconv.Itoa(max(job.Workers, 1)), "-config", "job.cfg")
	if strings.Contains(job.Config, mayDeadlock) {
		arguments = append(arguments, "-deadlock")
	}
	if job.Reached != nil {
		arguments = append(arguments, "-dump", "reached.dump")
	}
	return append(arguments, job.Module)
}

func (t Tools) runIn(ctx context.Context, dir string, job Job) (Report, error) {
	// A class path cannot quote its separator, so such a jar is used through a copy.
	if strings.ContainsRune(t.Jar, os.PathListSeparator) {
		jar, err := os.ReadFile(t.Jar)
		if err != nil {
			return Report{}, err
		}
		t.Jar = "tlc.jar"
		if err := os.WriteFile(filepath.Join(dir, t.Jar), jar, 0o644); err != nil {
			return Report{}, err
		}
	}
	java := exec.CommandContext(ctx, t.Java, t.arguments(dir, job)...)
	java.Dir = dir
	java.Env = append(java.Environ(), localeFor(dir+t.Jar)...)
	output, err := java.StdoutPipe()
	if err != nil {
		return Report{}, err
	}
	java.Stderr = java.Stdout
	if err := java.Start(); err != nil {
		return Report{}, fmt.Errorf("cannot start Java: %w", err)
	}
	listener := listener{job: job}
	if err = listener.read(output); err != nil {
		java.Process.Kill()
	}
	exit := java.Wait()
	listener.CPU = java.ProcessState.UserTime() + java.ProcessState.SystemTime()
	switch {
	case ctx.Err() != nil:
		err = fmt.Errorf("TLC was stopped: %w", context.Cause(ctx))
	case err == nil:
		err = listener.conclude(exit)
	}
	return listener.Report, err
}

func readDump(path string, reached func(value.Fields)) error {
	dump, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	for entry := range strings.SplitSeq(strings.TrimSpace(strings.ReplaceAll(string(dump), "\r", "")), "\n\n") {
		_, text, _ := strings.Cut(entry, "\n")
		state, err := value.ParseState(text)
		if err != nil {
			return err
		}
		reached(state)
	}
	return nil
}
