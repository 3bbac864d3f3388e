package signed

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/impl/app"
	"casanova/impl/app/register"
	"casanova/spec"
)

var key = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, 32))

func newCodec(network byte, protocol spec.Protocol) *Codec {
	other := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{2}, 32))
	committee := spec.NewCommittee(spec.Validator{Name: "a", Weight: 1}, spec.Validator{Name: "b", Weight: 1})
	committee.Protocol, committee.MaxBallots = protocol, MaxBallots(protocol, 2)
	application, _ := register.New(app.NetworkID{}, nil)
	keys := []ed25519.PublicKey{key.Public().(ed25519.PublicKey), other.Public().(ed25519.PublicKey)}
	return NewCodec(NewestFormat, app.NetworkID{network}, committee, keys, application)
}

func hash(fill string) string { return strings.Repeat(fill, 32) }

func write(key string, size int) spec.Transaction {
	return spec.Transaction{Data: append([]byte{byte(len(key) >> 8), byte(len(key))}, key+strings.Repeat("v", size)...)}
}

func fullBlock(c *Codec) *spec.Block {
	txs, _ := c.Transactions([][]byte{write("k", 3).Data, write("é", 0).Data})
	return &spec.Block{
		Prev: spec.BlockID(hash("p")), Parents: []spec.BlockID{spec.BlockID(hash("q"))}, Txs: txs,
		Ballots: []spec.Ballot{{Index: "i", Round: 300, Tx: spec.TxID(hash("x"))}, {Index: "j"}},
		Messages: []spec.Message{{
			Index: "i", Kind: spec.Decide, Phase: 2, Tx: spec.TxID(hash("x")),
			Evidence: []spec.BlockID{spec.BlockID(hash("e"))},
		}},
	}
}

func TestABlockSurvivesItsEncoding(t *testing.T) {
	c := newCodec(1, spec.Casanova)
	b := fullBlock(c)
	got, err := c.Decode(c.Seal(b, key))
	if diff := cmp.Diff(b, got); err != nil || diff != "" {
		t.Fatal(err, diff)
	}
}

func TestTheSignatureCoversEveryBit(t *testing.T) {
	c := newCodec(1, spec.Casanova)
	encoded := c.Seal(fullBlock(c), key)
	for bit := range 8 * len(encoded) {
		changed := bytes.Clone(encoded)
		changed[bit/8] ^= 1 << (bit % 8)
		if _, err := c.Decode(changed); err == nil {
			t.Fatalf("bit %d can be flipped", bit)
		}
	}
	for size := range len(encoded) {
		if _, err := c.Decode(encoded[:size]); err == nil {
			t.Fatalf("the first %d bytes are a block", size)
		}
	}
}

func TestNothingReplaysOnAnotherNetwork(t *testing.T) {
	here, there := newCodec(1, spec.Casanova), newCodec(2, spec.Casanova)
	_, err := there.Decode(here.Seal(&spec.Block{}, key))
	if err == nil || !strings.Contains(err.Error(), "not signed") {
		t.Fatal(err)
	}
	if fullBlock(here).Txs[0].ID == fullBlock(there).Txs[0].ID {
		t.Fatal("transaction ids are not bound to the network")
	}
}

