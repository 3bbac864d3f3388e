package wire

import (
	"encoding/binary"
	"fmt"
)

// Layouts for data from an untrusted sender.

// ListUpTo is a List that refuses a count over limit before it allocates.
func ListUpTo[T any](c *Codec, what string, limit int, items *[]T, layout Layout[T]) {
	if count, _ := binary.Uvarint(c.buffer); c.decoding && count > uint64(limit) {
		c.Fail(fmt.Errorf("%d %s are over the limit of %d", count, what, limit))
	} else if c.decoding && count > 0 && count <= uint64(len(c.buffer)) {
		*items = make([]T, 0, count)
	}
	List(c, items, layout)
}

// HashSize is the length of an id.
const HashSize = 32

// Hash is exactly HashSize bytes.
func Hash[T ~string](c *Codec, value *T) {
	switch {
	case !c.decoding && len(*value) != HashSize:
		panic(fmt.Sprintf("wire: an id has %d bytes", len(*value)))
	case !c.decoding:
		c.buffer = append(c.buffer, *value...)
	case len(c.buffer) < HashSize:
		c.Fail(errShort)
	default:
		*value, c.buffer = T(c.buffer[:HashSize]), c.buffer[HashSize:]
	}
}

// OptionalHash is a flag, and a Hash if it is set.
func OptionalHash[T ~string](c *Codec, value *T) {
	present := *value != ""
	Bool(c, &present)
	if present {
		Hash(c, value)
	}
}

// View is Bytes without the copy: the value keeps the decoded data alive.
func View(c *Codec, value *[]byte) {
	if !c.decoding {
		Bytes(c, value)
	} else if size := c.length(0); size > 0 {
		*value, c.buffer = c.buffer[:size:size], c.buffer[size:]
	}
}

// Array is exactly len(value) bytes.
func Array(c *Codec, value []byte) {
	switch {
	case !c.decoding:
		c.buffer = append(c.buffer, value...)
	case len(c.buffer) < len(value):
		c.Fail(errShort)
	default:
		c.buffer = c.buffer[copy(value, c.buffer):]
	}
}
