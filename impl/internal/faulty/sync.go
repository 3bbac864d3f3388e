package faulty

import (
	"slices"

	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
)

const (
	// The limits of a page, from spec/wire.md.
	pageBlocks = 256
	pageBytes  = 4 << 20

	// A full chain is offered again at about the rate of the heaviest attacks.
	offersPerSecond = 10
	offerBlocks     = floodPerSecond / offersPerSecond
	offerBytes      = 512 << 10
)

func (c *Coalition) hearSync(ch *chain, from int, payload []byte) {
	request, err := wire.Decode(payload, peer.SyncLayout)
	if err != nil {
		return
	}
	ch.noteKnown(from, request.Have)
	ch.followers[from].request = &request
	c.answerSync(ch, from)
}

// answerSync sends a page that is owed, if the connection has room. A validator
// that drops blocks and asks for them again thus does not escape the attack.
// The page leaves out the validators' own blocks, which they send each other.
func (c *Coalition) answerSync(ch *chain, to int) {
	follower := &ch.followers[to]
	if follower.request == nil || !c.ready(ch.member, to) {
		return
	}
	wanted := 0
	if slices.Contains(ch.audience, to) {
		for _, id := range follower.request.Want {
			wanted = max(wanted, ch.heights[id])
		}
	}
	for _, encoded := range ch.between(follower.known, wanted, pageBlocks, pageBytes) {
		c.send(ch.member, to, peer.Backfill, encoded)
	}
	c.send(ch.member, to, peer.PageEnd, nil)
	follower.request = nil
}

// offerAgain keeps up the pressure while a chain is full, without signing: it
// sends the oldest blocks that no validator has taken.
func (c *Coalition) offerAgain(ch *chain, to int) {
	for _, encoded := range ch.between(ch.taken, ch.height(), offerBlocks, offerBytes) {
		c.send(ch.member, to, peer.Block, encoded)
	}
}
