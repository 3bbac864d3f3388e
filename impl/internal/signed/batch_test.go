package signed

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"casanova/impl/app"
	"casanova/spec"
)

// scripted is an application that refuses the data "forged", and counts what it verifies.
// Every other transaction is its own index, and has the dependencies in after.
type scripted struct {
	app.Application
	after    map[string][]spec.Dependency
	verified atomic.Int64
}

func (s *scripted) Index(data []byte) (spec.Index, []spec.Dependency, error) {
	index, _, _ := bytes.Cut(data, []byte("="))
	return spec.Index(index), s.after[string(index)], nil
}

func (s *scripted) Verify(txs []spec.Transaction) error {
	s.verified.Add(int64(len(txs)))
	for _, tx := range txs {
		if tx.Index == "forged" {
			return errors.New("it is forged")
		}
	}
	return nil
}

func scriptedCodec() (*Codec, *scripted) {
	c, script := newCodec(1, spec.Casanova), &scripted{after: map[string][]spec.Dependency{}}
	c.app = script
	return c, script
}

func numbered(count int) (data [][]byte) {
	for at := range count {
		data = append(data, fmt.Append(nil, at))
	}
	return data
}

func carrying(data [][]byte) *spec.Block {
	b := &spec.Block{}
	for _, tx := range data {
		b.Txs = append(b.Txs, spec.Transaction{Data: tx})
	}
	return b
}

// position favours both ends, where rapid's ranges favour only the start.
func position(t *rapid.T, count int) int {
	at := rapid.IntRange(0, count-1).Draw(t, "position")
	if rapid.Bool().Draw(t, "from the end") {
		return count - 1 - at
	}
	return at
}

// A batch is split among as many workers as there are processors, and again by verifyBatch.
func TestAForgedTransactionIsFoundAnywhereInABatch(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, workers := range []int{1, 2, 3, 8} {
		runtime.GOMAXPROCS(workers)
		rapid.Check(t, func(t *rapid.T) {
			whole := rapid.IntRange(0, 2*workers+1).Draw(t, "whole batches")
			size := max(1, whole*verifyBatch+rapid.IntRange(-verifyBatch/2, verifyBatch/2).Draw(t, "rest"))
			c, script := scriptedCodec()
			data := numbered(size)
			_, err := c.Decode(c.Seal(carrying(data), key))
			if verified := script.verified.Load(); err != nil || verified != int64(size) {
				t.Fatalf("%d workers verify %d of %d sound transactions: %v", workers, verified, size, err)
			}
			at := position(t, size)
			data[at] = []byte("forged")
			if _, err := c.Decode(c.Seal(carrying(data), key)); err == nil {
				t.Fatalf("%d workers take a block with transaction %d of %d forged", workers, at, size)
			}
			want := fmt.Sprintf("transaction %d: it is forged", at)
			if _, err := c.Transactions(data); err == nil || size > 1 && !strings.Contains(err.Error(), want) {
				t.Fatalf("with %d workers, a client's batch of %d gives %v, want %q", workers, size, err, want)
			}
		})
	}
}
