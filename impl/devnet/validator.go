package devnet

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"casanova/impl/client"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
)

const (
	logFile = "node.log"
	// startTime and stopTime are generous, for machines that are very busy.
	startTime, stopTime = time.Minute, 30 * time.Second
)

// Validator is a directory and, once started, its latest process.
type Validator struct {
	Name, Dir string
	// API is a base URL, and Address where it listens for peers.
	API, Address string
	Process      *os.Process

	lifeline io.Closer
	exited   chan struct{}
	exit     error
}

// Start runs the validator, with its log in its directory.
func (v *Validator) Start(binary string) error {
	log, err := os.OpenFile(filepath.Join(v.Dir, logFile), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	// The node stops when its input closes. That happens however this process ends, so no node is left behind.
	cmd := exec.Command(binary, "node", "--dir="+v.Dir, "--until-eof")
	cmd.Stdout, cmd.Stderr = log, log
	if v.lifeline, err = cmd.StdinPipe(); err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	v.Process, v.exited = cmd.Process, make(chan struct{})
	go func() {
		defer close(v.exited)
		v.exit = cmd.Wait()
	}()
	return nil
}

// Exited is ready once the process has ended.
func (v *Validator) Exited() <-chan struct{} { return v.exited }

// Failure says why a process that has Exited did not stop cleanly, or is nil.
func (v *Validator) Failure() error {
	if v.exit == nil {
		return nil
	}
	path := filepath.Join(v.Dir, logFile)
	log, _ := os.ReadFile(path)
	lines := strings.Split(strings.TrimSpace(string(log)), "\n")
	if cause, stated := strings.CutPrefix(lines[len(lines)-1], "casanova: "); stated {
		return fmt.Errorf("validator %s stopped: %s", v.Name, cause)
	}
	return fmt.Errorf("validator %s stopped (%w); see %s", v.Name, v.exit, path)
}

// AwaitReady waits until the validator takes requests.
func (v *Validator) AwaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startTime)
	defer cancel()
	for trouble := "it does not answer"; ; {
		status, err := (&client.Client{URL: v.API}).Status(ctx)
		if status.Ready {
			return nil
		} else if err == nil {
			trouble = status.Trouble
		}
		select {
		case <-v.exited:
			if err := v.Failure(); err != nil {
				return err
			}
			return fmt.Errorf("validator %s stopped before it was ready", v.Name)
		case <-ctx.Done():
			return fmt.Errorf("validator %s is not ready: %s", v.Name, trouble)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// Stop ends a running process cleanly, or by force if it takes too long.
func (v *Validator) Stop() error {
	if v.Process == nil {
		return nil
	}
	select {
	case <-v.exited:
		return nil
	default:
	}
	v.lifeline.Close()
	select {
	case <-v.exited:
	case <-time.After(stopTime):
		v.Kill()
	}
	return v.Failure()
}

// Kill ends the process as a crash would.
func (v *Validator) Kill() {
	v.Process.Kill()
	<-v.exited
}

// Reroute sets where the validator dials its peers, by name, from its next start.
func (v *Validator) Reroute(peers map[string]string) error {
	h, err := home.Read(v.Dir)
	if err != nil {
		return err
	}
	h.Config.Peers = peers
	return jsonfile.Replace(h.Path(home.ConfigFile), 0o644, h.Config)
}
