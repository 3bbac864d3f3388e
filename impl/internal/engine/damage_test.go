package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/core"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// pastRun is the blocks of a short run, and the records of the core's state after them.
func pastRun(t *testing.T) (blocks []*spec.Block, state []core.Write) {
	r := newRig(t, vfs.NewMem())
	r.config.CheckpointLoad = 1 << 30
	r.busyLayers(4)
	for number := range int(r.core.Height()) {
		blocks = append(blocks, r.stored(number))
	}
	return blocks, r.core.Flush()
}

func onEmptyStore(t *testing.T) Config {
	config := testConfig()
	s, err := store.Open(store.Options{FS: vfs.NewMem(), Dir: "data", TxID: config.codec().TxID, Small: true})
	if err != nil {
		t.Fatal(err)
	}
	config.Store = s
	return config
}

// openWith starts an engine on a store with these records, and returns why it cannot.
func openWith(t *testing.T, blocks []*spec.Block, proofs []spec.Proof, state []core.Write) error {
	config := onEmptyStore(t)
	s := config.Store
	defer s.Close()
	if err := errors.Join(s.Append(blocks, proofs, nil, true), s.Checkpoint(state)); err != nil {
		t.Fatal(err)
	}
	_, err := Open(config)
	return err
}

// The wrong remedy is worse than none: one keeps the damage, and the other loses blocks.
func expectRemedy(t *testing.T, what string, err error, remedy string) {
	t.Helper()
	if err == nil || !strings.HasSuffix(err.Error(), remedy) {
		t.Fatalf("%s gives %v, want %q", what, err, remedy)
	}
}

func TestALogThatLacksABlockAnywhereIsRefusedWithItsRemedy(t *testing.T) {
	blocks, state := pastRun(t)
	if err := errors.Join(openWith(t, blocks, nil, nil), openWith(t, blocks, nil, state)); err != nil {
		t.Fatal(err)
	}
	for at, b := range blocks {
		expectRemedy(t, fmt.Sprint("a log cut at ", at), openWith(t, blocks[:at], nil, state), store.LogRemedy)
		isParent := slices.ContainsFunc(blocks, func(child *spec.Block) bool { return child.Prev == b.ID })
		if rest := slices.Delete(slices.Clone(blocks), at, at+1); isParent {
			expectRemedy(t, fmt.Sprint("a log without block ", at), openWith(t, rest, nil, nil), store.LogRemedy)
		}
	}
	falseProof := []spec.Proof{{First: blocks[0], Second: blocks[1]}}
	expectRemedy(t, "a false proof", openWith(t, blocks, falseProof, nil), store.LogRemedy)
}

func TestADamagedStateIsRefusedWithItsRemedy(t *testing.T) {
	blocks, state := pastRun(t)
	repeated := append(slices.Clone(blocks), blocks[0])
	expectRemedy(t, "a state that has a later block", openWith(t, repeated, nil, state), store.StateRemedy)
	// A start reads only some records. The others are found out when they are needed.
	refused := 0
	for at, record := range state {
		if len(record.Value) < 2 {
			continue
		}
		damaged := slices.Clone(state)
		damaged[at].Value = record.Value[:len(record.Value)/2]
		if err := openWith(t, blocks, nil, damaged); err != nil {
			expectRemedy(t, fmt.Sprintf("half of record %q", record.Key), err, store.StateRemedy)
			refused++
		}
	}
	if refused == 0 {
		t.Fatal("no damaged record was noticed")
	}
}

func TestDamageFoundLaterStopsTheEngineWithItsRemedy(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.fromPeers <- func() { panic(&core.StoreError{Err: io.ErrUnexpectedEOF}) }
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	expectRemedy(t, "a damaged record", r.Run(ctx), store.StateRemedy)
}

func TestAnImportStopsAtItsFirstBadRecord(t *testing.T) {
	blocks, _ := pastRun(t)
	importing := func(blocks []*spec.Block, proofs []spec.Proof) error {
		config := onEmptyStore(t)
		defer config.Store.Close()
		return Import(config, epoch.Chain{config.Genesis}, func(yield func(*spec.Block, error) bool) {
			for _, b := range blocks {
				var err error
				if b == nil {
					err = io.ErrUnexpectedEOF
				}
				if !yield(b, err) {
					return
				}
			}
		}, func(int) ([]spec.Proof, error) { return proofs, nil })
	}
	if err := importing(blocks, nil); err != nil {
		t.Fatal(err)
	}
	last := blocks[len(blocks)-1]
	for at := range len(blocks) + 1 {
		if err := importing(slices.Insert(slices.Clone(blocks), at, nil), nil); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("an unreadable block %d gives %v", at, err)
		}
		if at < len(blocks)/2 && importing(slices.Insert(slices.Clone(blocks), at, last), nil) == nil {
			t.Errorf("block %d is taken before its parents", at)
		}
	}
	if importing(blocks, []spec.Proof{{First: blocks[0], Second: last}}) == nil {
		t.Error("a false proof is taken")
	}
}
