package signed

import (
	"errors"
	"fmt"
	"slices"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

// An application's transactions may be any bytes, so those of the reserved indexes cannot be
// listed among them. They follow the rest of the body, in a block that has one.

// MaxChangeBytes has room for the largest committee, and the signatures of all of it.
const MaxChangeBytes = 128 << 10

// OpenChange checks the data of a transaction of an epoch's change, and returns the transaction.
type OpenChange func(data []byte) (spec.Transaction, error)

type reserved struct {
	change, cut spec.Index
	openChange  OpenChange
}

func (r reserved) has(i spec.Index) bool { return r.openChange != nil && (i == r.change || i == r.cut) }

// InEpoch returns a codec whose block ids cover an epoch's id, and whose blocks may end that epoch.
func (c Codec) InEpoch(number int, id [idBytes]byte, openChange OpenChange) *Codec {
	c.blockIDs = newHashers(blockIDContext, id)
	c.reserved = reserved{spec.ChangeIndex(number), spec.CutIndex(number), openChange}
	return &c
}

// splitBlock is a block with its reserved transactions taken out.
type splitBlock struct {
	spec.Block
	change []byte
	cut    spec.TxID
}

func splitReserved(b *spec.Block) *splitBlock {
	p := &splitBlock{Block: *b}
	isReserved := func(tx spec.Transaction) bool { return tx.Index.IsReserved() }
	if !slices.ContainsFunc(b.Txs, isReserved) {
		return p
	}
	p.Txs = slices.DeleteFunc(slices.Clone(b.Txs), isReserved)
	for _, tx := range b.Txs {
		switch {
		case !isReserved(tx):
		case len(tx.Data) > 0:
			p.change = tx.Data
		default:
			p.cut = tx.ID
		}
	}
	return p
}

func reservedLayout(w *wire.Codec, p *splitBlock) {
	if !wire.Trailing(w, p.change != nil || p.cut != "") {
		return
	}
	wire.View(w, &p.change)
	wire.OptionalHash(w, &p.cut)
	if p.change == nil && p.cut == "" {
		w.Fail(errors.New("bytes follow the messages, and are neither a change nor a cut"))
	}
}

// rejoin checks the reserved transactions of a decoded block, and puts them back.
func (c *Codec) rejoin(p *splitBlock) error {
	if p.change == nil && p.cut == "" {
		return nil
	}
	if c.reserved.openChange == nil {
		return errors.New("the block has a change or a cut, and this committee cannot change")
	}
	if p.change != nil {
		tx, err := c.reserved.openChange(p.change)
		if err != nil {
			return fmt.Errorf("the block's change is invalid: %w", err)
		}
		p.Txs = append(p.Txs, tx)
	}
	if p.cut != "" {
		p.Txs = append(p.Txs, spec.Transaction{ID: p.cut, Index: c.reserved.cut})
	}
	return nil
}

// ReservedOf returns the change and the cut of a decoded block, without a pass over its transactions:
// rejoin puts them last.
func ReservedOf(b *spec.Block) []spec.Transaction {
	first := len(b.Txs)
	for first > 0 && b.Txs[first-1].Index.IsReserved() {
		first--
	}
	return b.Txs[first:]
}
