package home

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheSpecsExampleHasTheIDThatItStates(t *testing.T) {
	page, err := os.ReadFile("../../../spec/genesis.md")
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(page), "```json")
	example, rest, _ := strings.Cut(example, "```")
	path := filepath.Join(t.TempDir(), GenesisFile)
	if err := os.WriteFile(path, []byte(example), 0o600); err != nil {
		t.Fatal(err)
	}
	g, err := ReadGenesis(path)
	if err != nil {
		t.Fatal(err)
	}
	if id := fmt.Sprintf("`%x`", g.ID()); !strings.Contains(rest, id) {
		t.Errorf("the id is %s", id)
	}
}
