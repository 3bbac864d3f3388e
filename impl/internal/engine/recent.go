package engine

import (
	"sync"

	"casanova/spec"
)

// peerSet has a bit for each validator number.
type peerSet [spec.MaxValidators / 64]uint64

func (s *peerSet) add(v int)      { s[v/64] |= 1 << (v % 64) }
func (s *peerSet) remove(v int)   { s[v/64] &^= 1 << (v % 64) }
func (s *peerSet) has(v int) bool { return s[v/64]&(1<<(v%64)) != 0 }

// generations is a cache of the latest entries. It holds at least size of them, and at most twice as many.
type generations[V any] struct {
	size       int
	young, old map[spec.BlockID]V
}

func (g *generations[V]) put(id spec.BlockID, value V) {
	if g.young == nil || len(g.young) >= g.size {
		g.young, g.old = map[spec.BlockID]V{}, g.young
	}
	g.young[id] = value
}

func (g *generations[V]) get(id spec.BlockID) (value V, found bool) {
	value, found = g.young[id]
	if !found {
		value, found = g.old[id]
	}
	return value, found
}

// smallBlockBytes bounds the blocks that are kept once they are checked.
const smallBlockBytes = 1 << 10

// recentBlocks remembers the latest blocks, so that a second copy is not verified again. Any goroutine may use it.
type recentBlocks struct {
	mutex sync.Mutex
	// added has the peers that have sent each block lately added to the DAG.
	added generations[*peerSet]
	// checked has small blocks, added or not. Their signature is most of their cost.
	checked generations[*spec.Block]
}

func newRecentBlocks() *recentBlocks {
	return &recentBlocks{added: generations[*peerSet]{size: 4096}, checked: generations[*spec.Block]{size: 256}}
}

func (r *recentBlocks) add(id spec.BlockID, senders peerSet) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.added.put(id, &senders)
}

// noteRepeat notes that a peer has sent a block, if that block was lately added. isFirstCopy
// is set if this peer had not sent it before.
func (r *recentBlocks) noteRepeat(id spec.BlockID, from int) (wasAdded, isFirstCopy bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	senders, wasAdded := r.added.get(id)
	if wasAdded && !senders.has(from) {
		senders.add(from)
		return true, true
	}
	return wasAdded, false
}

func (r *recentBlocks) wasSentBy(id spec.BlockID, v int) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	senders, found := r.added.get(id)
	return found && senders.has(v)
}

func (r *recentBlocks) keepChecked(b *spec.Block) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.checked.put(b.ID, b)
}

func (r *recentBlocks) findChecked(id spec.BlockID) *spec.Block {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	b, _ := r.checked.get(id)
	return b
}
