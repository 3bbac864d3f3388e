package world

import (
	"casanova/impl/core"
	"casanova/traces"
)

type Machine = machine

// Sabotaged makes worlds whose cores pass through wrap.
func Sabotaged(wrap func(*core.Core, core.Config) Machine) func(traces.Trace) *World {
	return func(setup traces.Trace) *World {
		return newWorld(setup, func(config core.Config, store core.Store) (machine, error) {
			c, err := core.Open(config, store)
			return wrap(c, config), err
		})
	}
}
