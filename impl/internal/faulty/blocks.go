package faulty

import (
	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// seal signs a block as it stands, outside the member's chain.
func (c *Coalition) seal(member int, b spec.Block) sealed {
	b.Creator = member
	encoded := c.config.Codec.Seal(&b, c.config.Keys[member])
	return sealed{b.ID, encoded}
}

// extend makes b the next block of a chain, with forks as further parents, and returns its encoding.
func (c *Coalition) extend(ch *chain, b spec.Block, forks ...sealed) []byte {
	b.Prev = ch.tip().id
	for _, fork := range forks {
		b.Parents = append(b.Parents, fork.id)
	}
	ch.add(entry{c.seal(ch.member, b), forks})
	return ch.tip().encoded
}

// uniqueFork returns a block without parents that differs from all others, so any two by one
// member equivocate. What differs is a ballot, since that needs no decision.
func (c *Coalition) uniqueFork(member int) sealed {
	c.forksMade++
	return c.seal(member, spec.Block{Ballots: []spec.Ballot{{Index: "~fork", Round: c.forksMade % spec.MaxRound}}})
}

// proofAgainst returns the payload of a frame that convicts a member.
func (c *Coalition) proofAgainst(member int) []byte {
	twins := [2][]byte{c.uniqueFork(member).encoded, c.uniqueFork(member).encoded}
	return wire.Append(nil, peer.EvidenceLayout, &peer.Evidence{Blocks: twins})
}
