package records

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"casanova/impl/app"
	"casanova/spec"
)

var (
	ann, bob = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, 32)), ed25519.NewKeyFromSeed(bytes.Repeat([]byte{2}, 32))
	motto    = Record{Owner(ann.Public().(ed25519.PublicKey)), "motto"}
	home     = store{app.NetworkID{1}}
)

func signed(t testing.TB, version uint64, previous []byte, value string) []byte {
	u := Update{Record: motto, Version: version, Value: []byte(value)}
	if previous != nil {
		u.Previous = sha256.Sum256(previous)
	}
	data, err := u.Sign(home.network, ann)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func isValid(s store, batch ...[]byte) bool {
	var txs []spec.Transaction
	for _, data := range batch {
		if _, _, err := s.Index(data); err != nil {
			return false
		}
		txs = append(txs, spec.Transaction{Data: data})
	}
	return s.Verify(txs) == nil
}

func TestAnUpdateHasTheBytesOfTheSpecification(t *testing.T) {
	u := Update{Record: motto, Version: 2, Previous: Hash{0: 0xaa, 31: 0xbb}, Nonce: 7, Value: []byte("hi")}
	data, _ := u.Sign(home.network, ann)
	body, _ := hex.DecodeString("01" + motto.Owner.String() + "0000000000000002" +
		"aa" + strings.Repeat("00", 30) + "bb" +
		"0000000000000007" + "00" + "05" + "6d6f74746f" + "6869")
	text := append(append([]byte("casanova record 1\x00"), home.network[:]...), body...)
	index, after, err := home.Index(data)
	if !bytes.Equal(data, append(body, ed25519.Sign(ann, text)...)) || err != nil {
		t.Fatalf("%x, %v", data, err)
	}
	prefix := spec.Index(motto.Owner.String() + "/motto/")
	if index != prefix+"2" || len(after) != 1 || after[0] != (spec.Dependency{Index: prefix + "1"}) {
		t.Fatal(index, after)
	}
}

func TestOnlyTheOwnersBytesAreValid(t *testing.T) {
	first := signed(t, 1, nil, "one")
	second := signed(t, 2, first, "two")
	if !isValid(home, first, second) || isValid(store{app.NetworkID{2}}, first) {
		t.Fatal("an update must be valid in its own network alone")
	}
	if taken, _ := (Update{Record: motto, Version: 1}).Sign(home.network, bob); isValid(home, first, taken) {
		t.Fatal("another key can write the record")
	}
	for at := range second {
		edited := bytes.Clone(second)
		edited[at] ^= 1
		if isValid(home, first, edited, first) || isValid(home, second[:at]) {
			t.Fatalf("byte %d is not signed", at)
		}
	}
}

type notes struct {
	app.Notes
	set map[string][]byte
}

func (n notes) Get(key string) []byte        { return n.set[key] }
func (n notes) Set(key string, value []byte) { n.set[key] = value }

func TestAnUpdateThatFollowsALoserOnlyUsesUpItsNumber(t *testing.T) {
	first, loser := signed(t, 1, nil, "one"), signed(t, 1, nil, "uno")
	winners := [][]byte{first, signed(t, 2, loser, "two"), signed(t, 3, first, "three"), signed(t, 4, first, "four")}
	written, decided := notes{set: map[string][]byte{}}, map[spec.Index]*app.Decision{}
	for at, data := range winners {
		d := &app.Decision{Data: data, Outcome: spec.Rejected}
		if home.Check(spec.Transaction{Data: data}, nil, written) {
			d.Outcome = spec.Accepted
		}
		decided[motto.Index(uint64(at+1))] = d
	}
	read := func(_ context.Context, i spec.Index) (*app.Decision, error) { return decided[i], nil }
	var transcript string
	for from := range uint64(6) {
		latest, err := FindLatest(t.Context(), read, motto, from)
		transcript += fmt.Sprintf("from %d: version %d %q, next %d, fails %t\n",
			from, latest.Number, latest.Value, latest.Next, err != nil)
	}
	page, _ := ReadHistory(t.Context(), read, motto, 0, 10)
	for _, v := range page.Versions {
		transcript += fmt.Sprintf("history: %d %s\n", v.Number, v.Value)
	}
	const want = `from 0: version 3 "three", next 5, fails false
from 1: version 3 "three", next 5, fails false
from 2: version 0 "", next 0, fails true
from 3: version 3 "three", next 5, fails false
from 4: version 0 "", next 0, fails true
from 5: version 0 "", next 0, fails true
history: 1 one
history: 3 three
`
	if transcript != want {
		t.Fatal(transcript)
	}
	known, reads := decodeNote(written.Get(motto.key())), 0
	counted := func(ctx context.Context, i spec.Index) (*app.Decision, error) { reads++; return read(ctx, i) }
	latest, err := findLatest(t.Context(), counted, motto, known.version, known.resolved)
	if latest.Number != 3 || latest.Next != 5 || reads != 2 {
		t.Errorf("from the note, %d reads give %+v, %v", reads, latest, err)
	}
	if _, err := ReadHistory(t.Context(), read, motto, 1<<64-1, 10); err == nil {
		t.Error("a history starts past the last version")
	}
}

func FuzzUpdate(f *testing.F) {
	first := signed(f, 1, nil, "one")
	f.Add(first)
	f.Add(signed(f, 2, first, ""))
	f.Fuzz(func(t *testing.T, data []byte) {
		u, err := Decode(data)
		if err != nil {
			return
		}
		again, err := u.Sign(home.network, ann)
		if end := len(data) - ed25519.SignatureSize; err != nil || !bytes.Equal(again[:end], data[:end]) {
			t.Fatalf("%x has a second encoding: %v", data, err)
		}
	})
}

func BenchmarkBatchedVerification(b *testing.B) {
	txs := make([]spec.Transaction, 128)
	for at := range txs {
		public, key, _ := ed25519.GenerateKey(nil)
		update := Update{Record: Record{Owner(public), "r"}, Version: 1, Value: make([]byte, 32)}
		txs[at].Data, _ = update.Sign(home.network, key)
	}
	for b.Loop() {
		if err := home.Verify(txs); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(txs)), "ns/update")
}
