package signed

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"casanova/impl/app"
	"casanova/spec"
)

// A block over any of these limits is invalid.
const (
	MaxBlockBytes = 6 << 20
	// MaxLoad bounds the sum of a block's transactions, as load counts them.
	MaxLoad    = 2 << 20
	maxParents = 16384

	itemLoad = 128
	// voteBytes is the room for ballots and messages, and ballotBytes the most
	// that one takes without its evidence.
	voteBytes   = 3 << 20
	ballotBytes = app.MaxIndexBytes + 48
)

// load is a transaction's size, as MaxLoad counts it. It is never more than the core charges
// its queue, so a queue bounded by MaxLoad always makes a valid block.
func load(tx *spec.Transaction) int {
	size := itemLoad + len(tx.Index) + len(tx.Data)
	for _, d := range tx.After {
		size += itemLoad + len(d.Index)
	}
	return size
}

// MaxBallots is the highest max_ballots with which every own block fits.
func MaxBallots(protocol spec.Protocol, validators int) int {
	perIndex := ballotBytes
	if protocol.Carries(spec.Decide) {
		perIndex = 3*ballotBytes + 2*validators*idBytes
	}
	return min(spec.DefaultMaxBallots, voteBytes/perIndex)
}

// CheckIndex says why no transaction can have this index, or returns nil.
func CheckIndex(i spec.Index) error {
	switch {
	case i == "":
		return errors.New("the key or index is empty")
	case len(i) > app.MaxIndexBytes:
		return fmt.Errorf("the key or index has %d bytes, over the limit of %d", len(i), app.MaxIndexBytes)
	case isPlainASCII(i):
		return nil
	case !utf8.ValidString(string(i)) || strings.ContainsFunc(string(i), unicode.IsControl):
		return fmt.Errorf("the key or index %q must be UTF-8 without control characters", i)
	}
	return nil
}

func isPlainASCII(i spec.Index) bool {
	for at := range len(i) {
		if i[at] < ' ' || i[at] > '~' {
			return false
		}
	}
	return true
}
