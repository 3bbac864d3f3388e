package peer

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

func ids(count int) []spec.BlockID {
	return slices.Repeat([]spec.BlockID{spec.BlockID(make([]byte, wire.HashSize))}, count)
}

func header(kind Kind, size int) []byte {
	return binary.BigEndian.AppendUint32([]byte{byte(kind)}, uint32(size))
}

// end is one end of a connection, with the largest payload of each kind that
// spec/wire.md lets the other end send.
type end struct {
	name    string
	limits  Limits
	largest map[Kind][]byte
}

func bothEnds() []end {
	block, number := make([]byte, 6<<20), binary.AppendUvarint(nil, math.MaxUint64)
	creators := slices.Repeat([]int{255}, 256)
	statement := epoch.Statement{Index: spec.Index(make([]byte, 256)), Winner: spec.TxID(ids(1)[0])}
	return []end{
		{"server", FromFollower, map[Kind][]byte{
			0: nil, 1: number, 2: wire.Append(nil, SyncLayout, &SyncRequest{ids(1024), ids(1024)}),
			9: wire.Append(nil, RelayLayout, &creators), 10: make([]byte, 128<<10),
			13: wire.Append(nil, EndorsementLayout, &Endorsement{math.MaxUint64, statement}),
		}},
		{"follower", FromServer, map[Kind][]byte{
			0: nil, 3: block, 4: wire.Append(nil, EvidenceLayout, &Evidence{[2][]byte{block, block}, math.MaxInt32}),
			5: number, 6: block, 7: nil,
			8:  wire.Append(nil, ReplyLayout, &Reply{math.MaxUint64, ids(1)[0]}),
			14: wire.Append(nil, CountersignatureLayout, &Countersignature{math.MaxUint64, make([]byte, 64)}),
		}},
	}
}

func TestEachEndTakesJustItsKindsUpToTheirLargestPayloads(t *testing.T) {
	for _, e := range bothEnds() {
		for number := range 256 {
			kind := Kind(number)
			largest, isExpected := e.largest[kind]
			for _, size := range []int{len(largest), len(largest) + 1} {
				stream := append(header(kind, size), make([]byte, size)...)
				_, err := readFrame(bytes.NewReader(stream), e.limits, func(int) {})
				if (err == nil) != (isExpected && size == len(largest)) {
					t.Errorf("at the %s, kind %d with %d bytes gives %v", e.name, kind, size, err)
				}
			}
		}
	}
}

func TestAStreamIsReadUpToItsFirstBadFrame(t *testing.T) {
	ends := bothEnds()
	rapid.Check(t, func(t *rapid.T) {
		e := ends[rapid.IntRange(0, 1).Draw(t, "end")]
		kinds := rapid.IntRange(0, 14).Filter(func(kind int) bool { return len(e.largest[Kind(kind)]) > 0 })
		var stream []byte
		var sound []Frame
		for _, number := range rapid.SliceOfN(kinds, 1, 8).Draw(t, "kinds") {
			kind := Kind(number)
			payload := rapid.SliceOfN(rapid.Byte(), 1, min(len(e.largest[kind]), 40)).Draw(t, "payload")
			sound = append(sound, Frame{kind, payload})
			stream = slices.Concat(stream, header(kind, len(payload)), payload)
		}
		last, want := sound[len(sound)-1], "EOF"
		if rapid.Bool().Draw(t, "cut") {
			stream = stream[:len(stream)-rapid.IntRange(1, len(last.Payload)+4).Draw(t, "lost")]
			sound = sound[:len(sound)-1]
		} else {
			size := rapid.Uint32Range(uint32(len(e.largest[last.Kind]))+1, math.MaxUint32).Draw(t, "claimed size")
			stream, want = binary.BigEndian.AppendUint32(append(stream, byte(last.Kind)), size), "over the limit"
		}
		source := bytes.NewReader(stream)
		for at, frame := range sound {
			got, err := readFrame(source, e.limits, func(int) {})
			if err != nil || got.Kind != frame.Kind || !bytes.Equal(got.Payload, frame.Payload) {
				t.Fatalf("frame %d is %v and not %v: %v", at, got, frame, err)
			}
		}
		if _, err := readFrame(source, e.limits, func(int) {}); err == nil || !strings.Contains(err.Error(), want) {
			t.Fatalf("the bad frame gives %v, want %q", err, want)
		}
	})
}

func TestEachListOfASyncHasUpTo1024IDs(t *testing.T) {
	for _, sizes := range [][2]int{{1024, 1024}, {1025, 0}, {0, 1025}} {
		payload := wire.Append(nil, SyncLayout, &SyncRequest{ids(sizes[0]), ids(sizes[1])})
		if _, err := wire.Decode(payload, SyncLayout); (err == nil) != (sizes[0] == sizes[1]) {
			t.Errorf("lists of %v give %v", sizes, err)
		}
	}
}

// Nobody can make a key that is nearly a member's, so here the pin is what is off.
func TestEveryByteOfAPinnedKeyAndOfTheNetworkIDCounts(t *testing.T) {
	dialler, _ := startServer(t)
	for at := range 32 {
		pinned, foreign := dialler(1), dialler(1)
		server := &pinned.Chain[0].Validators[0]
		key := server.PublicKey()
		key[at] ^= 1 << (at % 8)
		server.Key = hex.EncodeToString(key)
		foreign.Chain[0].Network[at] ^= 1 << (at % 8)
		for want, n := range map[string]*Network{"not another validator's": pinned, "another genesis file": foreign} {
			if _, err := roundTrip(t.Context(), n, 0); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("with byte %d changed, got %v, want %q", at, err, want)
			}
		}
	}
}
