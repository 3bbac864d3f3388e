package core

import (
	"slices"

	"casanova/spec"
)

// heldBlock waits for its parents, or for someone to vouch for it.
type heldBlock struct {
	block   *spec.Block
	bytes   int
	missing int
	// senders are all charged for it. It stays while any of them is, so a
	// faulty peer cannot evict another's block by sending it first.
	senders []int
}

// slot is what two equivocating blocks have in common.
type slot struct {
	creator int
	prev    spec.BlockID
}

type account struct {
	blocks []*heldBlock // oldest first
	bytes  int
}

type heldBlocks struct {
	byID   map[spec.BlockID]*heldBlock
	bySlot map[slot]*heldBlock
	// children lists the held blocks that lack each parent.
	children map[spec.BlockID][]*heldBlock
	// complete are the held blocks that lack no parent.
	complete []*heldBlock
	accounts []account
}

func newHeldBlocks(validators int) heldBlocks {
	return heldBlocks{
		byID:     map[spec.BlockID]*heldBlock{},
		bySlot:   map[slot]*heldBlock{},
		children: map[spec.BlockID][]*heldBlock{},
		accounts: make([]account, validators),
	}
}

// hold keeps b, which lacks these distinct parents, at a sender's expense.
func (h *heldBlocks) hold(sender int, b *spec.Block, missing []spec.BlockID) {
	held := h.byID[b.ID]
	if held == nil {
		held = &heldBlock{block: b, bytes: blockBytes(b), missing: len(missing)}
		h.byID[b.ID], h.bySlot[slot{b.Creator, b.Prev}] = held, held
		for _, parent := range missing {
			h.children[parent] = append(h.children[parent], held)
		}
		if len(missing) == 0 {
			h.complete = append(h.complete, held)
		}
	}
	if !slices.Contains(held.senders, sender) {
		held.senders = append(held.senders, sender)
		h.accounts[sender].blocks = append(h.accounts[sender].blocks, held)
		h.accounts[sender].bytes += held.bytes
	}
}

// trim brings a sender within its bounds, and returns the blocks dropped.
func (h *heldBlocks) trim(sender int, limits Limits) (evicted []spec.BlockID) {
	for a := &h.accounts[sender]; len(a.blocks) > limits.HeldBlocks || a.bytes > limits.HeldBytes; {
		oldest := a.blocks[0]
		h.discharge(sender, oldest)
		if len(oldest.senders) == 0 {
			h.remove(oldest)
			evicted = append(evicted, oldest.block.ID)
		}
	}
	return evicted
}

func (h *heldBlocks) discharge(sender int, held *heldBlock) {
	h.accounts[sender].blocks = without(h.accounts[sender].blocks, held)
	h.accounts[sender].bytes -= held.bytes
	held.senders = without(held.senders, sender)
}

func (h *heldBlocks) remove(held *heldBlock) {
	for len(held.senders) > 0 {
		h.discharge(held.senders[0], held)
	}
	b := held.block
	delete(h.byID, b.ID)
	if key := (slot{b.Creator, b.Prev}); h.bySlot[key] == held {
		delete(h.bySlot, key)
	}
	h.complete = without(h.complete, held)
	for _, parent := range b.AllParents() {
		if h.children[parent] = without(h.children[parent], held); len(h.children[parent]) == 0 {
			delete(h.children, parent)
		}
	}
}

// arrived notes that a block has entered the DAG.
func (h *heldBlocks) arrived(id spec.BlockID) {
	if held := h.byID[id]; held != nil {
		h.remove(held)
	}
	for _, child := range h.children[id] {
		if child.missing--; child.missing == 0 {
			h.complete = append(h.complete, child)
		}
	}
	delete(h.children, id)
}

// wanted reports whether held, or a held descendant, is by a trusted creator.
// It skips those in unwanted, and adds those that it rules out.
func (h *heldBlocks) wanted(held *heldBlock, trusted func(int) bool, unwanted map[*heldBlock]bool) bool {
	if trusted(held.block.Creator) {
		return true
	}
	if unwanted[held] {
		return false
	}
	unwanted[held] = true
	return slices.ContainsFunc(h.children[held.block.ID], func(child *heldBlock) bool {
		return h.wanted(child, trusted, unwanted)
	})
}

func without[T comparable](items []T, unwanted T) []T {
	if at := slices.Index(items, unwanted); at >= 0 {
		return slices.Delete(items, at, at+1)
	}
	return items
}
