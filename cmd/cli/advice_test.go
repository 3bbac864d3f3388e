package cli

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// serveTLS returns the URL of a server with a new certificate, and that certificate's file.
func serveTLS(t *testing.T, host net.IP, expiry time.Time) (url, ca string) {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{IPAddresses: []net.IP{host}, NotAfter: expiry}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	ca = filepath.Join(t.TempDir(), "ca.pem")
	os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600)
	server := httptest.NewUnstartedServer(nil)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}}
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	return server.URL, ca
}

func serveReply(t *testing.T, status int, body string, header http.Header) (url string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		for name, values := range header {
			w.Header()[name] = values
		}
		w.WriteHeader(status)
		io.WriteString(w, body)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestEveryClientCommandSaysWhyNoValidatorAnswered(t *testing.T) {
	wallet, token := filepath.Join(t.TempDir(), "wallet"), filepath.Join(t.TempDir(), "token")
	casanova(t, "", "wallet", "new", wallet).expect(t, exitHolds)
	os.WriteFile(token, []byte(inUTF16("sixteen-characters", false)), 0o600)
	loopback, tomorrow := net.IPv4(127, 0, 0, 1), time.Now().AddDate(0, 0, 1)
	secure, _ := serveTLS(t, loopback, tomorrow)
	expired, expiredCA := serveTLS(t, loopback, time.Unix(1, 0))
	misnamed, misnamedCA := serveTLS(t, net.IPv6loopback, tomorrow)
	page := serveReply(t, 200, "<h1>Log in</h1>", nil)
	cutOff := serveReply(t, 200, "{", http.Header{"Content-Length": {"9"}, "Content-Type": {"application/x-ndjson"}})
	const hostile = `{"error":{"code":"forbidden","message":"\u001b[2J"}}`
	escapes := serveReply(t, 403, hostile, http.Header{"X-Content-Type-Options": {"nosniff"}})
	for name, c := range map[string]struct {
		flags  []string
		code   exitCode
		advice string
	}{
		"redirect":     {[]string{serveReply(t, 301, "", http.Header{"Location": {page}})}, exitBadInput, "redirects"},
		"page":         {[]string{page}, exitBadInput, "not a validator's"},
		"404":          {[]string{serveReply(t, 404, "none", nil)}, exitBadInput, "not a validator's"},
		"409":          {[]string{serveReply(t, 409, "taken", nil)}, exitBadInput, "not a validator's"},
		"502":          {[]string{serveReply(t, 502, "down", nil)}, exitInconclusive, "proxy"},
		"cut":          {[]string{cutOff}, exitInconclusive, "cut off"},
		"escapes":      {[]string{escapes}, exitBadInput, "\uFFFD[2J"},
		"no --ca":      {[]string{secure}, exitBadInput, "with --ca"},
		"wrong --ca":   {[]string{secure, "--ca", misnamedCA}, exitBadInput, "with --ca"},
		"expired":      {[]string{expired, "--ca", expiredCA}, exitBadInput, "Renew"},
		"another host": {[]string{misnamed, "--ca", misnamedCA}, exitBadInput, "another host"},
		"http on TLS":  {[]string{strings.Replace(secure, "https", "http", 1)}, exitBadInput, "use https://"},
		"https on TCP": {[]string{strings.Replace(page, "http", "https", 1)}, exitBadInput, "with http://"},
		"a fragment":   {[]string{page + "/#"}, exitBadInput, "--api must"},
		"UTF-16 token": {[]string{page, "--token-file", token}, exitBadInput, "UTF-16"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, command := range [][]string{
				{"put", "k", "v"}, {"get", "k"}, {"status"}, {"watch"}, {"watch", "--no-follow"}, {"keys"},
				{"wallet", "balance", wallet}, {"wallet", "pay", wallet, "--to", wallet, "--amount", "1"},
			} {
				t.Log(command)
				o := casanova(t, "", slices.Concat(command, []string{"--timeout=1m", "--api"}, c.flags)...)
				if o.expect(t, c.code, c.advice).out != "" {
					t.Errorf("it printed %q", o.out)
				}
			}
		})
	}
}
