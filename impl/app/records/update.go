package records

import (
	"crypto"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"casanova/impl/app"
	"casanova/spec"
)

// Limits on a record.
const (
	MaxNameBytes  = 160
	MaxValueBytes = 64 << 10
	// maxVersion is exact in JSON.
	maxVersion = 1<<53 - 1
)

const (
	format        = 1
	signingDomain = "casanova record 1\x00"
)

var errNoSuchVersion = fmt.Errorf("a version is from 1 to %d", uint64(maxVersion))

// Owner is an Ed25519 public key.
type Owner [ed25519.PublicKeySize]byte

// Hash is the SHA-256 of a signed update.
type Hash [sha256.Size]byte

func (o Owner) String() string { return hex.EncodeToString(o[:]) }

// MarshalText writes hexadecimal.
func (o Owner) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, o[:]), nil }

// UnmarshalText reads hexadecimal.
func (o *Owner) UnmarshalText(text []byte) error { return fromHex(o[:], text) }

// MarshalText writes hexadecimal.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText reads hexadecimal.
func (h *Hash) UnmarshalText(text []byte) error { return fromHex(h[:], text) }

func fromHex(into, text []byte) error {
	raw, err := hex.AppendDecode(nil, text)
	if err != nil || len(raw) != len(into) {
		return fmt.Errorf("expected %d hexadecimal digits, not %.80q", 2*len(into), text)
	}
	copy(into, raw)
	return nil
}

// Record identifies a record.
type Record struct {
	Owner Owner
	Name  string
}

// Validate checks the name.
func (r Record) Validate() error {
	isText := utf8.ValidString(r.Name) && !strings.ContainsFunc(r.Name, unicode.IsControl)
	if r.Name == "" || len(r.Name) > MaxNameBytes || !isText {
		return fmt.Errorf("a record's name is 1 to %d bytes of UTF-8 without control characters, unlike %.80q",
			MaxNameBytes, r.Name)
	}
	return nil
}

func (r Record) key() string { return r.Owner.String() + "/" + r.Name }

// Index is the conflict index of one of the record's versions.
func (r Record) Index(version uint64) spec.Index {
	return spec.Index(r.key() + "/" + strconv.FormatUint(version, 10))
}

// Update is a transaction: one version of a record.
type Update struct {
	Record
	// Version counts from 1. Previous is the hash of the last accepted one, and zero for version 1.
	Version  uint64
	Previous Hash
	// Nonce tells apart two writers who race with one value, so that only one of them wins.
	Nonce   uint64
	Deleted bool
	Value   []byte
}

// headerBytes is the length of an update's fixed part. The name, the value and the signature follow.
//
//	0       1      33       41        73     81       82          83
//	format  owner  version  previous  nonce  deleted  name bytes
const headerBytes = 83

// Sign returns the transaction. The key must be the owner's.
func (u Update) Sign(network app.NetworkID, key crypto.Signer) ([]byte, error) {
	if err := u.validate(); err != nil {
		return nil, err
	}
	body := binary.BigEndian.AppendUint64(append([]byte{format}, u.Owner[:]...), u.Version)
	body = binary.BigEndian.AppendUint64(append(body, u.Previous[:]...), u.Nonce)
	body = append(body, 0, byte(len(u.Name)))
	if u.Deleted {
		body[81] = 1
	}
	body = append(append(body, u.Name...), u.Value...)
	signature, err := key.Sign(nil, signedText(nil, network, body), crypto.Hash(0))
	return append(body, signature...), err
}

func signedText(buffer []byte, network app.NetworkID, body []byte) []byte {
	return append(append(append(buffer, signingDomain...), network[:]...), body...)
}

// Decode does not check the signature. The value shares memory with data.
func Decode(data []byte) (Update, error) {
	end := len(data) - ed25519.SignatureSize
	switch {
	case end < headerBytes || end < headerBytes+int(data[82]):
		return Update{}, errors.New("the update is too short")
	case data[0] != format:
		return Update{}, fmt.Errorf("the update has format %d, and this build reads format %d", data[0], format)
	case data[81] > 1:
		return Update{}, errors.New("the update's flag is neither 0 nor 1")
	}
	nameEnd := headerBytes + int(data[82])
	u := Update{
		Record:  Record{Owner(data[1:33]), string(data[headerBytes:nameEnd])},
		Version: binary.BigEndian.Uint64(data[33:]), Previous: Hash(data[41:73]),
		Nonce:   binary.BigEndian.Uint64(data[73:]),
		Deleted: data[81] == 1, Value: data[nameEnd:end:end],
	}
	return u, u.validate()
}

func (u Update) validate() error {
	switch {
	case u.Version < 1 || u.Version > maxVersion:
		return errNoSuchVersion
	case (u.Version == 1) != (u.Previous == Hash{}):
		return errors.New("each version but the first names the one before it")
	case len(u.Value) > MaxValueBytes:
		return fmt.Errorf("the value is over the limit of %d bytes", MaxValueBytes)
	case u.Deleted && len(u.Value) > 0:
		return errors.New("a deletion has no value")
	}
	return u.Validate()
}
