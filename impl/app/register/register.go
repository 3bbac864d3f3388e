// Package register is the default application: keys that are written once.
//
// Writes are not signed, so it trusts validators not to invent them. A faulty
// validator can take any free key, but cannot change one that is taken.
package register

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"casanova/impl/app"
	"casanova/spec"
)

// Name selects this application in a genesis file.
const Name = "register"

// MaxValueBytes bounds a value.
const MaxValueBytes = 64 << 10

// Encode is the transaction that writes a value: the key's length in two
// big-endian bytes, the key, and the value. The key is the index.
func Encode(key string, value []byte) ([]byte, error) {
	if len(key) > app.MaxIndexBytes {
		return nil, fmt.Errorf("the key has %d bytes, over the limit of %d", len(key), app.MaxIndexBytes)
	}
	data := binary.BigEndian.AppendUint16(make([]byte, 0, 2+len(key)+len(value)), uint16(len(key)))
	return append(append(data, key...), value...), nil
}

// Decode undoes Encode. The value shares memory with data.
func Decode(data []byte) (key string, value []byte, err error) {
	if len(data) < 2 || len(data) < 2+int(binary.BigEndian.Uint16(data)) {
		return "", nil, errors.New("the transaction ends in the middle of its key")
	}
	end := 2 + int(binary.BigEndian.Uint16(data))
	if size := len(data) - end; size > MaxValueBytes {
		return "", nil, fmt.Errorf("the value has %d bytes, over the limit of %d", size, MaxValueBytes)
	}
	return string(data[2:end]), data[end:], nil
}

// New is the application's app.Factory.
func New(_ app.NetworkID, settings json.RawMessage) (app.Application, error) {
	if len(settings) > 0 {
		return nil, errors.New("the register application has no settings")
	}
	return register{}, nil
}

type register struct{}

func (register) Index(data []byte) (spec.Index, []spec.Dependency, error) {
	key, _, err := Decode(data)
	return spec.Index(key), nil, err
}

func (register) Verify([]spec.Transaction) error { return nil }

func (register) Check(spec.Transaction, func() []spec.Precedent, app.Notes) bool { return true }
