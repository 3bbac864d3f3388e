package signed

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"casanova/spec"
)

// Validators that differ by one on a limit disagree on a block. The numbers are
// those of spec/wire.md, so that a changed constant fails too.
func TestEachLimitOfABlockIsExact(t *testing.T) {
	c, script := scriptedCodec()
	ids := func(count int) []spec.BlockID { return slices.Repeat([]spec.BlockID{spec.BlockID(hash("p"))}, count) }
	padded := func(index string, size int) []byte {
		return append([]byte(index+"="), make([]byte, size-len(index)-1)...)
	}
	for _, limit := range []struct {
		name  string
		most  int
		block func(size int) *spec.Block
	}{
		{"parents", 16384, func(size int) *spec.Block { return &spec.Block{Parents: ids(size)} }},
		{"ballots", 4096, func(size int) *spec.Block {
			return &spec.Block{Ballots: slices.Repeat([]spec.Ballot{{Index: "i"}}, size)}
		}},
		{"messages", 3 * 4096, func(size int) *spec.Block {
			return &spec.Block{Messages: slices.Repeat([]spec.Message{{Index: "i"}}, size)}
		}},
		{"citations", len(c.keys), func(size int) *spec.Block {
			return &spec.Block{Messages: []spec.Message{{Index: "i", Evidence: ids(size)}}}
		}},
		{"bytes of a transaction", 65 << 10, func(size int) *spec.Block {
			return carrying([][]byte{padded("i", size)})
		}},
		{"dependencies", 64, func(size int) *spec.Block {
			script.after["follower"] = slices.Repeat([]spec.Dependency{{Index: "i"}}, size)
			return carrying([][]byte{[]byte("follower")})
		}},
		{"bytes of a dependency's id", 32, func(size int) *spec.Block {
			script.after["follower"] = []spec.Dependency{{Index: "i"}, {Index: "j", ID: spec.TxID(make([]byte, size))}}
			return carrying([][]byte{[]byte("follower")})
		}},
		{"bytes of load", 2 << 20, func(size int) *spec.Block {
			script.after["follower"] = []spec.Dependency{{Index: "four"}}
			const each, last = 64 << 10, 128 + len("follower") + 128 + len("four")
			data := slices.Repeat([][]byte{padded("i", each-128-len("i"))}, 31)
			return carrying(append(data, padded("follower", size-31*each-last)))
		}},
	} {
		if _, err := c.Decode(c.Seal(limit.block(limit.most), key)); err != nil {
			t.Errorf("%d %s are refused: %v", limit.most, limit.name, err)
		}
		if _, err := c.Decode(c.Seal(limit.block(limit.most+1), key)); err == nil {
			t.Errorf("%d %s are taken", limit.most+1, limit.name)
		}
	}
	largest := bytes.Repeat([]byte{NewestFormat}, 6<<20+1)
	_, atLimit := c.Envelope(largest[1:])
	if _, over := c.Envelope(largest); atLimit != nil || over == nil {
		t.Errorf("a block of 6 MiB gives %v, and one byte more gives %v", atLimit, over)
	}
}

// drawIndex builds an index from pieces that are known to be allowed or not.
func drawIndex(t *rapid.T) (index string, isValid bool) {
	allowed := rapid.SampledFrom([]string{"k", " ", "~", "/", "\u00a0", "é", "\ufffd", "\U0010ffff"})
	index = strings.Join(rapid.SliceOfN(allowed, 0, 3).Draw(t, "pieces"), "")
	isValid = true
	if rapid.Bool().Draw(t, "spoiled") {
		control := rapid.OneOf(rapid.Int32Range(0, 0x1f), rapid.Int32Range(0x7f, 0x9f))
		index += rapid.OneOf(
			rapid.Map(control, func(r rune) string { return string(r) }),
			rapid.Map(rapid.ByteRange(0x80, 0xff), func(lone byte) string { return string([]byte{lone}) }),
			rapid.SampledFrom([]string{"\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xe2\x82"}),
		).Draw(t, "flaw")
		isValid = false
	}
	size := rapid.OneOf(rapid.IntRange(0, 256), rapid.IntRange(255, 258)).Draw(t, "size")
	padding := strings.Repeat("p", max(0, size-len(index)))
	cut := position(t, len(padding)+1)
	index = padding[:cut] + index + padding[cut:]
	return index, isValid && len(index) >= 1 && len(index) <= 256
}

