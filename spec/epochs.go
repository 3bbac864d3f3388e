package spec

import (
	"fmt"
	"strings"
)

// reservedPrefix starts the indexes of epochs.md. A validator takes no index with a control
// character from a client.
const reservedPrefix = "\x00casanova/"

// ChangeIndex is the index whose winner is the settings that follow an epoch.
func ChangeIndex(epoch int) Index { return Index(fmt.Sprint(reservedPrefix, "change/", epoch)) }

// CutIndex is the index whose winner ends an epoch. A transaction of it has the id of a block.
func CutIndex(epoch int) Index { return Index(fmt.Sprint(reservedPrefix, "cut/", epoch)) }

// IsReserved reports whether an index belongs to the protocol, and to no application.
func (i Index) IsReserved() bool { return strings.HasPrefix(string(i), reservedPrefix) }

// CheckReserved refuses a reserved index under a protocol whose committee is fixed.
func (c Committee) CheckReserved(i Index) error {
	if c.Protocol != Casanova && i.IsReserved() {
		return fmt.Errorf("index %q is for changing the committee, which protocol %s cannot do", i, c.Protocol)
	}
	return nil
}
