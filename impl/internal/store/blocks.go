package store

import (
	"bytes"
	"errors"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

// blockLayout is the layout of a block that is stored as one record.
func (l *Log) blockLayout(c *wire.Codec, b *spec.Block) { wire.BlockOf(c, b, l.transactionLayout) }

// transactionLayout leaves out what can be computed from a transaction's data without the application:
// its id, and its index if that occurs in the data.
//
//	data | index, as in indexLayout | dependencies | id, only if the index is reserved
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

// searchedBytes is how much of a transaction's data is searched for its index.
const searchedBytes = 512

// indexLayout has two forms:
//
//	1 + offset | length    if the index occurs in the data, at that offset
//	0 | the index          otherwise
func indexLayout(c *wire.Codec, tx *spec.Transaction) {
	var start, length int
	if !c.Decoding() && !tx.Index.IsReserved() {
		start, length = 1+bytes.Index(tx.Data[:min(len(tx.Data), searchedBytes)], []byte(tx.Index)), len(tx.Index)
	}
	wire.Uint(c, &start)
	if start == 0 {
		wire.String(c, &tx.Index)
		return
	}
	wire.Uint(c, &length)
	if length > len(tx.Data)-(start-1) {
		c.Fail(errors.New("an index lies outside its transaction"))
	} else if c.Decoding() {
		tx.Index = spec.Index(tx.Data[start-1:][:length])
	}
}

// errPicked stops a decoding early, once the wanted transaction has been read.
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

// skipToTransactions skips the id, creator, prev and parents of a blockLayout.
func skipToTransactions(c *wire.Codec) {
	skipString(c)
	readNumber(c)
	skipString(c)
	visitList(c, func(c *wire.Codec, _ *struct{}) { skipString(c) })
}

// skipTransaction skips a transactionLayout.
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

// visitList calls visit for each item of a list. It allocates nothing, since its own items have no size.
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
