// Package wire is a canonical binary encoding: a value has exactly one byte
// string that decodes to it. One function per type describes both directions,
// so an encoder and its decoder cannot drift apart.
package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Codec either appends values to a buffer or reads them from one.
type Codec struct {
	buffer   []byte
	decoding bool
	err      error
}

// Layout passes each field of a value to the codec, in a fixed order.
type Layout[T any] func(*Codec, *T)

var errShort = errors.New("the data ends in the middle of a value")

// Append adds the encoding of value to buffer.
func Append[T any](buffer []byte, layout Layout[T], value *T) []byte {
	return AppendWith(new(Codec), buffer, layout, value)
}

// AppendWith is Append for a caller that keeps a Codec, to save allocating one.
func AppendWith[T any](c *Codec, buffer []byte, layout Layout[T], value *T) []byte {
	c.buffer = buffer
	layout(c, value)
	buffer, c.buffer = c.buffer, nil
	return buffer
}

// Decode reads a value that fills data exactly. The value shares no memory with data.
func Decode[T any](data []byte, layout Layout[T]) (T, error) {
	var value T
	c := Codec{buffer: data, decoding: true}
	layout(&c, &value)
	if c.err == nil && len(c.buffer) > 0 {
		c.err = fmt.Errorf("%d bytes follow the value", len(c.buffer))
	}
	return value, c.err
}

// Decoding tells a layout which way it is being used.
func (c *Codec) Decoding() bool { return c.decoding }

// Fail ends the decoding, and keeps the first reason.
func (c *Codec) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
	c.buffer = nil
}

// Uint is an unsigned LEB128 number in its shortest form.
func Uint[T ~uint8 | ~uint64 | ~int | ~int64](c *Codec, value *T) {
	if !c.decoding {
		c.buffer = binary.AppendUvarint(c.buffer, uint64(*value))
		return
	}
	number, size := binary.Uvarint(c.buffer)
	switch {
	case size == 0:
		c.Fail(errShort)
	case size < 0 || T(number) < 0 || uint64(T(number)) != number:
		c.Fail(errors.New("a number is too large"))
	case size > 1 && c.buffer[size-1] == 0:
		c.Fail(errors.New("a number is not in its shortest form"))
	default:
		*value, c.buffer = T(number), c.buffer[size:]
	}
}

// Round is a number from -1 up, stored plus one.
func Round(c *Codec, round *int) {
	// The highest round, plus one, overflows an int of 32 bits.
	shifted := int64(*round) + 1
	Uint(c, &shifted)
	if !c.decoding {
		return
	}
	*round = int(shifted - 1)
	if int64(*round) != shifted-1 {
		c.Fail(errors.New("a round is too large"))
	}
}

// Bool is the number 0 or 1.
func Bool(c *Codec, value *bool) {
	var bit uint8
	if *value {
		bit = 1
	}
	Uint(c, &bit)
	if bit > 1 {
		c.Fail(errors.New("a flag is neither 0 nor 1"))
	}
	if c.decoding {
		*value = bit == 1
	}
}

// length reads a count of items. Each takes at least a byte, so a count beyond
// the data is refused before anything is allocated for it.
func (c *Codec) length(count int) int {
	Uint(c, &count)
	if c.decoding && count > len(c.buffer) {
		c.Fail(errShort)
		return 0
	}
	return count
}

// String is a length and that many bytes.
func String[T ~string](c *Codec, value *T) {
	size := c.length(len(*value))
	if c.decoding {
		*value, c.buffer = T(c.buffer[:size]), c.buffer[size:]
	} else {
		c.buffer = append(c.buffer, *value...)
	}
}

// Bytes is a length and that many bytes. No bytes decode as nil.
func Bytes(c *Codec, value *[]byte) {
	size := c.length(len(*value))
	if c.decoding {
		*value, c.buffer = append([]byte(nil), c.buffer[:size]...), c.buffer[size:]
	} else {
		c.buffer = append(c.buffer, *value...)
	}
}

// List is a count and that many items. No items decode as nil.
func List[T any](c *Codec, items *[]T, layout Layout[T]) {
	count := c.length(len(*items))
	for at := 0; at < count && c.err == nil; at++ {
		if c.decoding {
			*items = append(*items, *new(T))
		}
		layout(c, &(*items)[at])
	}
}

// Pointer is the value that a non-nil pointer points at.
func Pointer[T any](layout Layout[T]) Layout[*T] {
	return func(c *Codec, pointer **T) {
		if c.decoding {
			*pointer = new(T)
		}
		layout(c, *pointer)
	}
}

// Trailing reports whether a record goes on with fields that a later version of
// its format added. When encoding, that is whether they are needed.
func Trailing(c *Codec, needed bool) bool {
	if c.decoding {
		return len(c.buffer) > 0
	}
	return needed
}
