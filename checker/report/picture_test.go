package report

import (
	"flag"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/spec"
)

var update = flag.Bool("update", false, "rewrite spec/bounce.svg")

func TestThePictureInTheErrataIsCurrent(t *testing.T) {
	const path, layers = "../../spec/bounce.svg", 12
	dag := readCase("bounce")
	dag.Blocks = slices.DeleteFunc(dag.Blocks, func(b *spec.Block) bool {
		layer, _ := strconv.Atoi(string(b.ID[1:]))
		return layer > layers
	})
	drawn := written(t, Run{DAG: dag}, SVG)
	if *update {
		if err := os.WriteFile(path, []byte(drawn), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	stored, err := os.ReadFile(path)
	if diff := cmp.Diff(string(stored), drawn); err != nil || diff != "" {
		t.Fatalf("run go test ./checker/report -update: %v\n%s", err, diff)
	}
}
