package indexstore

import (
	"errors"

	"github.com/cockroachdb/pebble/v2"
)

// pageReader reads the database for one goroutine.
type pageReader struct {
	db *pebble.DB
	// points is kept until close, since a new iterator costs more than a lookup.
	// It does not see later batches.
	points *pebble.Iterator
	end    []byte
	// reads counts the pages that were asked for.
	reads int
}

// read returns nil for an absent key. The page is valid until the next call.
func (p *pageReader) read(key []byte) (page []byte, err error) {
	if p.points == nil {
		if p.points, err = p.db.NewIter(nil); err != nil {
			return nil, err
		}
	}
	p.reads++
	// Without bounds, pebble would open the next file of each level that lacks the key.
	p.end = append(append(p.end[:0], key...), 0)
	p.points.SetBounds(key, p.end)
	if !p.points.First() {
		return nil, p.points.Error()
	}
	return p.points.ValueAndErr()
}

// scan visits the keys that are at least from, and below end.
func (p *pageReader) scan(from, end []byte, visit func(key, page []byte) error) error {
	pages, err := p.db.NewIter(&pebble.IterOptions{LowerBound: from, UpperBound: end})
	if err != nil {
		return err
	}
	for pages.First(); pages.Valid() && err == nil; pages.Next() {
		p.reads++
		var page []byte
		if page, err = pages.ValueAndErr(); err == nil {
			err = visit(pages.Key(), page)
		}
	}
	return errors.Join(err, pages.Close())
}

// close leaves the reader ready for use, on the database as it then is.
func (p *pageReader) close() error {
	if p.points == nil {
		return nil
	}
	defer func() { p.points = nil }()
	return p.points.Close()
}