func TestAnIndexIsJudgedAlikeWhereverItStands(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		index, isValid := drawIndex(t)
		c, script := scriptedCodec()
		data := numbered(rapid.IntRange(1, 64).Draw(t, "count"))
		at := position(t, len(data))
		data[at] = []byte(index)
		var ballots, messages spec.Block
		for _, i := range data {
			ballots.Ballots = append(ballots.Ballots, spec.Ballot{Index: spec.Index(i)})
			messages.Messages = append(messages.Messages, spec.Message{Index: spec.Index(i)})
			script.after["follower"] = append(script.after["follower"], spec.Dependency{Index: spec.Index(i)})
		}
		for _, place := range []struct {
			name  string
			block *spec.Block
		}{
			{"transaction", carrying(data)}, {"dependency", carrying([][]byte{[]byte("follower")})},
			{"ballot", &ballots}, {"message", &messages},
		} {
			if _, err := c.Decode(c.Seal(place.block, key)); (err == nil) != isValid {
				t.Fatalf("%q in %s %d of %d gives %v", index, place.name, at, len(data), err)
			}
		}
	})
}

// An index that is otherwise ASCII takes a faster check.
func TestEachCharacterIsJudgedAlikeAmongASCIIAndBeyond(t *testing.T) {
	for character := range rune(0x100) {
		isControl := character < 0x20 || character >= 0x7f && character < 0xa0
		for _, form := range []string{"%s", "%sk", "k%s", "é%s"} {
			whole, lone := fmt.Sprintf(form, string(character)), fmt.Sprintf(form, []byte{byte(character)})
			if err := CheckIndex(spec.Index(whole)); (err != nil) != isControl {
				t.Errorf("%q gives %v", whole, err)
			}
			if character >= 0x80 && CheckIndex(spec.Index(lone)) == nil {
				t.Errorf("%q is taken", lone)
			}
		}
	}
}

// A faulty member can sign any bytes, so the signature protects nothing here.
func TestEditedBytesThatAreSignedAgainHaveOneMeaning(t *testing.T) {
	c := newCodec(1, spec.Casanova)
	sound, taken, refused := c.body(fullBlock(c)), 0, 0
	insertion := rapid.OneOf(
		rapid.SliceOfN(rapid.Byte(), 0, 2),
		// A small number in a longer form than it needs.
		rapid.Map(rapid.ByteRange(0, 2), func(number byte) []byte { return []byte{0x80 | number, 0} }),
	)
	rapid.Check(t, func(t *rapid.T) {
		removed, inserted := rapid.IntRange(0, 2).Draw(t, "removed"), insertion.Draw(t, "inserted")
		const stride = 4
		for at := rapid.IntRange(0, stride-1).Draw(t, "first place"); at <= len(sound); at += stride {
			body := slices.Concat(sound[:at], inserted, sound[min(at+removed, len(sound)):])
			encoded := append(body, ed25519.Sign(key, []byte(signingDomain+c.blockIDs.sum(body)))...)
			b, err := c.Decode(encoded)
			if err != nil {
				refused++
				continue
			}
			taken++
			if !bytes.Equal(c.Encode(b), encoded) || CreatorOf(encoded) != b.Creator || PrevOf(encoded) != b.Prev {
				t.Fatalf("%x is read as %+v, which has other bytes", encoded, b)
			}
		}
	})
	if taken == 0 || refused == 0 {
		t.Fatalf("%d edits were taken and %d refused", taken, refused)
	}
}

func TestOnlyItsCreatorCanSignABlock(t *testing.T) {
	var secrets []ed25519.PrivateKey
	var keys []ed25519.PublicKey
	for v := range spec.MaxValidators {
		secrets = append(secrets, ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%032d", v)))
		keys = append(keys, secrets[v].Public().(ed25519.PublicKey))
	}
	c := withKeys(keys...)
	rapid.Check(t, func(t *rapid.T) {
		signer := position(t, len(secrets))
		// A power of two away, the claim would be true in a number that was cut short.
		claimed := []int{signer, position(t, len(secrets)), signer ^ 1<<rapid.IntRange(0, 30).Draw(t, "bit")}
		for _, creator := range append(claimed, len(secrets)) {
			_, err := c.Decode(c.Seal(&spec.Block{Creator: creator}, secrets[signer]))
			if (err == nil) != (creator == signer) {
				t.Fatalf("a block of %d that %d signed gives %v", creator, signer, err)
			}
		}
	})
}
