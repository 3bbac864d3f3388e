//go:build !unix

package cluster

import (
	"errors"
	"os"
	"syscall"
)

func suspend(process) (resume func() error, err error) {
	return nil, errors.New("a cluster check pauses processes, which takes a Unix system")
}

func ownGroup() *syscall.SysProcAttr { return nil }

func signalGroup(leader *os.Process, _ os.Signal) error { return leader.Kill() }
