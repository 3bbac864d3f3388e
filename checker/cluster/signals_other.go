//go:build !unix

package cluster

import (
	"errors"
	"os"
)

func suspend(*os.Process) (resume func() error, err error) {
	return nil, errors.New("a cluster check pauses processes, which takes a Unix system")
}
