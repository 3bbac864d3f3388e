package node

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/impl/client"
	"casanova/spec"
)

func TestARunningValidatorExportsWhatItsDiskHas(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	large := string(make([]byte, 60<<10))
	for number := range 40 {
		c.submit(number%3, client.ForOutcome, write(fmt.Sprint("key", number), large))
	}
	c.expect(0, "key39", large)
	first, err := c.api[0].Blocks(t.Context(), 0)
	if err != nil || len(first.Blocks) == 0 || uint64(len(first.Blocks)) >= first.Height {
		t.Fatalf("the first page has %d of %d blocks: %v", len(first.Blocks), first.Height, err)
	}
	running := exported(t, c.dirs[0])
	c.stop(0)
	stopped := exported(t, c.dirs[0])
	if uint64(len(running)) < first.Height || len(stopped) < len(running) {
		t.Fatalf("of %d blocks, it exports %d running and %d stopped", first.Height, len(running), len(stopped))
	}
	if diff := cmp.Diff(stopped[:len(running)], running); diff != "" {
		t.Fatal(diff)
	}
}

// The block has every field set, so a new one fails this until the export knows it.
func TestAnExportedBlockLosesOnlyItsSignature(t *testing.T) {
	b := snapshot{}.forExport(&spec.Block{
		ID: "b", Creator: 1, Prev: "a", Parents: []spec.BlockID{"c"}, Early: true, Signature: []byte{1},
		Txs: []spec.Transaction{{}}, Ballots: []spec.Ballot{{}}, Messages: []spec.Message{{}},
	})
	for field, value := range reflect.ValueOf(*b).Fields() {
		if value.IsZero() != (field.Name == "Signature") {
			t.Errorf("%s is %v", field.Name, value)
		}
	}
}
