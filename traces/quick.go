package traces

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"

	"casanova/spec"
)

// quickDecoder reads a block's line several times faster than the JSON library,
// if the line is as programs write it: no escapes, nulls, tabs or mistakes. It
// declines any other, and the library then reads it or words the error. A fuzz
// test holds it to the library.
type quickDecoder struct {
	// known is where the names of parents are shared from.
	known    *blockList
	rest     []byte
	declined bool
	// These are reused from line to line.
	txs   []plainTx
	names []spec.BlockID
}

// decode takes valid UTF-8. The block's Txs last until the next call.
func (d *quickDecoder) decode(line []byte) (b plainBlock, ok bool) {
	if bytes.IndexByte(line, '\\') >= 0 || hasControl(line) {
		return b, false
	}
	d.rest, d.declined, d.txs = line, false, d.txs[:0]
	d.object(func(field []byte) {
		switch string(field) {
		case "block":
			b.Block = spec.BlockID(d.text())
		case "creator":
			b.Creator = string(d.text())
		case "prev":
			b.Prev = d.known.intern(d.text())
		case "parents":
			b.Parents = d.blockNames()
		case "early":
			b.Early = d.onlyTrue()
		case "txs":
			d.list(func() { d.txs = append(d.txs, d.tx()) })
			b.Txs = d.txs
		case "ballots":
			d.list(func() { b.Ballots = append(b.Ballots, d.ballot()) })
		case "messages":
			d.list(func() { b.Messages = append(b.Messages, d.message()) })
		default:
			d.declined = true
		}
	})
	return b, !d.declined && len(d.rest) == 0
}

func (d *quickDecoder) tx() (tx plainTx) {
	d.object(func(field []byte) {
		if string(field) == "after" {
			d.list(func() { tx.After = append(tx.After, d.dependency()) })
		} else {
			d.indexOrTx(field, "id", &tx.Index, &tx.ID)
		}
	})
	return tx
}

func (d *quickDecoder) dependency() (dependency plainDependency) {
	d.object(func(field []byte) { d.indexOrTx(field, "id", &dependency.Index, &dependency.ID) })
	return dependency
}

func (d *quickDecoder) ballot() (ballot plainBallot) {
	d.object(func(field []byte) {
		if string(field) == "round" {
			ballot.Round = d.natural()
		} else {
			d.indexOrTx(field, "tx", &ballot.Index, &ballot.Tx)
		}
	})
	return ballot
}

func (d *quickDecoder) message() (m plainMessage) {
	d.object(func(field []byte) {
		switch string(field) {
		case "kind":
			m.Kind = string(d.text())
		case "phase":
			m.Phase = d.natural()
		case "evidence":
			m.Evidence = d.blockNames()
		default:
			d.indexOrTx(field, "tx", &m.Index, &m.Tx)
		}
	})
	return m
}

func (d *quickDecoder) indexOrTx(field []byte, txField string, i *spec.Index, tx *spec.TxID) {
	switch string(field) {
	case "index":
		*i = spec.Index(d.text())
	case txField:
		*tx = spec.TxID(d.text())
	default:
		d.declined = true
	}
}

func (d *quickDecoder) blockNames() []spec.BlockID {
	d.names = d.names[:0]
	d.list(func() { d.names = append(d.names, d.known.intern(d.text())) })
	return slices.Clone(d.names)
}

// object leaves each field's value to a function, which declines an unknown field.
func (d *quickDecoder) object(value func(field []byte)) {
	seen := make([][]byte, 0, 8)
	d.sequence('{', '}', func() {
		field := d.text()
		d.expect(':')
		for _, earlier := range seen {
			d.declined = d.declined || bytes.Equal(earlier, field)
		}
		seen = append(seen, field)
		value(field)
	})
}

func (d *quickDecoder) list(item func()) { d.sequence('[', ']', item) }

func (d *quickDecoder) sequence(opening, closing byte, item func()) {
	if d.expect(opening); d.skip(closing) {
		return
	}
	for more := true; more && !d.declined; more = d.skip(',') {
		item()
	}
	d.expect(closing)
}

func (d *quickDecoder) text() []byte {
	d.expect('"')
	end := bytes.IndexByte(d.rest, '"')
	if end < 0 {
		d.declined = true
		return nil
	}
	text := d.rest[:end]
	d.rest = d.rest[end+1:]
	return text
}

// natural leaves a fraction or an exponent unread, for what follows to decline.
func (d *quickDecoder) natural() *int {
	start := bytes.TrimLeft(d.rest, " ")
	d.rest = bytes.TrimLeft(start, "0123456789")
	digits := start[:len(start)-len(d.rest)]
	number, err := strconv.Atoi(string(digits))
	d.declined = d.declined || err != nil || len(digits) > 1 && digits[0] == '0'
	return &number
}

// onlyTrue declines false, which programs leave out.
func (d *quickDecoder) onlyTrue() (found bool) {
	d.rest, found = bytes.CutPrefix(bytes.TrimLeft(d.rest, " "), []byte("true"))
	d.declined = d.declined || !found
	return found
}

// skip passes over spaces and then, if it is next, one character.
func (d *quickDecoder) skip(c byte) bool {
	for len(d.rest) > 0 && d.rest[0] == ' ' {
		d.rest = d.rest[1:]
	}
	if len(d.rest) == 0 || d.rest[0] != c {
		return false
	}
	d.rest = d.rest[1:]
	return true
}

func (d *quickDecoder) expect(c byte) {
	if !d.skip(c) {
		d.declined = true
	}
}

// hasControl reports whether any byte is below a space, trying eight at a time.
func hasControl(line []byte) bool {
	const ones = 0x0101010101010101
	for ; len(line) >= 8; line = line[8:] {
		if word := binary.LittleEndian.Uint64(line); (word-' '*ones)&^word&(0x80*ones) != 0 {
			return true
		}
	}
	return slices.ContainsFunc(line, func(c byte) bool { return c < ' ' })
}
