// Package records is an application: a store of signed records, with compare-and-swap.
//
// A record is an owner's key and a name. Each of its versions is an index, so two updates of one
// version conflict, and nothing else does. An update is signed by the owner, and names the hash of
// the version that it replaces.
//
// It uses only what any application can, and is the example to copy. Package recordstore is its client.
package records

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"

	curve25519 "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"casanova/impl/app"
	"casanova/spec"
)

// Name selects this application in a genesis file.
const Name = "records"

type store struct{ network app.NetworkID }

// New is the application's app.Factory.
func New(network app.NetworkID, settings json.RawMessage) (app.Application, error) {
	if len(settings) > 0 {
		return nil, errors.New("the records application has no settings")
	}
	return store{network}, nil
}

// Index implements app.Application. An update waits for whatever won the index before it, but does
// not name that winner. If it did, a writer whom a validator had shown a loser would get its update
// rejected, and with it every later version. As it is, a rejected update only uses up its number.
func (store) Index(data []byte) (spec.Index, []spec.Dependency, error) {
	u, err := Decode(data)
	if err != nil {
		return "", nil, err
	}
	if u.Version == 1 {
		return u.Index(1), nil, nil
	}
	return u.Index(u.Version), []spec.Dependency{{Index: u.Index(u.Version - 1)}}, nil
}

// Verify implements app.Application. Under the rules of ZIP 215, a batch passes exactly if
// each of its signatures would.
func (s store) Verify(txs []spec.Transaction) error {
	batch := curve25519.NewBatchVerifierWithCapacity(len(txs)).ForceNoPublicKeyExpansion()
	options := &curve25519.Options{Verify: curve25519.VerifyOptionsZIP_215}
	var text []byte
	for _, tx := range txs {
		end := len(tx.Data) - ed25519.SignatureSize
		text = signedText(text[:0], s.network, tx.Data[:end])
		batch.AddWithOptions(tx.Data[1:1+len(Owner{})], text, tx.Data[end:], options)
	}
	if len(txs) > 0 && !batch.VerifyBatchOnly(nil) {
		return errors.New("an update is not signed by its record's owner for this network")
	}
	return nil
}

// Check implements app.Application. The note that it reads was written for an earlier version, which tx follows.
func (store) Check(tx spec.Transaction, _ func() []spec.Precedent, notes app.Notes) bool {
	u, _ := Decode(tx.Data)
	key := u.key()
	var n note
	if u.Version > 1 {
		n = decodeNote(notes.Get(key))
	}
	isAccepted := n.hash == u.Previous
	if isAccepted {
		n.version, n.hash, n.deleted = u.Version, sha256.Sum256(tx.Data), u.Deleted
	}
	n.resolved = u.Version
	notes.Set(key, n.encode())
	return isAccepted
}

// note is a record's last accepted version. The zero value is for a record that has none.
type note struct {
	version uint64
	// resolved is the last version with an outcome. Those after version were rejected.
	resolved uint64
	hash     Hash
	deleted  bool
}

// encode writes big-endian numbers:
//
//	version (8 bytes) | resolved (8) | hash (32) | the byte 1, only if deleted
func (n note) encode() []byte {
	encoded := binary.BigEndian.AppendUint64(make([]byte, 0, 49), n.version)
	encoded = append(binary.BigEndian.AppendUint64(encoded, n.resolved), n.hash[:]...)
	if n.deleted {
		return append(encoded, 1)
	}
	return encoded
}

func decodeNote(encoded []byte) note {
	if encoded == nil {
		return note{}
	}
	return note{
		version: binary.BigEndian.Uint64(encoded), resolved: binary.BigEndian.Uint64(encoded[8:]),
		hash: Hash(encoded[16:48]), deleted: len(encoded) > 48,
	}
}
