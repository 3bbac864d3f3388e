package node

import (
	"crypto/ed25519"
	"encoding/json"
	"net/http"
	"os"
	"strings"
	"testing"

	"casanova/impl/app/ledger"
	"casanova/impl/client"
	"casanova/impl/internal/home"
)

func TestEveryRouteRefusesABadQuery(t *testing.T) {
	c := newCommittee(t, Network{}, 0)
	for _, route := range []string{
		"PUT /v1/keys/k", "GET /v1/keys/k", "POST /v1/transactions", "GET /v1/transactions/0", "GET /v1/indexes/k",
		"GET /v1/accounts/0", "GET /v1/blocks", "GET /v1/evidence", "GET /v1/health", "GET /v1/status",
		"GET /metrics", "GET /openapi.yaml", "GET /v1/decisions",
	} {
		method, path, _ := strings.Cut(route, " ")
		for query, cause := range map[string]string{
			"timeout=1s&afer=3":     "afer",
			"timeout=1s&timeout=2s": "more than once",
			"timeout=3-%zz":         "malformed",
			"timeout=1s;a=b":        "malformed",
			"timeout=soon":          "like 5s",
		} {
			if path == "/v1/decisions" {
				query += "&follow=false"
			}
			status, _, body := c.raw(0, method, path+"?"+query, "", nil)
			if status != 400 || !strings.Contains(body, cause) {
				t.Errorf("%s?%s: got %d %.80s, want 400 %q", route, query, status, body, cause)
			}
		}
	}
	if status, _, body := c.raw(0, "GET", "/v1/decisions?after=&follow=false&timeout=950ms", "", nil); status != 200 {
		t.Errorf("what the client library sends gets %d %s", status, body)
	}
}

func TestAPathWithoutItsKeyIsNotRedirected(t *testing.T) {
	c := newCommittee(t, Network{}, 0)
	c.api[0].HTTP.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	for _, route := range []string{"GET /v1/keys", "PUT /v1/keys", "GET /v1/indexes"} {
		method, path, _ := strings.Cut(route, " ")
		if status, _, _ := c.raw(0, method, path, "", nil); status/100 == 3 {
			t.Errorf("%s: got %d", route, status)
		}
	}
}

func TestClientsCannotUseAnAccountThatNobodyOwns(t *testing.T) {
	b := newBank(t)
	ann := b.accounts[0]
	// Under ZIP 215, 64 zero bytes are a signature of anything by a key of small order.
	theft := ledger.Payment{To: ann}.Sign(b.network, b.keys[ann])
	clear(theft[len(theft)-ed25519.SignatureSize:])
	for cause, tx := range map[string][]byte{
		"sender":      theft,
		"small order": b.sign(ledger.Payment{From: ann, Amount: 5}),
		"not a point": b.sign(ledger.Payment{From: ann, To: ledger.Account{2}, Amount: 5}),
	} {
		_, err := b.api[0].Submit(t.Context(), [][]byte{tx}, client.ForNothing)
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if _, err := b.api[0].Account(t.Context(), ledger.Account{}.String()); codeOf(err) != "bad_request" {
		t.Errorf("reading the zero account gives %v", err)
	}
}

func TestANewGenesisFundsNoAccountThatNobodyOwns(t *testing.T) {
	settings, _ := json.Marshal(ledger.Settings{Balances: map[ledger.Account]uint64{{}: 1}})
	network := Network{Application: ledger.Name, Settings: settings}
	_, err := Init(t.TempDir(), network, []Member{{Name: "a", Address: "a:1"}})
	if err == nil || !strings.Contains(err.Error(), "small order") {
		t.Errorf("got %v", err)
	}
}

func TestAnExistingGenesisOpensWithWhatANewOneRefuses(t *testing.T) {
	c := newCommittee(t, Network{})
	h, _ := home.Read(c.dirs[0])
	h.Genesis.Validators[1].Name, h.Genesis.Validators[1].Key = " dan ", strings.Repeat("0", 64)
	h.Genesis.Application = ledger.Name
	h.Genesis.Settings, _ = json.Marshal(ledger.Settings{Balances: map[ledger.Account]uint64{{}: 1, {2}: 1}})
	genesis, _ := json.Marshal(h.Genesis)
	os.WriteFile(h.Path(home.GenesisFile), genesis, 0o644)
	c.start(0)
}

func TestATokenFileMayBeUTF16(t *testing.T) {
	h := &home.Home{Dir: t.TempDir(), Config: home.Config{TokenFile: "token"}}
	text := strings.Repeat("t\x00", 16) + "\r\x00\n\x00"
	os.WriteFile(h.Path("token"), []byte("\xff\xfe"+text), 0o600)
	if token, err := h.Token(); token != strings.Repeat("t", 16) {
		t.Errorf("got %q, %v", token, err)
	}
	os.WriteFile(h.Path("token"), []byte(text), 0o600)
	if _, err := h.Token(); err == nil || !strings.Contains(err.Error(), "byte-order mark") {
		t.Errorf("without a mark: %v", err)
	}
}
