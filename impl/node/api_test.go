package node

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"casanova/impl/app/records"
	"casanova/impl/client"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/spec"
)

func (c *committee) raw(v int, method, path, body string, headers map[string]string) (int, http.Header, string) {
	c.t.Helper()
	request, _ := http.NewRequest(method, c.api[v].URL+path, strings.NewReader(body))
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	request.Host = headers["Host"]
	response, err := c.api[v].HTTP.Do(request)
	if err != nil {
		c.t.Fatal(err)
	}
	defer response.Body.Close()
	reply, _ := io.ReadAll(response.Body)
	return response.StatusCode, response.Header, string(reply)
}

func TestBadRequestsNameTheirCauseAndChangeNothing(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	for _, bad := range []struct {
		method, path, body, header string
		status                     int
		cause                      string
	}{
		{"PUT", "/v1/keys/k", "v", "Origin=http://page.example", 403, "web pages"},
		{"GET", "/v1/keys/k", "", "Sec-Fetch-Site=cross-site", 403, "web pages"},
		{"GET", "/v1/keys/k", "", "Host=page.example", 403, "Host header"},
		{"PUT", "/v1/keys/", "v", "", 400, "empty"},
		{"PUT", "/v1/keys/a//k", "v", "", 400, "percent-encode"},
		{"PUT", "/v1/keys/%FF", "v", "", 400, "UTF-8"},
		{"PUT", "/v1/keys/" + strings.Repeat("k", 257), "v", "", 400, "limit of 256"},
		{"PUT", "/v1/keys/k", strings.Repeat("v", 64<<10+1), "", 413, "limit of 65536"},
		{"PUT", "/v1/keys/k?timeout=2h", "v", "", 400, "timeout"},
		{"DELETE", "/v1/keys/k", "", "", 405, "method"},
		{"GET", "/v2", "", "", 404, "no_route"},
		{"POST", "/v1/transactions", "{", "", 400, "broken JSON"},
		{"POST", "/v1/transactions", "{}", "", 400, "transactions"},
		{"POST", "/v1/transactions", `{"txs": []}`, "", 400, "unknown field"},
		{"POST", "/v1/transactions", `{"transactions": ["AAFrdg==", "*"]}`, "", 400, "transaction 1 is not a base64"},
		{"POST", "/v1/transactions", `{"transactions": ["AAFrdg==", "AA=="]}`, "", 400, "transaction 1: "},
		{"POST", "/v1/transactions", `{"transactions": [` + strings.Repeat(`"",`, 4096) + `""]}`,
			"", 400, "limit of 4096"},
		{"POST", "/v1/transactions?wait=long", "", "", 400, "wait"},
		{"GET", "/v1/transactions/xyz?index=k", "", "", 400, "hexadecimal"},
		{"GET", "/v1/accounts/00", "", "", 400, "runs register"},
		{"GET", "/v1/blocks?from=-1", "", "", 400, "number"},
		{"GET", "/v1/decisions?after=x", "", "", 400, "cursor"},
		{"GET", "/v1/decisions?after=9-1", "", "", 410, "another validator"},
	} {
		headers := map[string]string{}
		if name, value, found := strings.Cut(bad.header, "="); found {
			headers[name] = value
		}
		status, _, body := c.raw(0, bad.method, bad.path, bad.body, headers)
		if status != bad.status || !strings.Contains(body, bad.cause) {
			t.Errorf("%s %.40s: got %d %s, want %d %q", bad.method, bad.path, status, body, bad.status, bad.cause)
		}
	}
	c.expect(0, "k", "")
	if c.status(0).Blocks > 0 {
		t.Error("a refused request made a block")
	}
}

func TestOverloadGets429(t *testing.T) {
	// The side consensus keeps blocks an interval apart, so the queue cannot drain.
	c := newCommittee(t, Network{Protocol: spec.ConflictAttest, BlockInterval: home.MaxInterval}, 0, 1, 2)
	c.raw(0, "PUT", "/v1/keys/k?timeout=20ms", "v", nil)
	for batch := range 200 {
		results, err := c.api[0].Submit(t.Context(), writes(fmt.Sprint(batch), 4096), client.ForNothing)
		refusal, _ := err.(*client.Error)
		isBusy := refusal != nil && refusal.Code == client.CodeBusy && refusal.RetryAfter > 0
		if isBusy && results[4095].State == client.Refused {
			return
		} else if err != nil {
			t.Fatal(err)
		}
	}
	t.Fatal("the queue has no bound")
}

