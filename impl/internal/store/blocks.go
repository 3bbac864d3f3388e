package store

import (
	"bytes"
	"errors"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

// blockLayout is a block in the log. It leaves out what follows from the data of
// a transaction without the application: its id, and an index that the data spells.
func (l *Log) blockLayout(c *wire.Codec, b *spec.Block) {
	wire.BlockOf(c, b, func(c *wire.Codec, tx *spec.Transaction) {
		wire.Bytes(c, &tx.Data)
		indexLayout(c, tx)
		wire.List(c, &tx.After, wire.Dependency)
		if c.Decoding() {
			tx.ID = l.txID(tx.Data)
		}
	})
}

// searchedBytes keeps a large transaction from being searched through.
const searchedBytes = 512

// indexLayout is where the index starts in the data, from 1, and its length; or 0 and the index.
func indexLayout(c *wire.Codec, tx *spec.Transaction) {
	var start, length int
	if !c.Decoding() {
		start, length = 1+bytes.Index(tx.Data[:min(len(tx.Data), searchedBytes)], []byte(tx.Index)), len(tx.Index)
	}
	if wire.Uint(c, &start); start == 0 {
		wire.String(c, &tx.Index)
		return
	}
	if wire.Uint(c, &length); length > len(tx.Data)-(start-1) {
		c.Fail(errors.New("an index lies outside its transaction"))
	} else if c.Decoding() {
		tx.Index = spec.Index(tx.Data[start-1:][:length])
	}
}
