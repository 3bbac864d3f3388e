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
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// blockLog is a validator's log, on its disk or behind its API.
type blockLog interface {
	Block(number uint64) (*spec.Block, error)
	Proofs(epoch int) ([]spec.Proof, error)
}

// snapshot is the first height blocks of a log, and their epochs. The log is nil if there is no data.
type snapshot struct {
	blockLog
	height uint64
	chain  epoch.Chain
	// keepsData is Options.ExportData.
	keepsData bool
}

// Export is ExportEpochs for a network whose committee has never changed. It refuses any other.
func Export(ctx context.Context, o Options, write func(spec.Committee, iter.Seq[*spec.Block]) error) error {
	return exportWith(ctx, o, func(s snapshot) error {
		if len(s.chain) > 1 {
			return fmt.Errorf("%s has %d epochs, and Export gives one; use ExportEpochs", o.Dir, len(s.chain))
		}
		return s.export(s.chain[0], write)
	})
}

// ExportEpochs calls write with each of a node's DAGs in turn, parents first, with ids in hexadecimal
// and without signatures or, unless o.ExportData is set, data. It includes the blocks of proofs, where
// the DAG has their parents. A running node is asked through its API, for the blocks that it has at
// the start; only then are o.Applications needed.
func ExportEpochs(
	ctx context.Context, o Options,
	write func(epoch int, committee spec.Committee, blocks iter.Seq[*spec.Block]) error,
) error {
	return exportWith(ctx, o, func(s snapshot) error {
		for _, of := range s.chain {
			err := s.export(of, func(committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
				return write(of.Number, committee, blocks)
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func exportWith(ctx context.Context, o Options, export func(snapshot) error) error {
	h, err := home.Read(o.Dir)
	if err != nil {
		return err
	}
	return withLog(ctx, h, o.Applications, func(s snapshot) error {
		if s.height == 0 {
			return fmt.Errorf("%s has no blocks yet", o.Dir)
		}
		s.keepsData = o.ExportData
		return export(s)
	})
}

func (s snapshot) export(of *epoch.Epoch, write func(spec.Committee, iter.Seq[*spec.Block]) error) error {
	var readErr error
	writeErr := write(of.Committee(), func(yield func(*spec.Block) bool) { readErr = s.walk(of, yield) })
	return cmp.Or(readErr, writeErr)
}

// withLog calls use with a node's log. It reads that from the disk or, if the node is running, through its API.
func withLog(ctx context.Context, h *home.Home, applications map[string]app.Factory, use func(snapshot) error) error {
	if !store.Exists(h.Path(home.DataDir)) {
		return use(snapshot{chain: epoch.Chain{h.Genesis.Epoch()}})
	}
	err := store.ReadLog(storeOptions(h), func(log *store.Log) error {
		chain, err := chainOf(h, log)
		if err != nil {
			return err
		}
		return use(snapshot{blockLog: log, height: log.Blocks, chain: chain})
	})
	if !errors.Is(err, store.ErrInUse) {
		return err
	}
	running, apiErr := openRunningLog(ctx, h, applications)
	if apiErr != nil {
		return fmt.Errorf("%w, and cannot be read through its API: %w", err, apiErr)
	}
	return use(running)
}

// walk yields an epoch's blocks, and then those of its proofs that the log lacks but has the parents of.
func (s snapshot) walk(of *epoch.Epoch, yield func(*spec.Block) bool) error {
	end := s.height
	if of != s.chain.Last() {
		end = s.chain[of.Number+1].FirstBlock
	}
	proofs, err := s.Proofs(of.Number)
	if err != nil {
		return err
	}
	var proofBlocks []*spec.Block
	// absent has the proofs' blocks and their parents, each true until the log shows it.
	absent, creators := map[spec.BlockID]bool{}, map[spec.BlockID]int{}
	for _, proof := range proofs {
		for _, b := range []*spec.Block{proof.First, proof.Second} {
			proofBlocks, absent[b.ID] = append(proofBlocks, b), true
			for _, parent := range b.AllParents() {
				absent[parent] = true
			}
		}
	}
	for number := of.FirstBlock; number < end; number++ {
		b, err := s.Block(number)
		if err != nil || !yield(s.forExport(b)) {
			return err
		}
		if absent[b.ID] {
			absent[b.ID] = false
			creators[b.ID] = b.Creator
		}
	}
	for _, b := range proofBlocks {
		hasParents := !slices.ContainsFunc(b.AllParents(), func(parent spec.BlockID) bool { return absent[parent] })
		followsOwnChain := b.Prev == "" || creators[b.Prev] == b.Creator
		if absent[b.ID] && hasParents && followsOwnChain && !yield(s.forExport(b)) {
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

// forExport copies a block, with ids in hexadecimal and without its signature.
func (s snapshot) forExport(b *spec.Block) *spec.Block {
	p := &spec.Block{
		ID: inHex(b.ID), Creator: b.Creator, Prev: inHex(b.Prev), Parents: allInHex(b.Parents), Early: b.Early,
	}
	for _, tx := range b.Txs {
		named := spec.Transaction{ID: inHex(tx.ID), Index: tx.Index}
		if s.keepsData {
			named.Data = tx.Data
		}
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
