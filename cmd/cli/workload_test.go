package cli

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

// runBlocks is the length of the run that a workload repeats.
const runBlocks = 10_000

// workload makes the DAG file of four correct validators under load. They tick
// in random order and hear of each other up to three blocks late. Blocks carry
// two transactions on average, a tenth of them with a dependency, and one index
// in a hundred is offered a rival.
type workload struct {
	testing.TB
	random    *rand.Rand
	committee spec.Committee
	cores     []*core.Core
	blocks    []*spec.Block
	// heard is how many of the blocks each validator has been sent.
	heard   []int
	indexes int
}

func (w *workload) must(err error) {
	if err != nil {
		w.Fatal(err)
	}
}

func newWorkload(tb testing.TB) *workload {
	w := &workload{TB: tb, random: rand.New(rand.NewPCG(1, 1)), heard: make([]int, 4)}
	var validators []spec.Validator
	for _, name := range []string{"A", "B", "C", "D"} {
		validators = append(validators, spec.Validator{Name: name, Weight: 1})
	}
	w.committee = spec.NewCommittee(validators...)
	for v := range w.committee.Validators {
		seal := func(b *spec.Block) { b.ID = spec.BlockID(fmt.Sprint("b", len(w.blocks))) }
		c, err := core.Open(core.Config{Committee: w.committee, Self: v, Seal: seal}, core.MemoryStore{})
		w.must(err)
		w.cores = append(w.cores, c)
	}
	// The last layers are quiet and in step, so that all is decided when the next repetition starts.
	const quiet = 200
	for len(w.blocks) < runBlocks {
		for _, v := range w.random.Perm(len(w.cores)) {
			if len(w.blocks) < runBlocks-quiet {
				w.load(v)
				w.tick(v, w.random.IntN(4))
			} else {
				w.tick(v, 0)
			}
		}
	}
	return w
}

func (w *workload) load(v int) {
	var last *spec.Transaction
	for range w.random.IntN(5) {
		w.indexes++
		tx := spec.Transaction{ID: spec.TxID(fmt.Sprint("t", w.indexes)), Index: spec.Index(fmt.Sprint("k", w.indexes))}
		if last != nil && w.random.IntN(6) == 0 {
			tx.After = []spec.Dependency{{Index: last.Index, ID: last.ID}}
		}
		w.must(w.cores[v].Propose(tx))
		last = &tx
		if w.random.IntN(100) == 0 {
			// A rival is only carried by a validator that has yet to hear of the first.
			w.must(w.cores[(v+1)%len(w.cores)].Propose(spec.Transaction{ID: "rival-" + tx.ID, Index: tx.Index}))
		}
	}
}

func (w *workload) tick(v, lag int) {
	for ; w.heard[v] < len(w.blocks)-lag; w.heard[v]++ {
		if b := w.blocks[w.heard[v]]; b.Creator != v {
			_, err := w.cores[v].Receive(b.Creator, b)
			w.must(err)
		}
	}
	w.blocks = append(w.blocks, w.cores[v].Tick().Added[0])
}

// A naming gives a name its form in one repetition of the run.
type naming func(name string, repetition int) string

func plainName(name string, repetition int) string { return name + "." + strconv.Itoa(repetition) }

// hashedName is 64 hexadecimal digits, like the names that a node exports. A
// rival sorts first, as its plain name does, since the ballots depend on that.
func hashedName(name string, repetition int) string {
	original, rival := strings.CutPrefix(name, "rival-")
	digest := sha256.Sum256([]byte(plainName(original, repetition)))
	digest[15] |= 1
	if rival {
		digest[15]--
	}
	return hex.EncodeToString(digest[:])
}

// write repeats the run under new names, each repetition on top of the one before.
func (w *workload) write(out io.Writer, blocks int, name naming) {
	var tips [4]spec.BlockID
	for repetition := range blocks / runBlocks {
		dag, before := traces.DAG{Committee: w.committee}, tips
		for _, original := range w.blocks {
			b := renamed(original, func(old string) string {
				if old == "" {
					return ""
				}
				return name(old, repetition)
			})
			if b.Prev == "" && repetition > 0 {
				b.Prev, b.Parents = before[b.Creator], append(b.Parents, before[:]...)
			}
			dag.Blocks, tips[b.Creator] = append(dag.Blocks, b), b.ID
		}
		w.must(dag.Write(out))
	}
}

func renamed(b *spec.Block, name func(string) string) *spec.Block {
	block := func(id spec.BlockID) spec.BlockID { return spec.BlockID(name(string(id))) }
	tx := func(i spec.Index, id spec.TxID) (spec.Index, spec.TxID) {
		return spec.Index(name(string(i))), spec.TxID(name(string(id)))
	}
	c := &spec.Block{ID: block(b.ID), Creator: b.Creator, Prev: block(b.Prev), Ballots: slices.Clone(b.Ballots)}
	for _, parent := range b.Parents {
		c.Parents = append(c.Parents, block(parent))
	}
	for _, t := range b.Txs {
		t.Index, t.ID = tx(t.Index, t.ID)
		t.After = slices.Clone(t.After)
		for at, d := range t.After {
			t.After[at].Index, t.After[at].ID = tx(d.Index, d.ID)
		}
		c.Txs = append(c.Txs, t)
	}
	for at, ballot := range c.Ballots {
		c.Ballots[at].Index, c.Ballots[at].Tx = tx(ballot.Index, ballot.Tx)
	}
	return c
}
