package cluster

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"casanova/impl/devnet"
)

// guestSeat is the validator that a NodeCommand runs. It is neither the last, which turns faulty, nor
// the first, which follows the second twin.
const guestSeat = 1

// stopTime is how long a guest has to obey SIGTERM.
const stopTime = 30 * time.Second

// process is a validator as the faults see it.
type process interface {
	start() error
	signal(os.Signal) error
	// Exited is ready once the latest process has ended, and Failure then says why.
	Exited() <-chan struct{}
	Failure() error
}

// ownProcess is a validator that the casanova command runs.
type ownProcess struct {
	*devnet.Validator
	binary string
}

func (v ownProcess) start() error             { return v.Start(v.binary) }
func (v ownProcess) signal(s os.Signal) error { return v.Process.Signal(s) }

// guest is a validator that the user's command runs. Signals go to its whole process
// group, so a wrapper script hides nothing from them.
type guest struct {
	name, dir, command string

	cmd    *exec.Cmd
	exited chan struct{}
}

func (g *guest) logPath() string { return filepath.Join(g.dir, "node.log") }

func (g *guest) start() error {
	log, err := os.OpenFile(g.logPath(), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	// The directory is an argument of the shell, and never part of its script.
	cmd := exec.Command("sh", "-c", "exec "+g.command+` "$@"`, "sh", "--dir", g.dir)
	cmd.SysProcAttr = ownGroup()
	// Through a pipe, so that Wait also waits for a wrapper's children.
	cmd.Stdout = struct{ io.Writer }{log}
	cmd.Stderr, cmd.WaitDelay = cmd.Stdout, time.Second
	// Its input stays open for as long as this process lives.
	if _, err = cmd.StdinPipe(); err == nil {
		err = cmd.Start()
	}
	if err != nil {
		log.Close()
		return err
	}
	g.cmd, g.exited = cmd, make(chan struct{})
	go func() {
		defer close(g.exited)
		defer log.Close()
		if err := cmd.Wait(); err != nil {
			// Whatever a wrapper has left behind would keep the ports.
			signalGroup(cmd.Process, os.Kill)
		}
	}()
	return nil
}

func (g *guest) signal(s os.Signal) error { return signalGroup(g.cmd.Process, s) }
func (g *guest) Exited() <-chan struct{}  { return g.exited }

func (g *guest) Failure() error {
	log, _ := os.ReadFile(g.logPath())
	lines := strings.Split(strings.TrimSpace(string(log)), "\n")
	return fmt.Errorf("validator %s, which --node-command runs, ended with %v; its last line is %.300q",
		g.name, g.cmd.ProcessState, lines[len(lines)-1])
}

func (g *guest) stop() {
	if g.cmd == nil || hasExited(g) {
		return
	}
	g.signal(syscall.SIGTERM)
	select {
	case <-g.exited:
	case <-time.After(stopTime):
		g.signal(os.Kill)
		<-g.exited
	}
}

func hasExited(p process) bool {
	select {
	case <-p.Exited():
		return true
	default:
		return false
	}
}
