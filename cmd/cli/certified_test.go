//go:build unix

package cli

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"casanova/impl/app"
	registerapp "casanova/impl/app/register"
)

// verifying runs a client command that asks a liar and a dead validator before a correct one.
func (d runningDevnet) verifying(t *testing.T, args ...string) outcome {
	liar := serveReply(t, 200, `{"format": "casanova-certificate/1", "signatures": []}`, nil)
	apis := strings.Join([]string{liar, serveReply(t, 502, "", nil), d.Validators[0].API}, ",")
	return casanova(t, "", append(args, "--api", apis, "--genesis", d.genesis(), "--timeout", "1m")...)
}

func (d runningDevnet) genesis() string { return filepath.Join(d.Validators[0].Dir, "genesis.json") }

func TestACertificateIsSavedAndVerifiedOffline(t *testing.T) {
	t.Chdir(t.TempDir())
	d := startDevnet(t, "net")
	d.verifying(t, "get", "owner", "--certificate", "none.json").expect(t, exitViolated, "no value")
	d.verifying(t, "put", "owner", "ann", "--certificate", "owner.json").expect(t, exitHolds, "ann")
	d.verifying(t, "put", "owner", "bob", "--certificate", "owner.json").expect(t, exitViolated, "ann")
	casanova(t, "", "get", "owner", "--genesis", d.genesis(), "--timeout", "1m").expect(t, exitHolds, "ann")
	d.verifying(t, "put", "other", "cat", "--certificate", d.genesis()).
		expect(t, exitBadInput, "is not a certificate, and is left as it is")
	d.verifying(t, "put", "other", "cat", "--certificate", "absent/out.json").expect(t, exitBadInput, "absent/out.json")
	d.verifying(t, "get", "other").expect(t, exitViolated, "no value")
	casanova(t, "", "init", "--dir", "foreign").expect(t, exitHolds)
	const foreign = "foreign/v0/genesis.json"
	casanova(t, "", "get", "owner", "--genesis", foreign, "--api", d.Validators[0].API, "--timeout", "300ms").
		expect(t, exitInconclusive, "no validator gave a certified")
	casanova(t, "", "get", "owner", "--certificate", "out.json").
		expect(t, exitBadInput, "--certificate needs --genesis")
	d.terminate(t)

	verify := func(stdin string, args ...string) outcome {
		return casanova(t, stdin, append([]string{"verify", "--genesis", d.genesis()}, args...)...)
	}
	verify("", "owner.json", "--index", "owner").
		expect(t, exitHolds, `The key "owner" has the value "ann".`, "Signed in epoch 0 by v0, ")
	verify("", "none.json").expect(t, exitHolds, "had no winner", "It may have one now")
	verify("", "none.json", "--nonce", strings.Repeat("0", 64)).expect(t, exitViolated, "stale")
	verify("", "owner.json", "--index", "other").expect(t, exitViolated, `of the index "owner"`)
	casanova(t, "", "verify", "owner.json", "--genesis", foreign).expect(t, exitViolated, "another network")
	text, _ := os.ReadFile("owner.json")
	verify(strings.Replace(string(text), "accepted", "rejected", 1), "-").
		expect(t, exitViolated, "is not for this statement")
	verify(strings.Replace(string(text), "accepted", "maybe", 1), "-").expect(t, exitBadInput, "malformed")
	verify(string(text[:len(text)/2]), "-").expect(t, exitBadInput, "standard input")
	verify("", "-").expect(t, exitBadInput)
}

