package report

import (
	"bytes"
	"flag"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/spec"
	"casanova/traces"
)

var update = flag.Bool("update", false, "rewrite the pictures of the manual")

func TestThePicturesInTheManualAreCurrent(t *testing.T) {
	const layers = 12
	hiddenQuorum := must(traces.ReadDAG(bytes.NewReader(must(os.ReadFile("testdata/hidden-quorum.jsonl")))))
	for path, dag := range map[string]*traces.DAG{
		"../../spec/bounce.svg":        readCase("bounce"),
		"../../docs/one-write.svg":     readCase("fast-path"),
		"../../docs/double-spend.svg":  readCase("split-goes-to-lowest"),
		"../../docs/hidden-quorum.svg": hiddenQuorum,
	} {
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
