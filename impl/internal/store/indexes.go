package store

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/cockroachdb/pebble/v2"
	"github.com/dchest/siphash"

	"casanova/impl/core"
)

var errDamagedPage = errors.New("a page of index records is damaged; " + StateRemedy)

// indexes keeps the core's index records, one for each transaction, packed into
// pages. As keys of their own they would be sorted and compacted one by one,
// which costs more than all the rest of a transaction.
type indexes struct {
	// read's result is nil for an absent key, and valid until the next call.
	read        func(key []byte) ([]byte, error)
	secret      hashKey
	checkpoints uint64

	// The rest is reused space.
	slice        [pagesPerSlice][]byte
	key, sources []byte
	merged       map[uint64][]byte
}

// hashKey is secret, so that nobody can choose indexes that crowd one page.
type hashKey [16]byte

func (k *hashKey) hash(key []byte) uint64 {
	return siphash.Hash(binary.LittleEndian.Uint64(k[:]), binary.LittleEndian.Uint64(k[8:]), key)
}

func isIndexKey(key []byte) bool { return len(key) > 0 && key[0] == core.IndexPrefix }

func (x *indexes) get(key []byte) ([]byte, error) {
	for address := range pagesFor(x.secret.hash(key), x.checkpoints) {
		page, err := x.readPage(address)
		for err == nil && len(page) > 0 {
			var r record
			if r, page, err = cutRecord(page); err == nil && bytes.Equal(r.key, key) {
				return r.value, nil
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, nil
}

func (x *indexes) readPage(address pageAddress) ([]byte, error) {
	x.key = address.appendKey(x.key[:0])
	return x.read(x.key)
}

// checkpoint adds to a batch a run of the index records among writes, and merges
// the slices that are due. Those go straight to db, whose buffers are bounded. They
// count only once the batch does, and after a crash they are written again, the same.
func (x *indexes) checkpoint(db *pebble.DB, batch *pebble.Batch, writes []core.Write) error {
	for _, w := range writes {
		if isIndexKey(w.Key) {
			x.add(0, x.secret.hash(w.Key), record{w.Key, w.Value})
		}
	}
	if err := x.writeSlice(batch, 0, x.checkpoints); err != nil {
		return err
	}
	x.checkpoints++
	for t := tier(1); t.slicesWritten(x.checkpoints) > 0; t++ {
		written := t.slicesWritten(x.checkpoints)
		if err := x.mergeSlice(db, t, written-1); err != nil {
			return err
		}
		if runs := written / t.slicesPerRun(); written%t.slicesPerRun() == 0 {
			batch.DeleteRange(appendGroupKey(nil, t-1, runs-1), appendGroupKey(nil, t-1, runs), nil)
		}
	}
	return batch.Set(checkpointsKey, binary.BigEndian.AppendUint64(nil, x.checkpoints), nil)
}

func (x *indexes) add(t tier, hash uint64, r record) {
	page := &x.slice[t.pageOf(hash)%pagesPerSlice]
	*page = r.appendTo(*page)
}

// writeSlice takes the slice's number over all the tier's runs, as mergeSlice does.
func (x *indexes) writeSlice(to pebble.Writer, t tier, number uint64) error {
	for at, page := range x.slice {
		if len(page) > 0 {
			x.key = pageAddress{t, number / t.slicesPerRun(), number%t.slicesPerRun()*pagesPerSlice + uint64(at)}.appendKey(x.key[:0])
			if err := to.Set(x.key, page, pebble.NoSync); err != nil {
				return err
			}
			x.slice[at] = page[:0]
		}
	}
	return nil
}

func (x *indexes) mergeSlice(db *pebble.DB, t tier, number uint64) error {
	const sourcePages = pagesPerSlice / fan
	run, slice := number/t.slicesPerRun(), number%t.slicesPerRun()
	for page := slice * sourcePages; page < (slice+1)*sourcePages; page++ {
		x.sources = x.sources[:0]
		for age := range uint64(fan) {
			source, err := x.readPage(pageAddress{t - 1, fan*(run+1) - 1 - age, page})
			if err != nil {
				return err
			}
			x.sources = append(x.sources, source...)
		}
		if err := x.addNewest(t, x.sources); err != nil {
			return err
		}
	}
	return x.writeSlice(db, t, number)
}

// addNewest takes records newest first. A stale one that a collision of hashes
// lets through is harmless, since it comes later in its page.
func (x *indexes) addNewest(t tier, records []byte) (err error) {
	clear(x.merged)
	for len(records) > 0 {
		var r record
		if r, records, err = cutRecord(records); err != nil {
			return err
		}
		hash := x.secret.hash(r.key)
		if newer, found := x.merged[hash]; !found || !bytes.Equal(newer, r.key) {
			x.merged[hash] = r.key
			x.add(t, hash, r)
		}
	}
	return nil
}

// record is an entry of a page: a key and a value, each after its length.
type record struct{ key, value []byte }

func (r record) appendTo(page []byte) []byte {
	page = append(binary.AppendUvarint(page, uint64(len(r.key))), r.key...)
	return append(binary.AppendUvarint(page, uint64(len(r.value))), r.value...)
}

func cutRecord(page []byte) (r record, rest []byte, err error) {
	if r.key, rest = cutField(page); r.key != nil {
		r.value, rest = cutField(rest)
	}
	if r.value == nil {
		return record{}, nil, errDamagedPage
	}
	return r, rest, nil
}

func cutField(data []byte) (field, rest []byte) {
	length, size := binary.Uvarint(data)
	if size <= 0 || length > uint64(len(data)-size) {
		return nil, nil
	}
	return data[size:][:length], data[size:][length:]
}