func TestSignedBlocksOverALimitAreInvalid(t *testing.T) {
	many := func(count, size int) (txs []spec.Transaction) {
		for at := range count {
			txs = append(txs, write(fmt.Sprint(at), size))
		}
		return txs
	}
	parents := make([]spec.BlockID, maxParents+1)
	for at := range parents {
		parents[at] = spec.BlockID(hash("p"))
	}
	c := newCodec(1, spec.Casanova)
	for want, b := range map[string]spec.Block{
		"not signed by its creator":    {Creator: 1},
		"unknown creator":              {Creator: 2},
		"16385 parents":                {Parents: parents},
		"16385 transactions":           {Txs: many(MaxLoad/itemLoad+1, 0)},
		"transactions are over":        {Txs: many(33, 64<<10)},
		"over the limit of 6291456":    {Txs: many(100, 64<<10)},
		"4097 ballots":                 {Ballots: make([]spec.Ballot, 4097)},
		"the value has 65537 bytes":    {Txs: many(1, 64<<10+1)},
		"in the middle of its key":     {Txs: []spec.Transaction{{Data: []byte{0, 9}}}},
		"index is empty":               {Txs: []spec.Transaction{write("", 1)}},
		"257 bytes":                    {Txs: []spec.Transaction{write(strings.Repeat("k", 257), 1)}},
		`"\xff" must be UTF-8`:         {Ballots: []spec.Ballot{{Index: "\xff"}}},
		`"a\nb" must be UTF-8 without`: {Messages: []spec.Message{{Index: "a\nb"}}},
	} {
		if _, err := c.Decode(c.Seal(&b, key)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// An own block that peers refuse would cut its creator off for good.
func TestTheLargestOwnBlockIsValid(t *testing.T) {
	for _, protocol := range spec.Protocols() {
		c, b := newCodec(1, protocol), &spec.Block{Prev: spec.BlockID(hash("p"))}
		for range maxParents {
			b.Parents = append(b.Parents, b.Prev)
		}
		for at := range 32 {
			b.Txs = append(b.Txs, write(fmt.Sprintf("%02d", at), MaxLoad/32-itemLoad-6))
		}
		index, tx := spec.Index(strings.Repeat("i", app.MaxIndexBytes)), spec.TxID(hash("x"))
		for range c.committee.MaxBallots {
			if protocol == spec.Casanova {
				b.Ballots = append(b.Ballots, spec.Ballot{Index: index, Round: spec.MaxRound, Tx: tx})
			} else if protocol != spec.Attest {
				m := spec.Message{Index: index, Phase: spec.MaxPhase, Tx: tx, Evidence: b.Parents[:2]}
				b.Messages = append(b.Messages, m, m, spec.Message{Index: index, Phase: spec.MaxPhase, Tx: tx})
			}
		}
		if _, err := c.Decode(c.Seal(b, key)); err != nil {
			t.Errorf("%s: %v", protocol, err)
		}
	}
}

// FuzzSignedBlock signs what it is given, to get past the signature.
func FuzzSignedBlock(f *testing.F) {
	c := newCodec(1, spec.Casanova)
	f.Add(c.body(fullBlock(c)))
	f.Add(c.body(&spec.Block{}))
	f.Fuzz(func(t *testing.T, body []byte) {
		if _, err := c.Decode(body); err == nil {
			t.Fatal("a block without a signature is valid")
		}
		encoded := append(bytes.Clone(body), ed25519.Sign(key, []byte(signingDomain+c.blockIDs.sum(body)))...)
		if b, err := c.Decode(encoded); err == nil && !bytes.Equal(c.Encode(b), encoded) {
			t.Fatal("a block has two encodings")
		}
	})
}

func withKeys(keys ...ed25519.PublicKey) *Codec {
	c := newCodec(1, spec.Casanova)
	return NewCodec(NewestFormat, app.NetworkID{1}, c.committee, keys, c.app)
}

// Releases that judged such a signature differently would split the committee.
func TestOddSignaturesAreJudgedByZIP215(t *testing.T) {
	const (
		orderEight   = "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a"
		nonCanonical = "eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f"
		noPoint      = "0200000000000000000000000000000000000000000000000000000000000000"
		zero         = "0000000000000000000000000000000000000000000000000000000000000000"
		groupOrder   = "edd3f55c1a631258d69cf7a2def9de1400000000000000000000000000000010"
	)
	for _, odd := range []struct {
		key, signature string
		valid          bool
	}{
		{orderEight, nonCanonical + zero, true},
		{nonCanonical, orderEight + zero, true},
		{orderEight, orderEight + groupOrder, false},
		{orderEight, noPoint + zero, false},
		{noPoint, orderEight + zero, false},
	} {
		key, _ := hex.DecodeString(odd.key)
		signature, _ := hex.DecodeString(odd.signature)
		c := withKeys(key)
		if _, err := c.Decode(c.Encode(&spec.Block{Signature: signature})); (err == nil) != odd.valid {
			t.Errorf("%+v gives %v", odd, err)
		}
	}
}
