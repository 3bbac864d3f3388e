package cli

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
)

// The API says that a request is safe to repeat, which a second wallet pay is not.
func TestATimedOutPaymentSaysWhetherItWasSent(t *testing.T) {
	file := filepath.Join(t.TempDir(), "wallet")
	casanova(t, "", "wallet", "new", file).expect(t, exitHolds)
	for slowRoute, advice := range map[string]string{
		"/v1/indexes/":     "paid nothing",
		"/v1/transactions": "add --sequence 4",
	} {
		validator := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch {
			case strings.HasPrefix(r.URL.Path, slowRoute):
				const timedOut = `{"error": {"code": "outcome_unknown", "message": "safe to repeat"}}`
				http.Error(w, timedOut, http.StatusGatewayTimeout)
			case strings.HasPrefix(r.URL.Path, "/v1/indexes/"):
				http.Error(w, `{"error": {"code": "not_found"}}`, http.StatusNotFound)
			default:
				fmt.Fprintf(w, `{"balance": 9, "next": 4, "network": "%064d"}`, 0)
			}
		}))
		o := casanova(t, "", "wallet", "pay", file, "--to", file, "--amount", "1", "--api", validator.URL).
			expect(t, exitInconclusive, advice)
		validator.Close()
		if strings.Contains(o.err, "safe to repeat") {
			t.Error(o.err)
		}
	}
}
