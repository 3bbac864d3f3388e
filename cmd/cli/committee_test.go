//go:build unix

package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOperatorsSeeSignAndSubmitAChange(t *testing.T) {
	t.Chdir(t.TempDir())
	d := startDevnet(t, "net", "--wire-format", "1")
	committee := func(args ...string) outcome { return d.ask(t, 0, append([]string{"committee"}, args...)...) }
	sign := func(answer, file, dir string) outcome {
		return casanova(t, answer, "committee", "sign", file, "--dir", filepath.Join("net", dir))
	}
	casanova(t, "", "init", "--dir", "renewed", "--name", "v3", "--address", "127.0.0.1:1").expect(t, exitHolds)
	committee("show").expect(t, exitHolds, "epoch 0", "f 1, wire format 1", "v3: weight 1")
	for cause, flags := range map[string]string{
		"would change nothing":          "--weight v0=1",
		`cannot remove "v9"`:            "--remove v9",
		`cannot set the weight of "v3"`: "--remove v3 --weight v3=2",
		"N < 3f+1":                      "--remove v3 --f 1",
		"a weight is from 1":            "--weight v0=0",
		`invalid map value "0x10"`:      "--weight v0=0x10",
		"no validators":                 "--remove v0,v1,v2,v3",
		"the wire format is 3":          "--wire-format 3",
		"must be at least 1":            "--max-ballots 0",
		"two cards":                     "--add renewed/member.json,renewed/member.json",
		`expects "casanova-member/1"`:   "--add renewed/validator.key",
	} {
		committee(append([]string{"propose", "bad.json"}, strings.Fields(flags)...)...).expect(t, exitBadInput, cause)
	}
	committee("propose", "halt.json", "--remove", "v1,v2", "--add", "renewed/member.json").expect(t, exitHolds,
		"remove v1", "tolerates no fault at all",
		"too little of the new committee is in reach to go on: weight 1 of the 2 needed")
	committee("propose", "change.json", "--add", "renewed/member.json", "--wire-format", "2", "--max-ballots", "100").
		expect(t, exitHolds, "no node with the new key of v3 has caught up")
	committee("propose", "change.json", "--remove", "v0").expect(t, exitBadInput, "is left as it is")
	for _, answer := range []string{"", "n\n", "yes please\n"} {
		sign(answer, "change.json", "v0").expect(t, exitBadInput,
			"replace the key of v3 with", "move v3 from", "to 127.0.0.1:1",
			"change the wire format from 1 to 2", "change max_ballots from 4096 to 100",
			"Signed by nobody", "was not signed")
	}
	sign("y\n", "change.json", "v0").expect(t, exitHolds, "Signed by v0, weighing 1 of the 3 needed")
	sign("y\n", "change.json", "v0").expect(t, exitHolds)
	sign("y\n", "change.json", "v1").expect(t, exitHolds, "Pass change.json on")
	committee("submit", "change.json").expect(t, exitBadInput, "too few signatures: its signers weigh 2")
	signed, _ := os.ReadFile("change.json")
	os.WriteFile("edited.json", []byte(strings.Replace(string(signed), "127.0.0.1:1\"", "127.0.0.1:2\"", 1)), 0o600)
	sign("y\n", "edited.json", "v2").expect(t, exitBadInput, "edited after signing")
	sign("y\n", "change.json", "v2").expect(t, exitHolds, "That is enough")
	committee("submit", "change.json", "--timeout", "1m").expect(t, exitHolds, "Epoch 1 has begun")
	committee("submit", "change.json").
		expect(t, exitBadInput, "made already", "is for epoch 0, and the network is in epoch 1")
	committee("show", "halt.json").expect(t, exitBadInput, "is for epoch 0")
	committee("show", "--save", "renewed/validator.key").expect(t, exitBadInput, "is left as it is")
	committee("show").expect(t, exitHolds, "epoch 1", "wire format 2", "out of reach")
	d.ask(t, 0, "put", "key", "value").expect(t, exitHolds)
	dag := casanova(t, "", "export", "--dir", "net/v0").expect(t, exitHolds).out
	casanova(t, dag, "audit", "-").expect(t, exitHolds, "No fault")
	casanova(t, dag, "decide", "--json", "-").expect(t, exitHolds, `"index":"key"`, `"epoch":1`)
}

func TestAnotherProtocolRefusesAChange(t *testing.T) {
	d := startDevnet(t, t.TempDir(), "--protocol", "conflict-exclude", "--validators", "1")
	d.ask(t, 0, "committee", "propose", filepath.Join(t.TempDir(), "change.json"), "--weight", "v0=2").
		expect(t, exitBadInput, "protocol conflict-exclude cannot change its committee")
}
