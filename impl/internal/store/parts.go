package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

// A block of up to partBytes is one record, as every block was in version 1:
//
//	'b' number            the whole block
//
// A larger one is several, whose keys extend that key and so still only grow:
//
//	'b' number 'h' piece  a piece of its head, which is all but the transactions
//	'b' number 't' first  a part: the transactions from the offset first on
//
// The last key up to 'b' number 't' offset thus has that transaction, in either form.
// The head is cut up too, because pebble reads a record together with its
// neighbours: 3 MiB of ballots in one record would be loaded with the part before.
const (
	sectionHead = 'h'
	sectionTxs  = 't'

	blockKeyBytes   = 1 + 8
	sectionKeyBytes = blockKeyBytes + 1 + 4

	// partBytes bounds a record, unless it is a single larger transaction.
	partBytes = 16 << 10
)

var (
	errNoRecord      = errors.New("a record is missing")
	errNoTransaction = errors.New("it has no such transaction")
)

func sectionKey(number uint64, section byte, at int) []byte {
	key := binary.BigEndian.AppendUint64(append(make([]byte, 0, sectionKeyBytes), kindBlock), number)
	return binary.BigEndian.AppendUint32(append(key, section), uint32(at))
}

// sectionOf parses a key of sectionKey. For the key of a whole block, the section is 0.
func sectionOf(key []byte) (section byte, at int) {
	if len(key) != sectionKeyBytes {
		return 0, 0
	}
	return key[blockKeyBytes], int(binary.BigEndian.Uint32(key[blockKeyBytes+1:]))
}

// head is a block without its transactions. It keeps their count, which shows if a part is lost.
type head struct {
	block spec.Block
	txs   int
}

func headLayout(c *wire.Codec, h *head) {
	wire.Uint(c, &h.txs)
	wire.Block(c, &h.block)
}

func (l *Log) partLayout(c *wire.Codec, txs *[]spec.Transaction) {
	wire.List(c, txs, l.transactionLayout)
}

// fitting counts the leading transactions whose encodings are sure to fit in room bytes.
func fitting(txs []spec.Transaction, room int) int {
	// These cover the lengths and counts around the strings.
	const transactionOverhead, dependencyOverhead = 12, 4
	for at := range txs {
		room -= transactionOverhead + len(txs[at].Data) + len(txs[at].Index)
		for _, d := range txs[at].After {
			room -= dependencyOverhead + len(d.Index) + len(d.ID)
		}
		if room < 0 {
			return at
		}
	}
	return len(txs)
}

// putBlock adds a block's records to the batch.
func (l *Log) putBlock(number uint64, b *spec.Block) {
	h := head{*b, len(b.Txs)}
	h.block.Txs = nil
	l.scratch = wire.Append(l.scratch[:0], headLayout, &h)
	if room := partBytes - len(l.scratch); room >= 0 && fitting(b.Txs, room) == len(b.Txs) {
		put(l, logKey(kindBlock, number), l.blockLayout, b)
		return
	}
	l.raiseVersion()
	for start := 0; start < len(l.scratch); start += partBytes {
		piece := l.scratch[start:min(start+partBytes, len(l.scratch))]
		l.batch.Set(sectionKey(number, sectionHead, start/partBytes), piece, nil)
	}
	for first := 0; first < len(b.Txs); {
		part := b.Txs[first:]
		part = part[:max(1, fitting(part, partBytes))]
		put(l, sectionKey(number, sectionTxs, first), l.partLayout, &part)
		first += len(part)
	}
}

// readRecords calls read with an iterator over the records of one block. Callers ask only
// for what has been appended, so any error means damage, and fails the store.
func (l *Log) readRecords(number uint64, read func(*pebble.Iterator) error) error {
	l.reading.RLock()
	defer l.reading.RUnlock()
	if l.closed {
		return errClosing
	}
	records, err := l.db.NewIter(&pebble.IterOptions{
		LowerBound: logKey(kindBlock, number), UpperBound: logKey(kindBlock, number+1),
	})
	if err != nil {
		return l.monitor.fail(err)
	}
	err = read(records)
	// An error of pebble's comes first, since it makes records look missing.
	if closeErr := records.Close(); closeErr != nil {
		return l.monitor.fail(fmt.Errorf("block %d: %w", number, closeErr))
	}
	if err != nil {
		return l.monitor.fail(fmt.Errorf("block %d is damaged: %w; %s", number, err, LogRemedy))
	}
	return nil
}

// Block returns a block that has been appended.
func (l *Log) Block(number uint64) (*spec.Block, error) {
	var b spec.Block
	err := l.readRecords(number, func(records *pebble.Iterator) (err error) {
		switch {
		case !records.First():
			err = errNoRecord
		case len(records.Key()) == blockKeyBytes:
			b, err = wire.Decode(records.Value(), l.blockLayout)
		default:
			b, err = l.joinParts(records)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return &b, nil
}

func (l *Log) joinParts(records *pebble.Iterator) (spec.Block, error) {
	var encoded []byte
	// Only the last piece may be short. With bytes missing in its middle, a head may still decode.
	for piece := 0; isAt(records, sectionHead, piece) && len(encoded) == piece*partBytes; piece++ {
		encoded = append(encoded, records.Value()...)
		records.Next()
	}
	h, err := wire.Decode(encoded, headLayout)
	if err != nil {
		return spec.Block{}, err
	}
	// No valid block has more, and a damaged count must not claim all memory.
	const mostTxs = 1 << 14
	txs := slices.Grow(h.block.Txs, min(h.txs, mostTxs))
	for ; isAt(records, sectionTxs, len(txs)); records.Next() {
		// The part is decoded in place, in the room after txs.
		part, err := wire.Decode(records.Value(), func(c *wire.Codec, part *[]spec.Transaction) {
			*part = txs[len(txs):]
			l.partLayout(c, part)
		})
		if err != nil {
			return spec.Block{}, err
		}
		txs = append(txs, part...)
	}
	if len(txs) != h.txs || records.Valid() {
		return spec.Block{}, errNoRecord
	}
	h.block.Txs = txs
	return h.block, nil
}

func isAt(records *pebble.Iterator, section byte, at int) bool {
	if !records.Valid() {
		return false
	}
	foundSection, foundAt := sectionOf(records.Key())
	return foundSection == section && foundAt == at
}

// Transaction returns Txs[offset] of a block that has been appended. It reads one
// record, which is the whole block if version 1 wrote it, and decodes and hashes
// one transaction. Like a missing block, a missing transaction fails the store.
func (l *Log) Transaction(number uint64, offset int) (*spec.Transaction, error) {
	var tx *spec.Transaction
	err := l.readRecords(number, func(records *pebble.Iterator) (err error) {
		if !records.SeekLT(sectionKey(number, sectionTxs, offset+1)) {
			return errNoRecord
		}
		switch section, first := sectionOf(records.Key()); section {
		case 0:
			tx, err = l.pickTransaction(records.Value(), skipToTransactions, offset)
		case sectionTxs:
			tx, err = l.pickTransaction(records.Value(), func(*wire.Codec) {}, offset-first)
		default:
			err = errNoTransaction
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return tx, nil
}
