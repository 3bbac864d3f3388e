//go:build unix

package cli

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// ourAdapter runs casanova adapter (see TestMain), with its replies piped through a filter.
func ourAdapter(filter string) []string {
	return []string{"--", "sh", "-c", `"$0" adapter` + filter, os.Args[0]}
}

func conformWith(t *testing.T, command []string, flags ...string) outcome {
	t.Helper()
	return casanova(t, "", append(append([]string{"conform", "--out", t.TempDir()}, flags...), command...)...)
}

func TestOurAdapterConforms(t *testing.T) {
	junit := filepath.Join(t.TempDir(), "conform.xml")
	got := conformWith(t, ourAdapter(""), "--json", "--junit", junit, "--schedules", "5", "--only", "^(first|random)/").
		expect(t, exitHolds)
	endsInPass := strings.HasSuffix(got.out, `"verdict":"pass"}`+"\n")
	if !endsInPass || !strings.Contains(got.out, `"partial":true,"passed":8,`) {
		t.Error(got.out)
	}
	if text, err := os.ReadFile(junit); err != nil || !strings.Contains(string(text), `tests="8" failures="0"`) {
		t.Errorf("%v: %s", err, text)
	}
}

func TestTrueAndCatDoNotConform(t *testing.T) {
	conformWith(t, []string{"--", "true"}).expect(t, exitViolated, "FAIL: exit")
	conformWith(t, []string{"--", "cat"}, "--json").expect(t, exitViolated, `"rule":"framing"`, `"verdict":"fail"}`)
}

func TestAProgramThatNeverDecidesFailsAndThePrintedCommandReplaysIt(t *testing.T) {
	const undecided = ` | while read -r line; do ` +
		`case $line in *decided*) line="${line%%,*}}";; esac; printf '%s\n' "$line"; done`
	got := conformWith(t, ourAdapter(undecided), "--only", "^first/").
		expect(t, exitViolated, "expected: x, in round -1", "actual:   undecided", ".html", "FAIL: decision")
	_, replay, _ := strings.Cut(got.out, "Reproduce it with: casanova ")
	replay, _, _ = strings.Cut(replay, "\n")
	again := exec.Command("sh", "-c", `"$0" `+replay, os.Args[0])
	again.Dir = t.TempDir()
	output, _ := again.CombinedOutput()
	if !strings.Contains(replay, "--scenario") || !strings.Contains(string(output), "FAIL: decision") {
		t.Errorf("%s:\n%s", replay, output)
	}
}

func TestTheAdapterOfTheGuidePassesItsFirstScenario(t *testing.T) {
	guide, err := os.ReadFile("../../docs/conform.md")
	if err != nil {
		t.Fatal(err)
	}
	_, source, _ := strings.Cut(string(guide), "```python\n")
	source, _, _ = strings.Cut(source, "```")
	command := []string{"--", "python3", "-c", source}
	conformWith(t, command, "--only", "first/empty-blocks").
		expect(t, exitHolds, "PASS, on a part of the suite; not tested: paper, weights")
	conformWith(t, command, "--fail-fast").expect(t, exitViolated, `gives up on "submit": not written yet`)
}

func TestConformRefusesBadInput(t *testing.T) {
	cat := []string{"--", "cat"}
	conformWith(t, nil).expect(t, exitBadInput, "name the adapter")
	conformWith(t, []string{"--", "./no-such-program"}).expect(t, exitBadInput, "cannot launch", "no-such-program")
	conformWith(t, cat, "--only", "no-such-case").expect(t, exitBadInput, "no case")
	conformWith(t, cat, "--only", "(").expect(t, exitBadInput, "--only")
	conformWith(t, cat, "--schedules=-1").expect(t, exitBadInput, "from 0 to")
	conformWith(t, cat, "--timeout", "0s").expect(t, exitBadInput, "--timeout")
	conformWith(t, cat, "--junit", t.TempDir()).expect(t, exitBadInput, "directory")
	const header = `{"format":"casanova-scenario/1","validators":[{"name":"A"}],"self":"A"}` + "\n"
	for cause, text := range map[string]string{
		"the file is empty":         "",
		"no steps":                  header,
		`not "casanova-dag/1"`:      `{"format":"casanova-dag/1"}`,
		`line 2: unknown op "tock"`: header + `{"op":"tock"}`,
		`needs the field "name"`:    header + `{"op":"tick"}`,
		`has no field "early"`:      header + `{"op":"restart","early":true}`,
		`unknown field "expected"`:  header + `{"op":"tick","name":"A1","expected":{}}`,
		"over 32 bytes":             header + `{"op":"decision","index":"` + strings.Repeat("i", 33) + `"}`,
		"the header stands for it":  header + `{"op":"start"}`,
	} {
		casanova(t, text, "conform", "--scenario", "-", "--", "cat").expect(t, exitBadInput, cause)
	}
	casanova(t, "", "conform", "--list", "--only", "^errata/e2").expect(t, exitHolds, "Proof of a fork")
}

func TestAdapterRefusesBadRequests(t *testing.T) {
	casanova(t, "hello\n", "adapter").expect(t, exitBadInput, `"error":"broken JSON`, "line 1")
	casanova(t, `{"seq":4,"op":"tick","name":"A1"}`, "adapter").
		expect(t, exitBadInput, `{"seq":4,"error"`, "before any start")
	casanova(t, `{"seq":1,"op":"hello","protocol":"casanova-adapter/2"}`, "adapter").
		expect(t, exitBadInput, "unknown protocol version")
}
