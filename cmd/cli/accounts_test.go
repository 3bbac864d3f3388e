package cli

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"
)

// newWallet returns the plain and the checksummed form of the wallet's account.
func newWallet(t *testing.T, file string) (plain, checksummed string) {
	t.Helper()
	o := casanova(t, "", "wallet", "new", file).expect(t, exitHolds)
	if !regexp.MustCompile(`^[0-9a-f]{64}\n$`).MatchString(o.out) {
		t.Fatalf("scripts capture %q", o.out)
	}
	return strings.TrimSpace(o.out), regexp.MustCompile(`cas_\w+`).FindString(o.err)
}

func TestOpeningBalancesTakeEveryFormOfAnAccountOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	plain, checksummed := newWallet(t, "ann.wallet")
	for _, form := range []string{plain, "ann.wallet", checksummed} {
		dir := t.TempDir()
		initWith := []string{"init", "--dir", dir, "--app", "ledger", "--balance", form + "=0100"}
		casanova(t, "", append(initWith, "--balance", plain+"=1")...).expect(t, exitBadInput, "more than once")
		casanova(t, "", initWith...).expect(t, exitHolds)
		if genesis, _ := os.ReadFile(dir + "/v0/genesis.json"); !strings.Contains(string(genesis), plain+`": 100`) {
			t.Errorf("%s gives %s", form, genesis)
		}
	}
}

func TestAPaymentNamesItsAmountAndRefusesBadAccounts(t *testing.T) {
	t.Chdir(t.TempDir())
	plain, checksummed := newWallet(t, "w")
	validator := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/v1/indexes/") {
			http.Error(w, `{"error": {"code": "not_found"}}`, http.StatusNotFound)
			return
		}
		const reply = `{"balance": 999, "next": 0, "network": "%064d", ` +
			`"results": [{"state": "won", "outcome": "accepted"}]}`
		fmt.Fprintf(w, reply, 0)
	}))
	defer validator.Close()
	pay := func(to string, flags ...string) outcome {
		args := []string{"wallet", "pay", "w", "--to", to, "--amount", "0100", "--api", validator.URL}
		return casanova(t, "", append(args, flags...)...)
	}
	pay(strings.Repeat("0", 64)).expect(t, exitBadInput, "small order")
	pay("02"+strings.Repeat("0", 62)).expect(t, exitBadInput, "not a point")
	pay("cas_"+plain+"00000000").expect(t, exitBadInput, "checksum")
	pay(checksummed, "--json").expect(t, exitHolds, `"state":"won"`, `"amount":100`, `"to":"`+plain)
	if o := pay(plain).expect(t, exitHolds, "Paid 100 to "+checksummed); o.out != "payment 0: accepted\n" {
		t.Errorf("scripts capture %q", o.out)
	}
	casanova(t, "", "wallet", "account", "w", "--checksum").expect(t, exitHolds, checksummed)
}
