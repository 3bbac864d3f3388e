package traces

import (
	"bytes"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Whatever is accepted must be written back and read again unchanged.
func FuzzRead(f *testing.F) {
	for _, path := range []string{
		"cases/tie-break-round.jsonl", "cases/random-04.jsonl", "counterexamples/two-faulty.trace.jsonl",
	} {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		if _, _, err := Read(bytes.NewReader(data)); err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		dag, trace, err := Read(bytes.NewReader(data))
		if err != nil {
			return
		}
		write := dag.Write
		if trace != nil {
			write = trace.Write
		}
		var file bytes.Buffer
		if err := write(&file); err != nil {
			t.Fatal(err)
		}
		dagAgain, traceAgain, err := Read(&file)
		if diff := cmp.Diff(dag, dagAgain) + cmp.Diff(trace, traceAgain); err != nil || diff != "" {
			t.Fatal(err, diff)
		}
	})
}
