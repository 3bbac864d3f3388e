package adapter

import (
	"slices"

	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

// epochConfig is what it takes to open the core in an epoch.
type epochConfig struct {
	config core.Config
	// shunned has the members that an earlier epoch has convicted.
	shunned []int
}

// endedEpoch is what it takes to replay an epoch: its blocks are those below height.
type endedEpoch struct {
	epochConfig
	height uint64
}

func (h *host) open(t epochConfig) (err error) {
	if h.core, err = core.Open(t.config, h.store); err != nil {
		return err
	}
	for _, v := range t.shunned {
		h.core.Shun(v)
	}
	return nil
}

// nextEpoch opens the same store under the next committee.
func (h *host) nextEpoch(r traces.Request) error {
	h.store.Apply(h.core.Flush())
	h.firstBlock = h.core.Height()
	h.ended = append(h.ended, endedEpoch{h.epochConfig, h.firstBlock})
	h.shunned = h.shunnedAmong(r.Committee)
	h.config.Epoch, h.config.Committee, h.config.Self = h.config.Epoch+1, r.Committee, r.Self
	if err := h.open(h.epochConfig); err != nil {
		return err
	}
	h.store.Apply(h.core.Flush())
	return nil
}

// shunnedAmong finds by name the members of the next committee that are convicted so far.
func (h *host) shunnedAmong(next spec.Committee) (shunned []int) {
	convicted := slices.Clone(h.shunned)
	for _, proof := range h.core.Proofs() {
		convicted = append(convicted, proof.First.Creator)
	}
	for v, member := range next.Validators {
		isMember := func(old int) bool { return h.config.Committee.Validators[old].Name == member.Name }
		if slices.ContainsFunc(convicted, isMember) {
			shunned = append(shunned, v)
		}
	}
	return shunned
}
