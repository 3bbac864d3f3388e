package wire

import (
	"bytes"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/spec"
)

var sample = spec.Block{
	ID: "id", Creator: 200, Prev: "prev", Parents: []spec.BlockID{"p", "q"}, Signature: []byte{9},
	Txs: []spec.Transaction{
		{ID: "x", Index: "i", After: []spec.Dependency{{Index: "j", ID: "y"}}, Data: []byte{0, 1}},
	},
	Ballots: []spec.Ballot{{Index: "i", Round: spec.MaxRound}},
	Messages: []spec.Message{
		{Index: "i", Kind: spec.Decide, Phase: spec.MaxPhase, Tx: "x", Evidence: []spec.BlockID{"p", "q"}},
	},
}

func TestABlockSurvivesAndNoPrefixOrExtensionDecodes(t *testing.T) {
	encoded := Append(nil, Block, &sample)
	if got, err := Decode(encoded, Block); err != nil || !cmp.Equal(got, sample) {
		t.Fatal(err, cmp.Diff(sample, got))
	}
	for length := range encoded {
		if _, err := Decode(encoded[:length], Block); err == nil {
			t.Errorf("the first %d bytes decode", length)
		}
	}
	if _, err := Decode(append(encoded, 0), Block); err == nil {
		t.Error("a trailing byte is ignored")
	}
}

func TestNumbersHaveOneForm(t *testing.T) {
	malformed := []string{
		"\x80\x00", "\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01", "\xff\xff\xff\xff\xff\xff\xff\xff\xff\x7f",
	}
	for _, data := range malformed {
		if number, err := Decode([]byte(data), Uint[int]); err == nil {
			t.Errorf("%x decodes as %d", data, number)
		}
	}
	if _, err := Decode([]byte{2}, Bool); err == nil {
		t.Error("2 is a flag")
	}
}

func FuzzBlock(f *testing.F) {
	f.Add(Append(nil, Block, &sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		if b, err := Decode(data, Block); err == nil && !bytes.Equal(Append(nil, Block, &b), data) {
			t.Errorf("%x is a second encoding of %+v", data, b)
		}
	})
}

// This is for systems whose int has 32 bits: GOARCH=386 go test runs it on amd64.
func TestTheLowestAndHighestRoundsSurvive(t *testing.T) {
	for _, round := range []int{spec.FastRound, spec.MaxRound} {
		if got, err := Decode(Append(nil, Round, &round), Round); got != round || err != nil {
			t.Errorf("%d comes back as %d: %v", round, got, err)
		}
	}
}
