package conform_test

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"casanova/checker/conform/adapter"
	"casanova/spec"
	"casanova/traces"
)

// hashing stands for an implementation that knows a block by a hash of its
// content: a second name for the same content is the first block again.
type hashing struct {
	inner  adapter.Handler
	hashes map[spec.BlockID]string
	names  map[string]spec.BlockID
	// onTwin is told of each such second name.
	onTwin func(first, second spec.BlockID)
	// omitsEarly is the mistake of leaving that flag out of the hash.
	omitsEarly bool
}

func knowingHashes(inner func() adapter.Handler, onTwin func(first, second spec.BlockID)) func() adapter.Handler {
	return func() adapter.Handler { return (&hashing{inner: inner(), onTwin: onTwin}).handle }
}

func (h *hashing) handle(r traces.Request) (traces.Reply, error) {
	if r.Op == traces.OpStart || r.Op == traces.OpEpoch {
		h.hashes, h.names = map[spec.BlockID]string{}, map[string]spec.BlockID{}
	}
	for _, b := range r.Unseen {
		h.learn(b)
	}
	if b := r.Block; b != nil {
		h.learn(b)
		b.ID, b.Prev = h.firstName(b.ID), h.firstName(b.Prev)
		for at, parent := range b.Parents {
			b.Parents[at] = h.firstName(parent)
		}
	}
	r.Latest = h.firstName(r.Latest)
	reply, err := h.inner(r)
	if reply.Block != nil {
		h.learn(reply.Block)
	}
	return reply, err
}

func (h *hashing) firstName(name spec.BlockID) spec.BlockID {
	if hash, known := h.hashes[name]; known {
		return h.names[hash]
	}
	return name
}

func (h *hashing) hashOf(name spec.BlockID) string {
	if hash, known := h.hashes[name]; known {
		return hash
	}
	return "invented " + string(name)
}

// learn hashes a canonical form, which has no order and no repeats.
func (h *hashing) learn(b *spec.Block) {
	parts := []string{fmt.Sprint("creator ", b.Creator), "prev " + h.hashOf(b.Prev)}
	if b.Early && !h.omitsEarly {
		parts = append(parts, "early")
	}
	for _, parent := range b.AllParents() {
		parts = append(parts, "parent "+h.hashOf(parent))
	}
	for _, tx := range b.Txs {
		parts = append(parts, "tx "+string(tx.ID))
	}
	for _, ballot := range b.Ballots {
		parts = append(parts, fmt.Sprintf("ballot %q %d %q", ballot.Index, ballot.Round, ballot.Tx))
	}
	slices.Sort(parts)
	digest := sha256.Sum256(fmt.Appendf(nil, "%q", slices.Compact(parts)))
	hash := string(digest[:])
	h.hashes[b.ID] = hash
	switch first, known := h.names[hash]; {
	case !known:
		h.names[hash] = b.ID
	case first != b.ID:
		h.onTwin(first, b.ID)
	}
}
