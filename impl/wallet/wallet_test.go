package wallet

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAWalletOfVersion1Opens(t *testing.T) {
	sample, _ := os.ReadFile("testdata/wallet-1.json")
	path := filepath.Join(t.TempDir(), "wallet")
	os.WriteFile(path, sample, 0o600)
	if w, err := Open(path); err != nil || w.Account().String() != "e6a2198ed2074195f5c11182aa5d64549b67e55ef38c7756bd38be8f215c8bf7" {
		t.Fatal(w, err)
	}
}
