package faulty

import (
	"casanova/impl/internal/peer"
	"casanova/spec"
)

const (
	// keptBytes bounds a chain's memory, but for its latest run of blocks.
	keptBytes = 32 << 20
	// blockOverhead is about what keeping a block costs besides its encoding.
	blockOverhead = 160
)

// sealed is a signed block.
type sealed struct {
	id      spec.BlockID
	encoded []byte
}

// entry is a block of a chain, and the forks that it builds on.
type entry struct {
	sealed
	forks []sealed
}

// blocks lists parents first.
func (e entry) blocks() []sealed { return append(e.forks[:len(e.forks):len(e.forks)], e.sealed) }

// followerState is what a validator has said on its current connection.
type followerState struct {
	// known is the height of the highest block that it has.
	known int
	// request waits for its page, or is nil.
	request *peer.SyncRequest
}

// chain is a member's one line of blocks that does not equivocate. Its first
// block has height 1.
//
// It forgets a block only if some validator has it, since a block that nobody
// can supply would cut off all later ones and end the attack. A chain that can
// forget nothing is full, and must not grow until the validators catch up.
type chain struct {
	member int
	// audience are the validators that may see the chain.
	audience []int
	// entries[0] has the height forgotten+1.
	entries   []entry
	forgotten int
	// heights has the ids in entries. A fork has the height of the block that builds on it.
	heights map[spec.BlockID]int
	bytes   int
	// taken is the highest height that any validator has shown that it has.
	taken     int
	followers []followerState
}

func newChain(member, validators int) *chain {
	return &chain{member: member, heights: map[spec.BlockID]int{}, followers: make([]followerState, validators)}
}

func (ch *chain) height() int { return ch.forgotten + len(ch.entries) }

func (ch *chain) at(height int) entry { return ch.entries[height-ch.forgotten-1] }

// tip is the zero value before the first block.
func (ch *chain) tip() sealed {
	if len(ch.entries) == 0 {
		return sealed{}
	}
	return ch.at(ch.height()).sealed
}

func (ch *chain) full() bool { return ch.bytes > keptBytes }

func (ch *chain) add(e entry) {
	ch.entries = append(ch.entries, e)
	for _, b := range e.blocks() {
		ch.heights[b.id] = ch.height()
		ch.bytes += len(b.encoded) + blockOverhead
	}
	ch.forget()
}

func (ch *chain) forget() {
	for ch.full() && ch.forgotten < ch.taken && len(ch.entries) > 1 {
		for _, b := range ch.entries[0].blocks() {
			delete(ch.heights, b.id)
			ch.bytes -= len(b.encoded) + blockOverhead
		}
		ch.entries[0] = entry{}
		ch.entries = ch.entries[1:]
		ch.forgotten++
	}
}

// noteKnown records that a validator has these blocks, which may be anybody's.
func (ch *chain) noteKnown(validator int, ids []spec.BlockID) {
	follower := &ch.followers[validator]
	for _, id := range ids {
		height := ch.heights[id]
		// Having a fork says nothing about the block that builds on it.
		if height > follower.known && ch.at(height).id == id {
			follower.known = height
		}
	}
	ch.taken = max(ch.taken, follower.known)
	ch.forget()
}

// between returns the blocks above one height and up to another, parents first.
// It stops before it would pass maxBlocks, or once it has maxBytes.
func (ch *chain) between(above, upTo, maxBlocks, maxBytes int) (encoded [][]byte) {
	bytes := 0
	for height := max(above, ch.forgotten) + 1; height <= upTo && bytes < maxBytes; height++ {
		blocks := ch.at(height).blocks()
		if len(encoded)+len(blocks) > maxBlocks {
			break
		}
		for _, b := range blocks {
			encoded = append(encoded, b.encoded)
			bytes += len(b.encoded)
		}
	}
	return encoded
}
