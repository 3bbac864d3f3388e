package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Inspect finds what would make Open fail, and changes nothing. If there is a log, it calls
// check with a read-only store, whose State is nil if there is no state.
func Inspect(o Options, check func(*Store) error) error {
	hasLog, logErr := o.exists("log")
	hasState, stateErr := o.exists("state")
	switch {
	case logErr != nil || stateErr != nil:
		return errors.Join(logErr, stateErr)
	case !hasLog && hasState:
		return fmt.Errorf("%s is damaged: it has a state but no log; %s", o.Dir, LogRemedy)
	case !hasLog:
		return nil
	}
	return ReadLog(o, func(log *Log) error {
		if !hasState {
			return check(&Store{Log: log, monitor: log.monitor})
		}
		state, err := openState(o, log.monitor, true)
		if err != nil {
			return err
		}
		return errors.Join(check(&Store{Log: log, State: state, monitor: log.monitor}), state.close())
	})
}

// exists reports whether a database has been made. Pebble would take one that has lost
// its marker for a new one, and delete its files.
func (o Options) exists(name string) (bool, error) {
	dir := o.fs().PathJoin(o.Dir, name)
	files, err := o.fs().List(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, fmt.Errorf("cannot open %s: %w", dir, err)
	}
	if slices.ContainsFunc(files, func(file string) bool { return strings.HasPrefix(file, "marker.manifest.") }) {
		return true, nil
	}
	hasRecords := func(file string) bool { return strings.HasSuffix(file, ".sst") || strings.HasSuffix(file, ".log") }
	if slices.ContainsFunc(files, hasRecords) {
		return false, fmt.Errorf("%s is damaged: it has records but no file marker.manifest.*; %s",
			dir, remedyFor(name))
	}
	return false, nil
}

func remedyFor(database string) string {
	if database == "state" {
		return StateRemedy
	}
	return LogRemedy
}

// Databases are the entries of a store's directory. The log comes first, since it is a valid
// store without the state.
var Databases = []string{"log", "state"}

// Exists reports whether dir may have any part of a store.
func Exists(dir string) bool {
	return slices.ContainsFunc(Databases, func(name string) bool {
		_, err := os.Lstat(filepath.Join(dir, name))
		return !errors.Is(err, fs.ErrNotExist)
	})
}
