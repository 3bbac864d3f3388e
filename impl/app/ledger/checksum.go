package ledger

import (
	"fmt"
	"hash/crc32"
	"strings"

	"casanova/impl/internal/curve"
)

const checksumPrefix = "cas_"

// Checksummed is the form for people to pass on: "cas_", the 64 hexadecimal
// digits, and 8 more with the key's CRC-32. No single wrong digit, and no swap of
// neighbouring digits, gives another account.
func (a Account) Checksummed() string {
	return fmt.Sprintf("%s%s%08x", checksumPrefix, a, crc32.ChecksumIEEE(a[:]))
}

// ParseAccount reads an account that someone entered, in either form, and refuses
// one that no wallet can have. UnmarshalText is for stored accounts, and takes any.
func ParseAccount(text string) (Account, error) {
	var account Account
	lower := strings.ToLower(text)
	digits, hasChecksum := strings.CutPrefix(lower, checksumPrefix)
	if hasChecksum {
		digits = digits[:min(len(digits), 2*len(account))]
	}
	err := account.UnmarshalText([]byte(digits))
	if hasChecksum && (err != nil || lower != account.Checksummed()) {
		return Account{}, fmt.Errorf("the account %.90q fails its checksum; look for a typing mistake", text)
	}
	if err != nil {
		return Account{}, fmt.Errorf("an account is 64 hexadecimal digits, or %s and 72, not %.90q",
			checksumPrefix, text)
	}
	if err := curve.CheckTyped(account[:]); err != nil {
		return Account{}, fmt.Errorf("the account %s is unusable: %w", account, err)
	}
	return account, nil
}
