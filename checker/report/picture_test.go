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

var update = flag.Bool("update", false, "rewrite the pictures of the manual")

func TestThePicturesInTheManualAreCurrent(t *testing.T) {
	const layers = 12
	for path, name := range map[string]string{
		"../../spec/bounce.svg":       "bounce",
		"../../docs/one-write.svg":    "fast-path",
		"../../docs/double-spend.svg": "split-goes-to-lowest",
	} {
		dag := readCase(name)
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
			t.Errorf("%s: run go test ./checker/report -update: %v\n%s", path, err, diff)
		}
	}
}