func TestStatusAndTheStreamAcrossARestart(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	results := c.submit(0, client.ForOutcome, write("a", "1"), write("b", "2"), write("a", "rival"))
	for at, want := range []client.State{client.Won, client.Won, client.Lost} {
		looked, err := c.api[0].Transaction(t.Context(), results[at].Index, results[at].ID)
		if results[at].State != want || results[at].Outcome != spec.Accepted || looked != results[at] {
			t.Fatalf("got %+v and %+v, %v", results[at], looked, err)
		}
	}
	var first client.Decision
	for first = range c.api[0].Decisions(t.Context(), "", false) {
		break
	}
	c.stop(0)
	c.start(0)
	seen := first.Index
	for d, err := range c.api[0].Decisions(t.Context(), first.Cursor, true) {
		seen += d.Index
		if err != nil || d.Index == "c" {
			break
		}
		c.put(1, "c", "3")
	}
	if seen != "abc" || string(first.Data) != string(write("a", "1")) || first.ID != results[0].ID ||
		*first.Round != spec.FastRound {
		t.Fatalf("saw %q, starting with %+v", seen, first)
	}
}

func TestEveryDocumentedRouteIsServed(t *testing.T) {
	c := newCommittee(t, Network{Application: records.Name}, 0, 1, 2)
	_, _, file := c.raw(0, "GET", "/openapi.yaml", "", nil)
	path := ""
	for _, match := range regexp.MustCompile(`(?m)^  (/\S+):$|^    (get|put|post):$`).FindAllStringSubmatch(file, -1) {
		if match[1] != "" {
			path = match[1]
			continue
		}
		status, _, body := c.raw(0, strings.ToUpper(match[2]), path+"?follow=false", "", nil)
		if status == 405 || strings.Contains(body, `"no_route"`) {
			t.Errorf("%s %s is not served", match[2], path)
		}
	}
	_, _, metrics := c.raw(0, "GET", "/metrics", "", nil)
	routes := map[string]bool{"GET /metrics": true}
	for _, route := range regexp.MustCompile(`route="([^"]+)"`).FindAllStringSubmatch(metrics, -1) {
		routes[route[1]] = true
	}
	if len(routes) != 22 {
		t.Errorf("reached %v", routes)
	}
}

func TestAnAPIBeyondLoopbackNeedsTLSAndAToken(t *testing.T) {
	c := newCommittee(t, Network{})
	h, _ := home.Read(c.dirs[0])
	save := func(config home.Config) { jsonfile.Replace(h.Path(home.ConfigFile), 0o644, config) }
	exposed := []home.Config{
		{API: "0.0.0.0:7700"}, {API: ":7700", TokenFile: "token"},
		{API: "host.example:7700", TLSCert: "c", TLSKey: "k"},
	}
	for _, config := range exposed {
		config.Format, config.Listen = h.Config.Format, h.Config.Listen
		save(config)
		if _, err := home.Read(h.Dir); err == nil || !strings.Contains(err.Error(), "is not loopback") {
			t.Errorf("%+v gives %v", config, err)
		}
	}
	borrowed := httptest.NewTLSServer(nil)
	borrowed.Close()
	key, _ := x509.MarshalPKCS8PrivateKey(borrowed.TLS.Certificates[0].PrivateKey)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: borrowed.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	os.WriteFile(filepath.Join(h.Dir, "api.pem"), both, 0o600)
	os.WriteFile(filepath.Join(h.Dir, "token"), []byte("sixteen-characters\r\n"), 0o600)
	h.Config.TLSCert, h.Config.TLSKey, h.Config.TokenFile = "api.pem", "api.pem", "token"
	save(h.Config)
	c.start(0, 1, 2)
	if _, err := c.api[0].Status(t.Context()); err == nil {
		t.Error("plain HTTP is served")
	}
	roots := x509.NewCertPool()
	roots.AddCert(borrowed.Certificate())
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}
	c.api[0] = &client.Client{URL: h.URL(), HTTP: &http.Client{Transport: transport}}
	for _, c.api[0].Token = range []string{"", "sixteen-characterz"} {
		if _, _, err := c.api[0].Put(t.Context(), "k", []byte("intruder")); codeOf(err) != "unauthorized" {
			t.Errorf("the token %q gives %v", c.api[0].Token, err)
		}
	}
	c.api[0].Token = "sixteen-characters"
	if c.put(0, "k", "v") != "v" {
		t.Error("a refused write took effect")
	}
	if len(exported(t, h.Dir)) == 0 {
		t.Error("the export is empty")
	}
	// Whoever answers at that address with another certificate is not given the token.
	renewCertificate(t, h.Path("other.pem"))
	h.Config.TLSCert, h.Config.TLSKey = "other.pem", "other.pem"
	save(h.Config)
	err := Export(t.Context(), Options{Dir: h.Dir}, nil)
	if err == nil || !strings.Contains(err.Error(), "another certificate") {
		t.Errorf("with another certificate, the export gives %v", err)
	}
}
