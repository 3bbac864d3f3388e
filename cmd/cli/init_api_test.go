package cli

import (
	"context"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"

	"casanova/impl/node"
)

func TestInitRefusesNamesAndKeysThatAreNotWhatTheySeem(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{" dan ", "d an", "dan\u00a0", "d\u200ban", "dan\xff"} {
		casanova(t, "", "init", "--dir", "dan", "--name", name, "--address", "d:1").expect(t, exitBadInput, "name")
	}
	casanova(t, "", "init", "--dir", "net", "--addresses", "a:1, b:1").expect(t, exitBadInput, "spaces")
	casanova(t, "", "init", "--dir", "dan", "--name", "dan", "--address", "d:1").expect(t, exitHolds)
	card, _ := os.ReadFile("dan/member.json")
	key := regexp.MustCompile(`[0-9a-f]{64}`).FindString(string(card))
	for _, edit := range []struct{ from, to, cause string }{
		{`"dan"`, `" dan "`, "spaces"},
		{key, strings.Repeat("0", 64), "small order"},
		{key, "02" + strings.Repeat("0", 62), "not a point"},
		{`"weight": 1`, `"weight": 1.0`, "whole number"},
	} {
		os.WriteFile("card.json", []byte(strings.Replace(string(card), edit.from, edit.to, 1)), 0o644)
		casanova(t, "", "init", "--dir", "net", "--members", "card.json").
			expect(t, exitBadInput, "card.json", edit.cause)
	}
}

func TestInitLeavesNothingOnAMistakeAboutTheAPI(t *testing.T) {
	t.Chdir(t.TempDir())
	os.WriteFile("short", []byte("short"), 0o600)
	for flags, cause := range map[string]string{
		"--api 0.0.0.0:7700 --new-token":      "--tls-self-signed",
		"--api http://localhost:7700":         "host:port",
		"--api localhost:65535":               "host:port",
		"--api localhost:1,localhost:2":       "one for each",
		"--tls-cert absent --tls-key absent":  "absent",
		"--tls-host a.example":                "--tls-self-signed",
		"--tls-self-signed --tls-host a:7700": "a host name",
		"--token-file short":                  "16 or more",
		"--app ledger --token-file short":     "16 or more",
		"--members a.json --new-token":        "--members",
	} {
		casanova(t, "", strings.Fields("init --dir net "+flags)...).expect(t, exitBadInput, cause)
		if _, err := os.Stat("net"); err == nil {
			t.Fatalf("%s leaves files behind", flags)
		}
	}
}

func TestInitSetsUpAProtectedAPI(t *testing.T) {
	t.Chdir(t.TempDir())
	var addresses [2]string
	var listeners [2]net.Listener
	for at := range listeners {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		listeners[at], addresses[at] = listener, listener.Addr().String()
	}
	url := "https://" + addresses[1]
	casanova(t, "", "init", "--dir", "net", "--addresses", addresses[0], "--api", addresses[1],
		"--tls-self-signed", "--new-token").expect(t, exitHolds, url)
	listeners[0].Close()
	listeners[1].Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	validator, err := node.Start(ctx, node.Options{Dir: "net/v0"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { validator.Wait() })
	watch := []string{"watch", "--no-follow", "--api", url, "--ca", "net/v0/api.crt"}
	casanova(t, "", watch...).expect(t, exitBadInput, "token")
	casanova(t, "", append(watch, "--token-file", "net/v0/token")...).expect(t, exitHolds)

	// PowerShell writes UTF-16.
	os.WriteFile("token", []byte("\xff\xfe"+strings.Repeat("t\x00", 16)+"\r\x00\n\x00"), 0o600)
	casanova(t, "", "init", "--dir", "ann", "--name", "ann", "--address", "a:1", "--api", "127.0.0.1:7443",
		"--tls-cert", "net/v0/api.crt", "--tls-key", "net/v0/api.key", "--token-file", "token").expect(t, exitHolds)
	if token, _ := os.ReadFile("ann/token"); string(token) != strings.Repeat("t", 16)+"\n" {
		t.Errorf("the token is %q", token)
	}
}
