package epoch

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"casanova/impl/app/register"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

func keyOf(v int) ed25519.PrivateKey { return ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%032d", v)) }

func settingsOf(members ...int) Settings {
	s := Settings{WireFormat: 2, F: int64(len(members)-1) / 3, MaxBallots: 4096}
	for _, v := range members {
		key := hex.EncodeToString(keyOf(v)[32:])
		s.Validators = append(s.Validators, Member{fmt.Sprint("v", v), 1, key, fmt.Sprint("host:", v+1)})
	}
	return s
}

func first() *Epoch { return &Epoch{ID: ID{1}, Network: [32]byte{1}, Settings: settingsOf(0, 1, 2, 3)} }

func signedBy(e *Epoch, next Settings, signers ...int) *Change {
	c := &Change{Epoch: e.Number, EpochID: e.ID, Next: next}
	for _, v := range signers {
		c.Sign(fmt.Sprint("v", v), keyOf(v))
	}
	return c
}

func encode(c *Change) []byte { return wire.Append(nil, changeLayout, c) }

var someCut = spec.BlockID(strings.Repeat("c", 32))

func after(t *testing.T, e *Epoch, members ...int) *Epoch {
	t.Helper()
	next, err := e.Next(Start{End: End{encode(signedBy(e, settingsOf(members...), 0, 1, 2)), someCut}})
	if err != nil {
		t.Fatal(err)
	}
	return next
}

func TestAChangeIsRefusedWithItsCause(t *testing.T) {
	e, next := first(), settingsOf(0, 1, 2, 4)
	edited := func(edit func(*Change)) *Change {
		c := signedBy(e, settingsOf(0, 1, 2, 4), 0, 1, 2)
		edit(c)
		return c
	}
	with := func(edit func(*Settings)) *Change {
		s := settingsOf(0, 1, 2, 4)
		edit(&s)
		return signedBy(e, s, 0, 1, 2)
	}
	for want, c := range map[string]*Change{
		"weigh 2, and 3 of 4 must sign": signedBy(e, next, 0, 1),
		`"v4", which is no validator`:   signedBy(e, next, 0, 1, 4),
		`two signatures by "v1"`:        edited(func(c *Change) { c.Signatures[2] = c.Signatures[1] }),
		`signature of "v2" is not`:      edited(func(c *Change) { c.Sign("v2", keyOf(3)) }),
		"out of order":                  edited(func(c *Change) { slices.Reverse(c.Signatures) }),
		"for epoch 1, and the network":  signedBy(&Epoch{Number: 1, ID: e.ID}, next, 0, 1, 2),
		"of another network":            signedBy(&Epoch{ID: ID{2}}, next, 0, 1, 2),
		"N < 3f+1":                      with(func(s *Settings) { s.F = 2 }),
		"no validators":                 with(func(s *Settings) { s.Validators = nil }),
		"both have the key":             with(func(s *Settings) { s.Validators[0].Key = s.Validators[1].Key }),
		"the wire format is 3":          with(func(s *Settings) { s.WireFormat = 3 }),
		"is over the limit of 255 bytes": with(func(s *Settings) {
			s.Validators[0].Address = strings.Repeat("h", 254) + ":1"
		}),
	} {
		if _, err := e.OpenChange(encode(c)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	weak := with(func(s *Settings) { s.Validators[3].Key = "01" + strings.Repeat("00", 31) })
	if _, err := e.Transaction(weak); err == nil || !strings.Contains(err.Error(), "unusable") {
		t.Errorf("a key that anyone can sign for gives %v", err)
	}
	e.Protocol = spec.ConflictExclude
	change := signedBy(e, next, 0, 1, 2)
	_, err := e.Transaction(change)
	if err == nil || !strings.Contains(err.Error(), "cannot change its committee") {
		t.Errorf("another protocol gives %v", err)
	}
}

func TestEveryBitOfAChangeIsSignedOrIsASignature(t *testing.T) {
	e := first()
	data := encode(signedBy(e, settingsOf(0, 1, 2, 4), 0, 1, 2))
	if _, err := e.OpenChange(data); err != nil {
		t.Fatal(err)
	}
	for at := range data {
		damaged := bytes.Clone(data)
		damaged[at] ^= 1 << (at % 8)
		if _, err := e.OpenChange(damaged); err == nil {
			t.Errorf("byte %d can be changed", at)
		}
	}
}

func TestTheLargestChangeFitsInABlock(t *testing.T) {
	e := first()
	e.Validators = nil
	for v := range spec.MaxValidators {
		e.Validators = append(e.Validators, Member{
			fmt.Sprintf("%064d", v), spec.MaxWeight, hex.EncodeToString(keyOf(v)[32:]), fmt.Sprintf("%0253d:1", v),
		})
	}
	c := signedBy(e, e.Settings)
	for v, m := range e.Validators {
		c.Sign(m.Name, keyOf(v))
	}
	if _, err := e.Transaction(c); err != nil {
		t.Fatal(err)
	}
}

func TestABlockCountsInOneEpochAndCarriesOnlyItsChange(t *testing.T) {
	application, _ := register.New([32]byte{}, nil)
	old := first()
	next := after(t, old, 0, 1, 2, 3)
	change, _ := next.Transaction(signedBy(next, settingsOf(0, 1, 2, 4), 0, 1, 2))
	cut := spec.Transaction{ID: spec.TxID(someCut), Index: spec.CutIndex(1)}
	for format := 1; format <= signed.NewestFormat; format++ {
		old.WireFormat, next.WireFormat = format, format
		codec := next.Codec(application)
		open := func(in *Epoch, b spec.Block) (*spec.Block, error) {
			return in.Codec(application).Decode(codec.Seal(&b, keyOf(0)))
		}
		own, _ := codec.Transactions([][]byte{{0, 1, 'k'}})
		b, err := open(next, spec.Block{
			Txs: []spec.Transaction{change, own[0], cut}, Ballots: []spec.Ballot{{Index: cut.Index}},
		})
		if err != nil || fmt.Sprint(b.Txs) != fmt.Sprint([]spec.Transaction{own[0], change, cut}) {
			t.Fatalf("got %+v: %v", b, err)
		}
		if _, err := open(old, spec.Block{}); err == nil || own[0].ID != old.Codec(nil).TxID(own[0].Data) {
			t.Error("a block counts in the epoch before, or a transaction has another id there")
		}
		for want, b := range map[string]spec.Block{
			"the change is for epoch 0": {Txs: []spec.Transaction{{Index: change.Index, Data: next.Change}}},
			"too few signatures": {
				Txs: []spec.Transaction{{Index: change.Index, Data: encode(signedBy(next, old.Settings, 0))}},
			},
			"control characters": {Ballots: []spec.Ballot{{Index: spec.CutIndex(0)}}},
		} {
			if _, err := open(next, b); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
}

func TestAnEpochIsOverOnceACorrectValidatorMustHaveLeftIt(t *testing.T) {
	own := first()
	later := after(t, own, 4, 5, 6, 7)
	for _, c := range []struct {
		claimants        []int
		knowsLater, want bool
	}{
		{[]int{0}, true, false},
		{[]int{0, 1}, false, true},
		{[]int{0, 4}, true, false},
		{[]int{4, 5}, false, false},
		{[]int{4, 5}, true, true},
	} {
		var s Sightings
		if c.knowsLater {
			s.Learn(later)
		}
		s.Claim(keyOf(3).Public().(ed25519.PublicKey), 0)
		for _, v := range c.claimants {
			s.Claim(keyOf(v).Public().(ed25519.PublicKey), 1)
		}
		if s.HasEnded(own) != c.want || s.HasQuorum(later) || s.HasEnded(later) {
			t.Errorf("%+v gives the opposite, or says too much of the later epoch", c)
		}
	}
}

func FuzzChange(f *testing.F) {
	e := first()
	f.Add(encode(signedBy(e, settingsOf(0, 1, 2, 4), 0, 1, 2)))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := DecodeChange(data)
		if err != nil {
			return
		}
		if !bytes.Equal(encode(c), data) {
			t.Fatal("it has another encoding")
		}
		if e.Check(c) == nil && !c.Next.Equal(settingsOf(0, 1, 2, 4)) {
			t.Fatalf("nobody has signed %+v", c.Next)
		}
	})
}
