package node

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"iter"
	"slices"

	"casanova/impl/app"
	"casanova/impl/internal/home"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// blockLog is a validator's log, on its disk or behind its API.
type blockLog interface {
	Block(number uint64) (*spec.Block, error)
	Proofs() ([]spec.Proof, error)
}

// Export lends write a validator's DAG, parents first, with ids in hexadecimal
// and without signatures or data. It includes the blocks of proofs, where the DAG
// has their parents. A running validator is asked through its API, for the blocks
// that it has at the start; only then are o.Applications needed.
func Export(ctx context.Context, o Options, write func(spec.Committee, iter.Seq[*spec.Block]) error) error {
	h, err := home.Read(o.Dir)
	if err != nil {
		return err
	}
	return withLog(ctx, h, o.Applications, func(log blockLog, height uint64) error {
		if height == 0 {
			return fmt.Errorf("%s has no blocks yet", o.Dir)
		}
		var readErr error
		writeErr := write(h.Genesis.Committee(), func(yield func(*spec.Block) bool) { readErr = walk(log, height, yield) })
		return cmp.Or(readErr, writeErr)
	})
}

// withLog lends use a validator's log, which is nil if it has no data.
func withLog(ctx context.Context, h *home.Home, applications map[string]app.Factory, use func(log blockLog, height uint64) error) error {
	if !store.Exists(h.Path(home.DataDir)) {
		return use(nil, 0)
	}
	err := store.ReadLog(storeOptions(h), func(log *store.Log) error { return use(log, log.Blocks) })
	if !errors.Is(err, store.ErrInUse) {
		return err
	}
	running, apiErr := openRunningLog(ctx, h, applications)
	if apiErr != nil {
		return fmt.Errorf("%w, and cannot be read through its API: %w", err, apiErr)
	}
	return use(running, running.height)
}

func walk(log blockLog, height uint64, yield func(*spec.Block) bool) error {
	proofs, err := log.Proofs()
	if err != nil {
		return err
	}
	var extra []*spec.Block
	absent, creators := map[spec.BlockID]bool{}, map[spec.BlockID]int{}
	for _, proof := range proofs {
		for _, b := range []*spec.Block{proof.First, proof.Second} {
			extra, absent[b.ID] = append(extra, b), true
			for _, parent := range b.AllParents() {
				absent[parent] = true
			}
		}
	}
	for number := range height {
		b, err := log.Block(number)
		if err != nil || !yield(plain(b)) {
			return err
		}
		if absent[b.ID] {
			absent[b.ID] = false
			creators[b.ID] = b.Creator
		}
	}
	for _, b := range extra {
		complete := !slices.ContainsFunc(b.AllParents(), func(parent spec.BlockID) bool { return absent[parent] })
		if absent[b.ID] && complete && (b.Prev == "" || creators[b.Prev] == b.Creator) && !yield(plain(b)) {
			break
		}
	}
	return nil
}

func inHex[ID ~string](id ID) ID { return ID(hex.EncodeToString([]byte(id))) }

func allInHex(ids []spec.BlockID) (names []spec.BlockID) {
	for _, id := range ids {
		names = append(names, inHex(id))
	}
	return names
}

func plain(b *spec.Block) *spec.Block {
	p := &spec.Block{ID: inHex(b.ID), Creator: b.Creator, Prev: inHex(b.Prev), Parents: allInHex(b.Parents), Early: b.Early}
	for _, tx := range b.Txs {
		named := spec.Transaction{ID: inHex(tx.ID), Index: tx.Index}
		for _, d := range tx.After {
			named.After = append(named.After, spec.Dependency{Index: d.Index, ID: inHex(d.ID)})
		}
		p.Txs = append(p.Txs, named)
	}
	for _, ballot := range b.Ballots {
		ballot.Tx = inHex(ballot.Tx)
		p.Ballots = append(p.Ballots, ballot)
	}
	for _, m := range b.Messages {
		m.Tx, m.Evidence = inHex(m.Tx), allInHex(m.Evidence)
		p.Messages = append(p.Messages, m)
	}
	return p
}
