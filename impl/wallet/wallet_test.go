package wallet

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"casanova/impl/app/ledger"
	"casanova/impl/client"
)

func TestPayRefusesARecipientOfSmallOrderBeforeAskingAValidator(t *testing.T) {
	w, _ := Create(filepath.Join(t.TempDir(), "wallet"))
	_, _, err := w.Pay(t.Context(), &client.Client{}, ledger.Account{}, 5, nil)
	if err == nil || !strings.Contains(err.Error(), "small order") {
		t.Errorf("got %v", err)
	}
}

func TestAWalletOfVersion1Opens(t *testing.T) {
	sample, _ := os.ReadFile("testdata/wallet-1.json")
	path := filepath.Join(t.TempDir(), "wallet")
	os.WriteFile(path, sample, 0o600)
	const want = "e6a2198ed2074195f5c11182aa5d64549b67e55ef38c7756bd38be8f215c8bf7"
	if w, err := Open(path); err != nil || w.Account().String() != want {
		t.Fatal(w, err)
	}
}
