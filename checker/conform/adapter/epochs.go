package adapter

import (
	"slices"

	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

// endedEpoch is what it takes to replay an epoch: its blocks are those below height.
type endedEpoch struct {
	config core.Config
	height uint64
}

// nextEpoch opens the same store under the next committee.
func (h *host) nextEpoch(r traces.Request) (err error) {
	h.store.Apply(h.core.Flush())
	h.firstBlock = h.core.Height()
	h.ended = append(h.ended, endedEpoch{h.config, h.firstBlock})
	h.config.Shunned = h.shunnedAmong(r.Committee)
	h.config.Epoch, h.config.Committee, h.config.Self = h.config.Epoch+1, r.Committee, r.Self
	if h.core, err = core.Open(h.config, h.store); err != nil {
		return err
	}
	h.store.Apply(h.core.Flush())
	return nil
}

// shunnedAmong finds by name the members of the next committee that are convicted so far.
func (h *host) shunnedAmong(next spec.Committee) (shunned []int) {
	convicted := slices.Clone(h.config.Shunned)
	for _, proof := range h.core.Proofs() {
		convicted = append(convicted, proof.First.Creator)
	}
	for v, member := range next.Validators {
		if slices.ContainsFunc(convicted, func(old int) bool { return h.config.Committee.Validators[old].Name == member.Name }) {
			shunned = append(shunned, v)
		}
	}
	return shunned
}
