package core

import (
	"slices"

	"casanova/spec"
)

// heldBlock waits for its parents, for a sponsor or for room in its creator's window.
type heldBlock struct {
	block *spec.Block
	bytes int
	// since is the count of own blocks when it first came.
	since uint64
	// senders are all charged for it. It stays while any of them is, so a
	// faulty peer cannot evict another's block by sending it first.
	senders validatorSet
}

// slot is what two equivocating blocks have in common.
type slot struct {
	creator int
	prev    spec.BlockID
}

// account is the held blocks that one peer has sent.
type account struct {
	blocks []*heldBlock // oldest first
	bytes  int
}

type heldBlocks struct {
	byID     map[spec.BlockID]*heldBlock
	bySlot   map[slot]*heldBlock
	accounts []account
}

func newHeldBlocks(validators int) heldBlocks {
	return heldBlocks{
		byID:     map[spec.BlockID]*heldBlock{},
		bySlot:   map[slot]*heldBlock{},
		accounts: make([]account, validators),
	}
}

// hold keeps b, and charges it to a sender's account.
func (h *heldBlocks) hold(sender int, b *spec.Block, now uint64) *heldBlock {
	held := h.byID[b.ID]
	if held == nil {
		held = &heldBlock{block: b, bytes: blockBytes(b), since: now}
		h.byID[b.ID], h.bySlot[slot{b.Creator, b.Prev}] = held, held
	}
	if !held.senders.has(sender) {
		held.senders.add(sender)
		h.accounts[sender].blocks = append(h.accounts[sender].blocks, held)
		h.accounts[sender].bytes += held.bytes
	}
	return held
}

// trim takes a sender's oldest blocks off its account for as long as that has an excess.
// It returns those that no other sender pays for, which are dropped.
func (h *heldBlocks) trim(sender int, excess func(*account) bool) (evicted []spec.BlockID) {
	for a := &h.accounts[sender]; len(a.blocks) > 0 && excess(a); {
		oldest := a.blocks[0]
		h.discharge(sender, oldest)
		if oldest.senders == (validatorSet{}) {
			h.remove(oldest)
			evicted = append(evicted, oldest.block.ID)
		}
	}
	return evicted
}

func (h *heldBlocks) discharge(sender int, held *heldBlock) {
	h.accounts[sender].blocks = without(h.accounts[sender].blocks, held)
	h.accounts[sender].bytes -= held.bytes
	held.senders.remove(sender)
}

func (h *heldBlocks) remove(held *heldBlock) {
	for sender := range h.accounts {
		if held.senders.has(sender) {
			h.discharge(sender, held)
		}
	}
	b := held.block
	delete(h.byID, b.ID)
	if key := (slot{b.Creator, b.Prev}); h.bySlot[key] == held {
		delete(h.bySlot, key)
	}
}

func without[T comparable](items []T, unwanted T) []T {
	if at := slices.Index(items, unwanted); at >= 0 {
		return slices.Delete(items, at, at+1)
	}
	return items
}
