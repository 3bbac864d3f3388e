package cli

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestOperatorsKeepTheirOwnKeys(t *testing.T) {
	t.Chdir(t.TempDir())
	casanova(t, "", "init", "--dir", "ann", "--name", "ann", "--address", "a.example:7800", "--weight", "3").
		expect(t, exitHolds, "member.json")
	casanova(t, "", "init", "--dir", "bob", "--name", "bob", "--address", "b.example:7800").expect(t, exitHolds)
	casanova(t, "", "export", "--dir", "ann").expect(t, exitBadInput, "has no genesis.json")
	casanova(t, "", "init", "--dir", "x", "--members", "ann/member.json,ann/member.json").
		expect(t, exitBadInput, "two validators")
	casanova(t, "", "init", "--dir", "x", "--members", "ann/validator.key").expect(t, exitBadInput, "casanova-member/1")
	casanova(t, "", "init", "--dir", "ann", "--members", "ann/member.json,bob/member.json").
		expect(t, exitHolds, "genesis.json")
	casanova(t, "", "export", "--dir", "ann").expect(t, exitBadInput, "no blocks yet")
	genesis, _ := os.ReadFile("ann/genesis.json")
	if !strings.Contains(string(genesis), `"f": 1`) || strings.Contains(string(genesis), "secret") {
		t.Fatalf("%s", genesis)
	}
}

func TestInitReplacesNothingAndLeavesNothingOnAMistake(t *testing.T) {
	t.Chdir(t.TempDir())
	for flags, cause := range map[string]string{
		"--validators 0":                "from 1 to 256",
		"--addresses a.example":         "host:port",
		"--addresses a:1,a:1":           "both have the address",
		"--block-interval 2m":           "block interval",
		"--app ledger --balance ann=1":  "64 hexadecimal digits",
		"--balance ann=1":               "needs --app ledger",
		"--name ann":                    "--address",
		"--protocol pbft":               "pbft",
		"--validators 4 --addresses :1": "together",
	} {
		casanova(t, "", strings.Fields("init --dir net "+flags)...).expect(t, exitBadInput, cause)
		if _, err := os.Stat("net"); err == nil {
			t.Fatalf("%s leaves files behind", flags)
		}
	}
	casanova(t, "", "init", "--dir", "net").expect(t, exitHolds, filepath.Join("net", "v3"))
	casanova(t, "", "devnet", "--api-port=0", "--dir", filepath.Join("net", "v0")).
		expect(t, exitBadInput, "one validator's directory")
	casanova(t, "", "node", "--dir", "net").expect(t, exitBadInput, filepath.Join("net", "v0"))
	casanova(t, "", "node", "--dir", "absent").expect(t, exitBadInput, "no directory absent")
	casanova(t, "", "init", "--dir", "small", "--validators", "3").
		expect(t, exitHolds, "takes four", "http://127.0.0.1:7702")
	key := filepath.Join("net", "v0", "validator.key")
	before, _ := os.ReadFile(key)
	casanova(t, "", "init", "--dir", "net").expect(t, exitBadInput, "left as it is")
	after, _ := os.ReadFile(key)
	info, _ := os.Stat(key)
	wrongMode := runtime.GOOS != "windows" && info.Mode().Perm() != 0o600
	if string(before) != string(after) || wrongMode {
		t.Fatal("the key changed, or has mode", info.Mode())
	}
}
