//go:build unix

package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheClusterCheckPasses(t *testing.T) {
	dag := filepath.Join(t.TempDir(), "dag.jsonl")
	r := checkJSON(t, exitHolds, "--cluster", "--save-dag", dag)
	count := r.Exercised
	if count["kills"] < 16 || count["wipes"] < 1 || count["twins_convicted"] != 1 || count["epochs_ended"] < 5 {
		t.Fatal(r.Exercised)
	}
	casanova(t, "", "audit", dag).expect(t, exitViolated, "equivocation")
}

func TestTheClusterCheckPassesWithRecords(t *testing.T) {
	r := checkJSON(t, exitHolds, "--cluster", "--app", "records")
	for _, name := range []string{
		"kills", "epochs_ended", "certified_answers", "lies_told", "writes_raced", "forgeries_proposed",
	} {
		if r.Exercised[name] == 0 {
			t.Errorf("no %s in %v", name, r.Exercised)
		}
	}
}

// wrapper is a command for a script that runs this build as its child, after some lines.
func wrapper(t *testing.T, lines string) string {
	t.Helper()
	binary, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	script := filepath.Join(t.TempDir(), "my validator.sh")
	if err := os.WriteFile(script, []byte(lines+"\n"+shellWord(binary)+` node "$@"; echo ended`), 0o600); err != nil {
		t.Fatal(err)
	}
	return "sh " + shellWord(script)
}

func TestAnotherValidatorTakesASeatInTheCluster(t *testing.T) {
	// It keeps its data where the checker does not look.
	elsewhere := `mkdir -p "$2/own" && cp -p "$2/genesis.json" "$2/validator.key" "$2/node.json" "$2/own/"
set -- --dir "$2/own"`
	r := checkJSON(t, exitHolds, "--cluster", "--node-lacks-api", "--node-command", wrapper(t, elsewhere))
	if r.Exercised["ballots_of_node_command"] == 0 {
		t.Error(r.Exercised)
	}
}

func TestAnotherValidatorIsHeldToTheProperties(t *testing.T) {
	startsOnce := `mkdir "$2/started" 2>/dev/null || { echo "the store is damaged"; exit 1; }`
	r := checkJSON(t, exitViolated, "--cluster", "--node-command", wrapper(t, startsOnce))
	kept := strings.TrimPrefix(r.Explanation[len(r.Explanation)-1], "The validators' data and logs are in ")
	if !strings.HasPrefix(filepath.Base(kept), "casanova-cluster-") {
		t.Fatal(r.Explanation)
	}
	defer os.RemoveAll(kept)
	if r.Property != "recovery" || !strings.Contains(r.Explanation[0], "the store is damaged") {
		t.Errorf("%+v", r)
	}
}

func TestANodeCommandThatStartsNothingIsBadInput(t *testing.T) {
	for command, cause := range map[string]string{"no-such-validator": "not found", "true": "exit status 0"} {
		casanova(t, "", "check", "--cluster", "--node-command", command).
			expect(t, exitBadInput, "does not start", cause)
	}
}
