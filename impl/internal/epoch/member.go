package epoch

import (
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"net"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"casanova/impl/internal/curve"
)

// Member is the public side of a validator.
type Member struct {
	Name    string `json:"name"`
	Weight  int64  `json:"weight"`
	Key     string `json:"key"`
	Address string `json:"address"`
}

// PublicKey decodes Key, which must be valid.
func (m Member) PublicKey() ed25519.PublicKey {
	key, _ := hex.DecodeString(m.Key)
	return key
}

// Validate checks what needs no other member.
func (m Member) Validate() error {
	if m.Name == "" || len(m.Name) > 64 || strings.ContainsFunc(m.Name, unicode.IsControl) {
		return fmt.Errorf("a validator's name has 1 to 64 bytes and no control characters, unlike %.80q", m.Name)
	}
	if key, err := hex.DecodeString(m.Key); err != nil || len(key) != ed25519.PublicKeySize {
		return fmt.Errorf("the key of validator %q is not 64 hexadecimal digits", m.Name)
	}
	return CheckAddress(fmt.Sprintf("the address of validator %q", m.Name), m.Address)
}

// CheckAddress requires a host, which may be empty, and a port.
func CheckAddress(what, address string) error {
	_, port, err := net.SplitHostPort(address)
	if number, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || number == 0 {
		return fmt.Errorf("%s is %q; it must look like host:port", what, address)
	}
	return nil
}

// ValidateNew is Validate for a member that is being entered. It is stricter,
// since a name and a key are hard to change, while existing genesis files must still open.
func (m Member) ValidateNew() error {
	if err := m.Validate(); err != nil {
		return err
	}
	if !isVisible(m.Name) {
		return fmt.Errorf("a validator's name must be UTF-8 without spaces or invisible characters, unlike %+q", m.Name)
	}
	if err := curve.CheckTyped(m.PublicKey()); err != nil {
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
	isInvisible := func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }
	return utf8.ValidString(text) && !strings.ContainsFunc(text, isInvisible)
}
