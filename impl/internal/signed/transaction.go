package signed

import (
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"casanova/impl/app"
	"casanova/spec"
)

// verifyBatch is large enough to halve the cost of a signature, and small
// enough for the verifier's tables to stay in the processor's cache.
const verifyBatch = 128

// Transactions turns a client's bytes into transactions that a block may
// carry. If one is invalid, the error names the first.
func (c *Codec) Transactions(data [][]byte) (txs []spec.Transaction, err error) {
	blame := func(at int, err error) error {
		if len(data) == 1 {
			return err
		}
		return fmt.Errorf("transaction %d: %w", at, err)
	}
	txs = make([]spec.Transaction, len(data))
	for at := range data {
		if txs[at], err = c.parse(data[at]); err != nil {
			return nil, blame(at, err)
		}
	}
	if err = c.verify(txs); err == nil {
		return txs, nil
	}
	for at := range txs {
		if err := c.app.Verify(txs[at : at+1]); err != nil {
			return nil, blame(at, err)
		}
	}
	return nil, err
}

// TxID hashes a transaction's data. It works on a codec without an application.
func (c *Codec) TxID(data []byte) spec.TxID { return spec.TxID(c.txIDs.sum(data)) }

func (c *Codec) parse(data []byte) (spec.Transaction, error) {
	if len(data) > app.MaxDataBytes {
		return spec.Transaction{}, fmt.Errorf("the transaction has %d bytes, over the limit of %d",
			len(data), app.MaxDataBytes)
	}
	index, after, err := c.app.Index(data)
	if err == nil {
		err = CheckIndex(index)
	}
	if err != nil {
		return spec.Transaction{}, err
	}
	if len(after) > app.MaxDependencies {
		return spec.Transaction{}, fmt.Errorf("%d dependencies are over the limit of %d",
			len(after), app.MaxDependencies)
	}
	for _, d := range after {
		if err := CheckIndex(d.Index); err != nil {
			return spec.Transaction{}, fmt.Errorf("in a dependency, %w", err)
		}
		if d.ID != "" && len(d.ID) != idBytes {
			return spec.Transaction{}, fmt.Errorf("a dependency's id has %d bytes, not %d", len(d.ID), idBytes)
		}
	}
	return spec.Transaction{ID: c.TxID(data), Index: index, After: after, Data: data}, nil
}

// verify has the application check transactions, in batches and on all processors.
func (c *Codec) verify(txs []spec.Transaction) error {
	if len(txs) == 0 {
		return nil
	}
	if len(txs) <= verifyBatch {
		return c.app.Verify(txs)
	}
	var group errgroup.Group
	workers := runtime.GOMAXPROCS(0)
	for share := range slices.Chunk(txs, max(verifyBatch, (len(txs)+workers-1)/workers)) {
		group.Go(func() error {
			for batch := range slices.Chunk(share, verifyBatch) {
				if err := c.app.Verify(batch); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
