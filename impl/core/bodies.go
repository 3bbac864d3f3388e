package core

import "casanova/spec"

// A transaction is read by block and offset. Loading its block would let a few
// bytes of input cost megabytes of decoding.

// bodyKey is a block's number, and an offset among its transactions.
type bodyKey struct {
	number uint64
	offset int
}

// smallBlock is the size up to which a block costs little more than a transaction.
const smallBlock = 8 * itemBytes

// putBlock also stores each transaction by itself, unless an Archive has them.
func (t *tables) putBlock(number uint64, b *spec.Block) {
	t.blocks.put(number, b)
	if t.blocks.archive == nil && blockBytes(b) > smallBlock {
		for offset := range b.Txs {
			t.bodies.put(bodyKey{number, offset}, &b.Txs[offset])
		}
	}
}

// body is nil for a winner that no block carries, which takes FTM faults.
func (c *Core) body(of carrier) *spec.Transaction {
	if of.at == (position{}) {
		return nil
	}
	number := c.numberOf(of)
	if !c.tables.blocks.inMemory(number) {
		if c.config.ArchivedTx != nil {
			return orFail(c.config.ArchivedTx(number, of.offset))
		}
		if tx, found := c.tables.bodies.get(bodyKey{number, of.offset}); found {
			return tx
		}
	}
	return &c.tables.blocks.must(number).Txs[of.offset]
}