func TestAPaymentHasAReceipt(t *testing.T) {
	t.Chdir(t.TempDir())
	d := startDevnet(t, "bank", "--app", "ledger")
	_, ann := newWallet(t, "ann.wallet")
	pay := func(from, amount string, flags ...string) outcome {
		args := []string{"wallet", "pay", from, "--to", ann, "--amount", amount, "--certificate", "receipt.json"}
		return d.verifying(t, append(args, flags...)...)
	}
	receipt := func() outcome { return casanova(t, "", "verify", "receipt.json", "--genesis", d.genesis()) }
	pay("bank/treasury.wallet", "50").expect(t, exitHolds, "payment 0: accepted")
	receipt().expect(t, exitHolds, "Payment 0 of ", ", 50 to "+ann+", is accepted.")
	pay("ann.wallet", "50").expect(t, exitHolds, "payment 0: accepted")
	pay("bank/treasury.wallet", "7", "--sequence", "0").expect(t, exitViolated, "lost to another payment")
	receipt().expect(t, exitHolds, ", 50 to ")
}

func TestRecordsFromTheCommandLine(t *testing.T) {
	t.Chdir(t.TempDir())
	d := startDevnet(t, "net", "--app", "records")
	_, ann := newWallet(t, "ann.wallet")
	plain := func(line string) outcome { return d.ask(t, 0, strings.Fields("records "+line)...) }
	certified := func(line string) outcome { return d.verifying(t, strings.Fields("records "+line)...) }
	plain("get ann.wallet motto").expect(t, exitViolated, "no value at version 0")
	certified("put ann.wallet motto hello --at 0").expect(t, exitHolds, "1\n")
	plain("put ann.wallet motto late --at 0").expect(t, exitViolated, `at version 1, which is "hello"`)
	certified("put ann.wallet motto goodbye --json --certificate two.json").
		expect(t, exitHolds, `{"won":true,"version":2,`)
	certified("get "+ann+" motto").expect(t, exitHolds, "goodbye\n", "version 2")
	plain("list ann.wallet").expect(t, exitHolds, "motto\n")
	certified("delete ann.wallet motto --at 2").expect(t, exitHolds, "3\n")
	plain("get ann.wallet motto").expect(t, exitViolated, "no value at version 3")
	certified("history ann.wallet motto --after 1").expect(t, exitHolds, "2  \"goodbye\"\n3  a deletion\n")
	plain("put ann.wallet "+strings.Repeat("n", 161)+" x").expect(t, exitBadInput, "1 to 160 bytes")
	tooLong := strings.Repeat("v", 64<<10+1)
	casanova(t, tooLong, "records", "put", "ann.wallet", "big", "-", "--api", d.Validators[0].API, "--timeout", "1m").
		expect(t, exitBadInput, "over the limit")
	casanova(t, "", "verify", "two.json", "--genesis", d.genesis()).
		expect(t, exitHolds, `Version 2 of the record "motto"`, `"goodbye", is accepted`)
	d.ask(t, 0, "watch", "--no-follow", "--readable").expect(t, exitHolds, `/motto/1" "hello": accepted`)
	d.verifying(t, "get", "motto").expect(t, exitBadInput, "this network runs records")
}

func TestAnOwnApplicationIsTheDefaultAndChecksItsSettings(t *testing.T) {
	t.Chdir(t.TempDir())
	seats := func(network app.NetworkID, settings json.RawMessage) (app.Application, error) {
		if !strings.Contains(string(settings), "rows") {
			return nil, errors.New("it needs rows")
		}
		return registerapp.New(network, nil)
	}
	own := map[string]app.Factory{"seats": seats}
	initWith := func(settings string, args ...string) outcome {
		os.WriteFile("settings.json", []byte(settings), 0o644)
		var out strings.Builder
		args = append([]string{"init", "--dir", "net", "--settings", "settings.json"}, args...)
		code := run(&console{t.Context(), nil, &out, &out, own}, args)
		return outcome{code, out.String(), ""}
	}
	initWith("{").expect(t, exitBadInput, "is not JSON")
	initWith("{}").expect(t, exitBadInput, "the settings of seats: it needs rows")
	initWith("{}", "--app", "register").expect(t, exitBadInput, "an application of your own")
	initWith(`{"rows": 9}`).expect(t, exitHolds, filepath.Base(os.Args[0]))
	expectFile(t, "net/v0/genesis.json", `"application": "seats"`, `"rows": 9`)
}
