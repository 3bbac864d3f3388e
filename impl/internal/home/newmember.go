package home

import (
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"casanova/impl/internal/curve"
)

// ValidateNew is Validate for a member that is being entered. It is stricter,
// since a name and a key are for life, while existing genesis files must still open.
func (m Member) ValidateNew() error {
	if err := m.Validate(); err != nil {
		return err
	}
	if !isVisible(m.Name) {
		return fmt.Errorf("a validator's name must be UTF-8 without spaces or invisible characters, unlike %+q", m.Name)
	}
	key, _ := hex.DecodeString(m.Key)
	if err := curve.CheckTyped(key); err != nil {
		return fmt.Errorf("the key of validator %q is unusable: %w", m.Name, err)
	}
	return CheckNewAddress(fmt.Sprintf("the address of validator %q", m.Name), m.Address)
}

// CheckNewAddress is CheckAddress for an address that is being entered.
func CheckNewAddress(what, address string) error {
	if !isVisible(address) {
		return fmt.Errorf("%s is %+q; it must have no spaces or invisible characters", what, address)
	}
	return CheckAddress(what, address)
}

func isVisible(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
}
