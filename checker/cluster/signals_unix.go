//go:build unix

package cluster

import (
	"os"
	"syscall"
)

func suspend(p process) (resume func() error, err error) {
	return func() error { return p.signal(syscall.SIGCONT) }, p.signal(syscall.SIGSTOP)
}

func ownGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func signalGroup(leader *os.Process, s os.Signal) error {
	return syscall.Kill(-leader.Pid, s.(syscall.Signal))
}
