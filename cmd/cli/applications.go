package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	registerapp "casanova/impl/app/register"
	"casanova/impl/node"
)

// applicationNames lists the built-in applications and those given to Main, with the default first.
func (c *console) applicationNames() []string {
	builtIn, own := []string{registerapp.Name, ledger.Name, records.Name}, slices.Sorted(maps.Keys(c.applications))
	if len(own) == 1 {
		return append(own, builtIn...)
	}
	return append(builtIn, own...)
}

func (c *console) nodeOptions(dir string) node.Options {
	return node.Options{Dir: dir, Applications: c.applications}
}

// ownSettings reads the settings of an application given to Main, and has its factory check them.
// The path may be empty. For a built-in application it returns nil.
func (c *console) ownSettings(name, path string) (settings json.RawMessage, err error) {
	factory := c.applications[name]
	switch {
	case factory == nil && path != "":
		return nil, errors.New("--settings is for an application of your own")
	case factory == nil:
		return nil, nil
	case path != "":
		settings, err = os.ReadFile(path)
		if err == nil && !json.Valid(settings) {
			err = fmt.Errorf("%s is not JSON in UTF-8 without a byte-order mark", path)
		}
		if err != nil {
			return nil, err
		}
	}
	if _, err := factory(app.NetworkID{}, settings); err != nil {
		return nil, fmt.Errorf("the settings of %s: %w", name, err)
	}
	return settings, nil
}
