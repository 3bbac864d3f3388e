//go:build unix

package cli

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"casanova/impl/devnet"
	"casanova/impl/node"
)

func TestAStalledReaderOfTheLogHoldsUpNobody(t *testing.T) {
	reader, writer := io.Pipe()
	log := newLogQueue(writer)
	const written = 3 * queuedLogLines
	for line := range written {
		fmt.Fprintln(log, line)
	}
	go func() { log.lines <- nil; <-log.drained; writer.Close() }()
	accounted := 0
	for lines := bufio.NewScanner(reader); lines.Scan(); {
		count := 1
		fmt.Sscanf(lines.Text(), "casanova: %d lines of the log were dropped", &count)
		accounted += count
	}
	if accounted != written {
		t.Fatalf("%d of %d lines were written or counted", accounted, written)
	}
}

func TestAValidatorOutlivesItsTerminalAndIsRestoredFromABackup(t *testing.T) {
	// A devnet knows how to pick free ports.
	committee, err := devnet.Create(t.TempDir(), node.Network{}, 1, 0)
	if err != nil {
		t.Fatal(err)
	}
	committee.Close()
	dir, api := committee.Validators[0].Dir, committee.Validators[0].API
	// run has nobody read the log after "ready", so the line for the stop meets a closed pipe.
	run := func(dir string, use func()) {
		validator := exec.CommandContext(t.Context(), os.Args[0], "node", "--dir", dir)
		log, _ := validator.StderrPipe()
		if err := validator.Start(); err != nil {
			t.Fatal(err)
		}
		for lines := bufio.NewScanner(log); lines.Scan() && !strings.Contains(lines.Text(), "msg=ready"); {
		}
		log.Close()
		validator.Process.Signal(syscall.SIGHUP)
		use()
		validator.Process.Signal(syscall.SIGTERM)
		if err := validator.Wait(); err != nil {
			t.Fatal(err)
		}
	}
	backup, elsewhere := filepath.Join(t.TempDir(), "v0.backup"), filepath.Join(t.TempDir(), "v0")
	run(dir, func() {
		casanova(t, "", "put", "key", "value", "--api", api).expect(t, exitHolds)
		casanova(t, "", "backup", "--dir", dir, backup).expect(t, exitHolds, "secret key")
	})
	casanova(t, "", "backup", "--dir", dir, backup).expect(t, exitBadInput, "left as it is")
	if info, err := os.Stat(backup); err != nil || info.Mode() != 0o600 {
		t.Errorf("the backup is %v: %v", info, err)
	}
	casanova(t, "", "backup", "--dir", elsewhere, backup+"2").expect(t, exitBadInput, "no directory")
	if _, err := os.Stat(backup + "2"); err == nil {
		t.Error("a failed backup left a file")
	}
	casanova(t, "", "restore", "--dir", elsewhere, backup).expect(t, exitHolds, "Restored")
	run(elsewhere, func() { casanova(t, "", "get", "key", "--api", api).expect(t, exitHolds, "value") })
}
