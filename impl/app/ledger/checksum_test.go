package ledger

import (
	"bytes"
	"crypto/ed25519"
	"strings"
	"testing"
)

func TestBothFormsOfAnAccountParse(t *testing.T) {
	for seed := range byte(32) {
		account := Account(ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, 32))[32:])
		for _, text := range []string{account.String(), account.Checksummed(), strings.ToUpper(account.Checksummed())} {
			if got, err := ParseAccount(text); got != account {
				t.Errorf("%s gives %s, %v", text, got, err)
			}
		}
	}
}

func TestAMistypedDigitIsCaught(t *testing.T) {
	// People keep this form, so it must never change.
	const checksummed = "cas_e6a2198ed2074195f5c11182aa5d64549b67e55ef38c7756bd38be8f215c8bf79e3d2437"
	account, err := ParseAccount(checksummed)
	if err != nil {
		t.Fatal(err)
	}
	missed := func(text string) (count int) {
		for at := range text {
			for _, digit := range "0123456789abcdef" {
				typed := text[:at] + string(digit) + text[at+1:]
				if _, err := ParseAccount(typed); err == nil && typed != text {
					count++
				}
			}
		}
		return count
	}
	if count := missed(checksummed); count > 0 {
		t.Errorf("the checksum misses %d mistakes", count)
	}
	if count, all := missed(account.String()), 64*15; count > all/10 {
		t.Errorf("plain hexadecimal misses %d of %d mistakes", count, all)
	}
}
