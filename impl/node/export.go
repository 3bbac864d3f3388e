package node

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"

	"casanova/impl/internal/home"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// Export lends write the DAG of a validator that is not running, parents
// first, with ids in hexadecimal and without signatures or data. It includes the
// blocks of proofs, where the DAG has their parents.
func Export(dir string, write func(spec.Committee, iter.Seq[*spec.Block]) error) error {
	h, err := home.Read(dir)
	if err != nil {
		return err
	}
	errEmpty := fmt.Errorf("%s has no blocks yet", dir)
	if _, err := os.Stat(h.Path(home.DataDir)); errors.Is(err, os.ErrNotExist) {
		return errEmpty
	}
	err = store.ReadLog(store.Options{Dir: h.Path(home.DataDir), Owner: h.Owner()}, func(log *store.Log) error {
		if log.Blocks == 0 {
			return errEmpty
		}
		var readErr error
		writeErr := write(h.Genesis.Committee(), func(yield func(*spec.Block) bool) { readErr = walk(log, yield) })
		return cmp.Or(readErr, writeErr)
	})
	if errors.Is(err, store.ErrInUse) {
		return fmt.Errorf("%w; stop the validator first", err)
	}
	return err
}

func walk(log *store.Log, yield func(*spec.Block) bool) error {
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
	for number := range log.Blocks {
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
	p := &spec.Block{ID: inHex(b.ID), Creator: b.Creator, Prev: inHex(b.Prev), Parents: allInHex(b.Parents)}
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
