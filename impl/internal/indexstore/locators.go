package indexstore

import (
	"bytes"
	"encoding/binary"
	"iter"

	"github.com/cockroachdb/pebble/v2"
)

// locator says that a checkpoint has a record with some hash. A page is a list of them, in 8
// little-endian bytes each, the newest checkpoint's first.
//
//	the hash without the bits of its slice | the checkpoint's place in the run
//
// A run has as many slices as checkpoints, so the place takes just the room that the slice leaves.
type locator struct{ hash, checkpoint uint64 }

const locatorBytes = 8

func (t tier) appendLocator(page []byte, l locator) []byte {
	return binary.LittleEndian.AppendUint64(page, l.hash<<t.sliceBits()|l.checkpoint&(t.slicesPerRun()-1))
}

// locators yields the contents of the run's page with this number.
func (r run) locators(number uint64, page []byte) iter.Seq[locator] {
	bits := r.tier.sliceBits()
	slice, first := number>>pageBits<<(64-bits), r.number<<bits
	return func(yield func(locator) bool) {
		for ; len(page) >= locatorBytes; page = page[locatorBytes:] {
			stored := binary.LittleEndian.Uint64(page)
			if !yield(locator{slice | stored>>bits, first | stored&(1<<bits-1)}) {
				return
			}
		}
	}
}

// findCheckpoints returns those of a run that have a hash, newest first.
func (s *Store) findCheckpoints(r run, hash uint64) (checkpoints []uint64, err error) {
	err = s.pages.readLocators(r, hash, hash, func(number uint64, page []byte) {
		for l := range r.locators(number, page) {
			if l.hash == hash {
				checkpoints = append(checkpoints, l.checkpoint)
			}
		}
	})
	return checkpoints, err
}

// readLocators passes visit the run's pages for the hashes from first to last.
func (p *pageReader) readLocators(r run, first, last uint64, visit func(number uint64, page []byte)) error {
	from := r.appendKey(nil, locatorsStart, r.tier.pageOf(first))
	to := r.appendKey(nil, locatorsStart, r.tier.pageOf(last))
	visitChecked := func(key, page []byte) error {
		if len(key) != len(from) || len(page)%locatorBytes != 0 {
			return ErrDamaged
		}
		visit(binary.BigEndian.Uint64(key[len(key)-8:]), page)
		return nil
	}
	if !bytes.Equal(from, to) {
		return p.scan(from, append(to, 0), visitChecked)
	}
	page, err := p.read(from)
	if err != nil {
		return err
	}
	return visitChecked(from, page)
}

func (s *Store) addLocator(t tier, l locator) {
	page := &s.newLocators[t.pageOf(l.hash)%pagesPerSlice]
	*page = t.appendLocator(*page, l)
}

// writeSlice writes what addLocator has gathered. The number counts over all the tier's runs.
func (s *Store) writeSlice(batch *pebble.Batch, t tier, number uint64) {
	r, firstPage := run{t, number / t.slicesPerRun()}, number%t.slicesPerRun()*pagesPerSlice
	for at, page := range s.newLocators {
		if len(page) > 0 {
			batch.Set(r.appendKey(s.key[:0], locatorsStart, firstPage+uint64(at)), page, nil)
			s.newLocators[at] = page[:0]
		}
	}
}

// mergeSlice writes a slice from the eight runs below it, and deletes those with the last slice.
// Earlier checkpoints wrote all that it reads.
func (s *Store) mergeSlice(batch *pebble.Batch, t tier, number uint64) error {
	group, slice := number/t.slicesPerRun(), number%t.slicesPerRun()
	first, last := hashRange(slice, t.sliceBits())
	for age := range uint64(fan) {
		source := run{t - 1, fan*(group+1) - 1 - age}
		err := s.pages.readLocators(source, first, last, func(number uint64, page []byte) {
			for l := range source.locators(number, page) {
				s.addLocator(t, l)
			}
		})
		if err != nil {
			return err
		}
	}
	s.writeSlice(batch, t, number)
	if slice < t.slicesPerRun()-1 {
		return nil
	}
	kind := locatorsStart + byte(t-1)
	return batch.DeleteRange(appendGroupKey(nil, kind, group), appendGroupKey(nil, kind, group+1), nil)
}

// hashRange returns the least and the greatest hash that start with a prefix of so many bits.
func hashRange(prefix uint64, bits uint) (first, last uint64) {
	first = prefix << (64 - bits)
	return first, first | (1<<(64-bits) - 1)
}
