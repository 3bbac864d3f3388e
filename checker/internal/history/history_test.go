package history

import (
	"fmt"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"pgregory.net/rapid"

	"casanova/impl/core"
	"casanova/spec"
)

func op(proposed, result string, call, ret int64) Operation {
	return Operation{Index: "i", Proposed: proposed, Result: result, Call: call, Return: ret}
}

func TestVerdicts(t *testing.T) {
	for name, c := range map[string]struct {
		want porcupine.CheckResult
		ops  []Operation
	}{
		"empty":                       {porcupine.Unknown, nil},
		"nothing returned":            {porcupine.Unknown, []Operation{op("x", "", 1, Never)}},
		"the loser learns the winner": {porcupine.Ok, []Operation{op("x", "y", 1, 4), op("y", "y", 2, 3)}},
		"two winners":                 {porcupine.Illegal, []Operation{op("x", "x", 1, 4), op("y", "y", 2, 3)}},
		"a stale read":                {porcupine.Illegal, []Operation{op("x", "x", 1, 2), op("", "", 3, 4)}},
		"equal times are concurrent":  {porcupine.Ok, []Operation{op("x", "x", 1, 2), op("", "", 2, 4)}},
		"an unanswered write won":     {porcupine.Ok, []Operation{op("x", "", 1, Never), op("", "x", 3, 4)}},
		"a read from the future":      {porcupine.Illegal, []Operation{op("", "x", 1, 2), op("x", "", 3, Never)}},
		"a value from nowhere":        {porcupine.Illegal, []Operation{op("", "x", 1, 2)}},
		"indexes are separate": {porcupine.Ok, []Operation{
			op("x", "x", 1, 2), {Index: "j", Call: 3, Return: 4},
		}},
	} {
		if got := Check(c.ops, time.Hour).Result; got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestDroppingIrrelevantOperationsKeepsTheVerdict(t *testing.T) {
	values := rapid.SampledFrom([]string{"", "x", "y"})
	rapid.Check(t, func(t *rapid.T) {
		ops := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) Operation {
			call := rapid.Int64Range(0, 8).Draw(t, "call")
			proposed, result := values.Draw(t, "proposed"), values.Draw(t, "result")
			return op(proposed, result, call, rapid.SampledFrom([]int64{Never, call, call + 3}).Draw(t, "return"))
		}), 1, 6).Draw(t, "operations")
		want := porcupine.CheckOperations(register, toPorcupine(ops))
		if got := porcupine.CheckOperations(register, toPorcupine(relevant(ops))); got != want {
			t.Fatalf("linearizable: %t, but %t after dropping", want, got)
		}
	})
}

// Three real cores decide while the fourth is cut off. A client then reads there.
func TestPorcupineRefusesReadsFromTheLocalDAG(t *testing.T) {
	validators := make([]spec.Validator, 4)
	for v := range validators {
		validators[v] = spec.Validator{Name: fmt.Sprint(v), Weight: 1}
	}
	var cores []*core.Core
	var blocks []*spec.Block
	must := func(out core.Output, err error) core.Output {
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	for v := range validators {
		seal := func(b *spec.Block) { b.ID, blocks = spec.BlockID(fmt.Sprint(len(blocks))), append(blocks, b) }
		config := core.Config{Committee: spec.NewCommittee(validators...), Self: v, Seal: seal}
		c, err := core.Open(config, core.MemoryStore{})
		must(core.Output{}, err)
		cores = append(cores, c)
	}
	catchUp := func(c *core.Core) (reads []core.ReadResult) {
		for _, b := range blocks {
			reads = append(reads, must(c.Receive(b.Creator, b)).Reads...)
		}
		return reads
	}
	must(core.Output{}, cores[0].Propose(spec.Transaction{ID: "x", Index: "i"}))
	for turn := 0; !cores[0].Status("i").Decided; turn++ {
		catchUp(cores[turn%3])
		cores[turn%3].Tick()
	}
	write, laggard := op("x", string(cores[0].Status("i").Decision.Tx), 1, 2), cores[3]

	local := op("", string(laggard.Status("i").Decision.Tx), 3, 4)
	if got := Check([]Operation{write, local}, time.Hour); got.Result != porcupine.Illegal {
		t.Errorf("a local read: got %s", got.Result)
	}

	early := must(laggard.Read(1, "i")).Reads
	for v := range 3 {
		early = append(early, laggard.Answer(1, v, cores[v].Latest()).Reads...)
	}
	results := catchUp(laggard)
	if len(early) != 0 || len(results) != 1 {
		t.Fatalf("the read ended with %v before catching up, and %v after", early, results)
	}
	read := op("", string(results[0].Winner), 3, 4)
	if got := Check([]Operation{write, read}, time.Hour); got.Result != porcupine.Ok {
		t.Errorf("the protocol's read: got %s", got.Result)
	}
}
