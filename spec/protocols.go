package spec

import (
	"fmt"
	"slices"
	"strings"
)

// Protocol is one of the paper's four. The zero value is Casanova. As text, in
// flags and in JSON, it is its name.
type Protocol uint8

const (
	// Casanova settles conflicts by ballots in the DAG: Algorithm 4.
	Casanova Protocol = iota
	// Attest records transactions, and decides nothing: Algorithm 1.
	Attest
	// ConflictAttest decides by the side consensus alone: Algorithm 2.
	ConflictAttest
	// ConflictExclude needs the side consensus only for conflicts: Algorithm 3.
	ConflictExclude
)

var protocolNames = []string{"casanova", "attest", "conflict-attest", "conflict-exclude"}

// Protocols lists the four in the paper's order, each building on the last.
func Protocols() []Protocol { return []Protocol{Attest, ConflictAttest, ConflictExclude, Casanova} }

// ParseProtocol returns the protocol of this name.
func ParseProtocol(name string) (Protocol, error) {
	return parseName[Protocol]("protocol", protocolNames, name)
}

func (p Protocol) String() string { return nameOf(protocolNames, p) }

// MarshalText implements encoding.TextMarshaler.
func (p Protocol) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Protocol) UnmarshalText(text []byte) (err error) {
	*p, err = ParseProtocol(string(text))
	return err
}

// Carries reports whether the protocol's blocks may have messages of a kind.
func (p Protocol) Carries(kind MessageKind) bool {
	return p == ConflictAttest && kind <= Request || p == ConflictExclude && kind < Request
}

func parseName[T ~uint8](what string, names []string, name string) (T, error) {
	if at := slices.Index(names, name); at >= 0 {
		return T(at), nil
	}
	return 0, fmt.Errorf("unknown %s %q; use one of %s", what, name, strings.Join(names, ", "))
}

func nameOf[T ~uint8](names []string, value T) string {
	if int(value) < len(names) {
		return names[value]
	}
	return fmt.Sprintf("number %d", uint8(value))
}
