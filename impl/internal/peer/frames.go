package peer

import (
	"crypto/ed25519"
	"errors"
	"time"

	"casanova/impl/app"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// Kind says what a frame holds. See spec/wire.md.
type Kind uint8

// Either end sends pings, and the frames of hello.go. The node that dialled, the follower,
// sends Ask, Sync, Relay, Handover and Endorse; the one that accepted sends the rest.
const (
	ping Kind = iota
	Ask
	Sync
	Block
	Proof
	Greeted
	Backfill
	PageEnd
	Answer
	// The rest are for connections of version 2 only.
	Relay
	Handover
	kindHello
	kindEnd
	Endorse
	Countersigned
)

// Frame is one message on a connection:
//
//	kind (1 byte) | length (4 bytes, big-endian) | payload
type Frame struct {
	Kind    Kind
	Payload []byte
}

// Limits has the largest payload of each kind that may arrive.
type Limits map[Kind]int

// MaxSyncIDs bounds each list of a SyncRequest.
const MaxSyncIDs = 1024

// MaxHandoverBytes bounds the payload of Handover. It has room for the largest transaction.
const MaxHandoverBytes = 128 << 10

// The frames that each end accepts.
var (
	FromFollower = Limits{
		Ask: 10, Sync: 2 * (2 + MaxSyncIDs*wire.HashSize), Relay: 2 + 2*spec.MaxValidators, Handover: MaxHandoverBytes,
		Endorse: 10 + 2 + app.MaxIndexBytes + 2 + wire.HashSize,
	}
	FromServer = Limits{
		Block: signed.MaxBlockBytes, Backfill: signed.MaxBlockBytes, Proof: 2*(4+signed.MaxBlockBytes) + 5,
		Greeted: 10, PageEnd: 0, Answer: 11 + wire.HashSize, Countersigned: 11 + ed25519.SignatureSize,
	}
)

// SyncRequest asks for the oldest blocks that are in the past of a wanted
// block, and not in the past of one that the follower has.
type SyncRequest struct{ Want, Have []spec.BlockID }

// SyncLayout is the payload of Sync.
func SyncLayout(c *wire.Codec, r *SyncRequest) {
	wire.ListUpTo(c, "wanted blocks", MaxSyncIDs, &r.Want, wire.Hash)
	wire.ListUpTo(c, "known blocks", MaxSyncIDs, &r.Have, wire.Hash)
}

// RelayLayout is the payload of Relay: the creators whose blocks to pass on.
func RelayLayout(c *wire.Codec, creators *[]int) {
	wire.ListUpTo(c, "creators", spec.MaxValidators, creators, wire.Uint)
}

// IntervalLayout is the payload of Greeted in version 2: the block interval.
func IntervalLayout(c *wire.Codec, interval *time.Duration) {
	nanoseconds := uint64(*interval)
	wire.Uint(c, &nanoseconds)
	if c.Decoding() {
		*interval = time.Duration(nanoseconds)
	}
}

// Reply answers every read up to the number in an Ask.
type Reply struct {
	Read   uint64
	Latest spec.BlockID
}

// ReplyLayout is the payload of Answer.
func ReplyLayout(c *wire.Codec, r *Reply) {
	wire.Uint(c, &r.Read)
	wire.OptionalHash(c, &r.Latest)
}

// Evidence is two encoded blocks that convict their creator.
type Evidence struct {
	Blocks [2][]byte
	// Age is how many epochs ago they were made.
	Age int
}

// EvidenceLayout is the payload of Proof.
func EvidenceLayout(c *wire.Codec, e *Evidence) {
	wire.View(c, &e.Blocks[0])
	wire.View(c, &e.Blocks[1])
	if wire.Trailing(c, e.Age > 0) {
		wire.Uint(c, &e.Age)
		if e.Age == 0 {
			c.Fail(errors.New("an age of 0 must be left out"))
		}
	}
}

// HandoverLayout is the payload of Handover: the data of transactions.
func HandoverLayout(c *wire.Codec, txs *[][]byte) { wire.List(c, txs, wire.Bytes) }

// Endorsement asks a validator to sign a statement.
type Endorsement struct {
	Number    uint64
	Statement epoch.Statement
}

// EndorsementLayout is the payload of Endorse.
func EndorsementLayout(c *wire.Codec, e *Endorsement) {
	wire.Uint(c, &e.Number)
	epoch.StatementLayout(c, &e.Statement)
}

// Countersignature answers the Endorsement of that number. Its Signature is empty for a refusal.
type Countersignature struct {
	Number    uint64
	Signature []byte
}

// CountersignatureLayout is the payload of Countersigned.
func CountersignatureLayout(c *wire.Codec, s *Countersignature) {
	wire.Uint(c, &s.Number)
	wire.Bytes(c, &s.Signature)
}
