package link

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Launcher starts a fresh copy of an adapter.
type Launcher func() (*program, error)

// program is a running adapter: a process, or a goroutine.
type program struct {
	in     io.WriteCloser
	out    io.ReadCloser
	stderr tail
	// exited is closed once err says how the program ended.
	exited chan struct{}
	err    error
	// terminate ends what can be ended, and reap waits for that.
	terminate, reap func()
	// release stops the end of the link's context from killing the program.
	release func() bool
	killed  atomic.Bool
}

// kill unblocks whoever is talking to the program. It is safe to call at any time.
func (p *program) kill() {
	p.killed.Store(true)
	p.terminate()
	p.in.Close()
	p.out.Close()
}

func (p *program) wait() (exited bool) {
	select {
	case <-p.exited:
		return true
	case <-time.After(grace):
		return false
	}
}

// awaitExit gives the program time to exit, and says how it ended, as a phrase that follows "it".
func (p *program) awaitExit() string {
	switch {
	case !p.wait():
		return "closes its standard output"
	case p.err == nil:
		return "exits with status 0"
	}
	return fmt.Sprintf("ends (%v)", p.err)
}

// Command launches a process, in a group of its own that ends with it.
func Command(name string, args ...string) Launcher {
	return func() (*program, error) {
		// The pipes are made here, because Wait would close exec's own, or wait for them.
		var theirs, ours [3]*os.File
		var errs [3]error
		theirs[0], ours[0], errs[0] = os.Pipe()
		ours[1], theirs[1], errs[1] = os.Pipe()
		ours[2], theirs[2], errs[2] = os.Pipe()
		defer closeAll(theirs)
		cmd := exec.Command(name, args...)
		cmd.Stdin, cmd.Stdout, cmd.Stderr = theirs[0], theirs[1], theirs[2]
		isolate(cmd)
		err := errors.Join(errs[:]...)
		if err == nil {
			err = cmd.Start()
		}
		if err != nil {
			closeAll(ours)
			return nil, fmt.Errorf("cannot launch the adapter: %w", err)
		}
		p := &program{in: ours[0], out: ours[1], exited: make(chan struct{})}
		p.terminate = sync.OnceFunc(func() { killGroup(cmd.Process) })
		drained := make(chan struct{})
		go func() {
			_, _ = io.Copy(&p.stderr, ours[2])
			close(drained)
		}()
		go func() {
			p.err = cmd.Wait()
			p.terminate()
			close(p.exited)
		}()
		p.reap = func() {
			p.wait()
			// A process that has left the group may hold standard error open for ever.
			defer time.AfterFunc(grace, func() { ours[2].Close() }).Stop()
			<-drained
			ours[2].Close()
		}
		return p, nil
	}
}

func closeAll(files [3]*os.File) {
	for _, file := range files {
		file.Close()
	}
}

// InProcess runs serve in a goroutine. One that hangs is abandoned.
func InProcess(serve func(in io.Reader, out io.Writer) error) Launcher {
	return func() (*program, error) {
		requests, in := io.Pipe()
		out, replies := io.Pipe()
		p := &program{in: in, out: out, exited: make(chan struct{}), terminate: func() {}, reap: func() {}}
		go func() {
			defer func() {
				if failure := recover(); failure != nil {
					p.err = fmt.Errorf("panic: %v", failure)
					_, _ = p.stderr.Write(debug.Stack())
				}
				close(p.exited)
				requests.Close()
				replies.Close()
			}()
			p.err = serve(requests, replies)
		}()
		return p, nil
	}
}

const tailBytes = 4096

// tail keeps the end of what is written to it.
type tail struct {
	mutex sync.Mutex
	kept  []byte
	cut   bool
}

func (t *tail) Write(data []byte) (int, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.kept = append(t.kept, data...)
	if extra := len(t.kept) - tailBytes; extra > 0 {
		t.kept, t.cut = append(t.kept[:0], t.kept[extra:]...), true
	}
	return len(data), nil
}

func (t *tail) String() string {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	text := strings.TrimSpace(strings.ToValidUTF8(string(t.kept), "\uFFFD"))
	if t.cut {
		return "..." + text
	}
	return text
}
