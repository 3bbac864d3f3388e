package conform_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// fenced returns the first block of code in a language.
func fenced(t *testing.T, markdown, language string) string {
	t.Helper()
	_, rest, _ := strings.Cut(markdown, "```"+language+"\n")
	code, _, closed := strings.Cut(rest, "```")
	if !closed {
		t.Fatalf("the page has no block of %s", language)
	}
	return code
}

func TestTheGoRecipeOfTheGuideWorksInAnotherModule(t *testing.T) {
	t.Parallel()
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	_, recipe, _ := strings.Cut(readFile(t, "../../docs/conform.md"), "## From Go\n")
	module, ours := t.TempDir(), readFile(t, "../../go.mod")
	// Our requirements and sums stand in for go mod tidy, which needs the network.
	for name, text := range map[string]string{
		"conform_test.go": fenced(t, recipe, "go"),
		"go.mod":          strings.Replace(ours, "module casanova", "module example.com/mine", 1),
		"go.sum":          readFile(t, "../../go.sum"),
	} {
		if err := os.WriteFile(filepath.Join(module, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	commands := fenced(t, recipe, "sh")
	if !strings.Contains(commands, "\ngo mod tidy\n") {
		t.Fatalf("without go mod tidy, a new module has no sums:\n%s", commands)
	}
	var output []byte
	for line := range strings.Lines(strings.Replace(commands, "go mod tidy\n", "", 1)) {
		words := strings.Fields(line)
		for at, word := range words {
			words[at] = strings.Replace(word, "=./casanova", "="+root, 1)
		}
		command := exec.CommandContext(t.Context(), words[0], words[1:]...)
		command.Dir, command.Env = module, append(os.Environ(), "GOPROXY=off", "GOSUMDB=off", "GOWORK=off")
		output, err = command.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", line, err, output)
		}
	}
	if !strings.Contains(string(output), "--- PASS: TestConformance/first/empty-blocks") {
		t.Errorf("the scenario did not pass:\n%s", output)
	}
}
