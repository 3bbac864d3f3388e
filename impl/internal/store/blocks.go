package store

import (
	"bytes"
	"errors"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

// blockLayout is a block that is one record of the log.
func (l *Log) blockLayout(c *wire.Codec, b *spec.Block) { wire.BlockOf(c, b, l.transactionLayout) }

// transactionLayout leaves out what follows from the data of a transaction
// without the application: its id, and an index that the data spells.
func (l *Log) transactionLayout(c *wire.Codec, tx *spec.Transaction) {
	wire.Bytes(c, &tx.Data)
	indexLayout(c, tx)
	wire.List(c, &tx.After, wire.Dependency)
	if tx.Index.IsReserved() {
		// The id of a change or a cut has a rule of its own.
		wire.String(c, &tx.ID)
	} else if c.Decoding() {
		tx.ID = l.txID(tx.Data)
	}
}

// searchedBytes keeps a large transaction from being searched through.
const searchedBytes = 512

// indexLayout is where the index starts in the data, from 1, and its length; or 0 and the index.
func indexLayout(c *wire.Codec, tx *spec.Transaction) {
	var start, length int
	if !c.Decoding() && !tx.Index.IsReserved() {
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

// errPicked ends a decoding that has what it came for.
var errPicked = errors.New("the transaction is decoded")

// pickTransaction decodes one of a record's transactions, whose list starts where
// skipToList ends. It allocates and hashes nothing for the others.
func (l *Log) pickTransaction(record []byte, skipToList func(*wire.Codec), offset int) (*spec.Transaction, error) {
	tx, err := wire.Decode(record, func(c *wire.Codec, tx *spec.Transaction) {
		skipToList(c)
		at := 0
		visitList(c, func(c *wire.Codec, _ *struct{}) {
			if at == offset {
				l.transactionLayout(c, tx)
				c.Fail(errPicked)
			} else {
				skipTransaction(c)
			}
			at++
		})
		c.Fail(errNoTransaction)
	})
	if err != errPicked {
		return nil, err
	}
	return &tx, nil
}

// skipToTransactions passes the id, creator, prev and parents of blockLayout.
func skipToTransactions(c *wire.Codec) {
	skipString(c)
	readNumber(c)
	skipString(c)
	visitList(c, func(c *wire.Codec, _ *struct{}) { skipString(c) })
}

// skipTransaction passes a transactionLayout.
func skipTransaction(c *wire.Codec) {
	skipString(c)
	var index []byte
	indexStart := readNumber(c)
	if indexStart == 0 {
		wire.View(c, &index)
	} else {
		readNumber(c)
	}
	visitList(c, func(c *wire.Codec, _ *struct{}) {
		skipString(c)
		skipString(c)
	})
	if len(index) > 0 && index[0] == 0 && spec.Index(index).IsReserved() {
		skipString(c)
	}
}

// visitList keeps nothing, since its items have no size.
func visitList(c *wire.Codec, visit wire.Layout[struct{}]) {
	var items []struct{}
	wire.List(c, &items, visit)
}

func skipString(c *wire.Codec) {
	var view []byte
	wire.View(c, &view)
}

func readNumber(c *wire.Codec) (number uint64) {
	wire.Uint(c, &number)
	return number
}
