package adapter

import (
	"fmt"

	"casanova/checker/internal/application"
	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

// tightLimits make short runs drop held blocks and read from the store.
var tightLimits = core.Limits{HeldBlocks: 8, CacheBytes: 4096}

// Core returns a handler that serves this project's consensus core.
func Core() Handler { return new(host).handle }

// host does for the core what the node does: it owns the store, and syncs it.
type host struct {
	epochConfig
	store    core.MemoryStore
	core     *core.Core
	nextName spec.BlockID
	restarts int
	// ended has the earlier epochs, and firstBlock the number of this one's first block.
	ended      []endedEpoch
	firstBlock uint64
}

func (h *host) handle(r traces.Request) (reply traces.Reply, err error) {
	var out core.Output
	switch r.Op {
	case traces.OpHello:
		return traces.Reply{
			Name: "casanova", Schedules: []spec.Schedule{spec.Live, spec.Paper},
			Features: append(traces.Features(), traces.FeatureEarly, traces.FeatureEpochs),
		}, nil
	case traces.OpStart:
		return reply, h.start(r)
	case traces.OpEpoch:
		return reply, h.nextEpoch(r)
	case traces.OpRestart:
		return h.restart()
	case traces.OpSubmit:
		return traces.Reply{Queued: h.core.Propose(r.Tx) == nil}, nil
	case traces.OpDecision:
		if status := h.core.Status(r.Index); status.Decided {
			decision := status.Decision
			return traces.Reply{Decided: decision.Tx, Round: &decision.Round, Outcome: status.Outcome}, nil
		}
	case traces.OpDeliver:
		out = h.deliver(r)
		reply.Dropped = out.Evicted
		for _, b := range out.Added {
			reply.Added = append(reply.Added, b.ID)
		}
	case traces.OpTick:
		if _, taken := h.core.Find(r.Name); taken {
			return reply, fmt.Errorf("the DAG has a block named %q already", r.Name)
		}
		out = h.tick(r)
		reply.Block = out.Added[0]
	case traces.OpRead:
		out, err = h.core.Read(core.ReadID(r.Read), r.Index)
	case traces.OpAnswer:
		out = h.core.Answer(core.ReadID(r.Read), r.From, r.Latest)
	}
	for _, read := range out.Reads {
		reply.Reads = append(reply.Reads, traces.EndedRead{Read: int(read.ID), Winner: read.Winner})
	}
	// Sync no more often than a host must, so that a restart loses as much as it may.
	if r.Op == traces.OpTick || len(out.Decisions)+len(out.Reads)+len(out.Proofs) > 0 {
		h.store.Apply(h.core.Flush())
	}
	return reply, err
}

func (h *host) start(r traces.Request) error {
	*h = host{store: core.MemoryStore{}}
	h.config = core.Config{
		Committee: r.Committee, Self: r.Self, Check: application.Check, Limits: tightLimits,
		Seal: func(b *spec.Block) { b.ID = h.nextName },
	}
	return h.open(h.epochConfig)
}

func (h *host) tick(r traces.Request) core.Output {
	h.nextName = r.Name
	if r.Early {
		return h.core.TickEarly()
	}
	return h.core.Tick()
}

func (h *host) deliver(r traces.Request) core.Output {
	receive := h.core.Receive
	if r.Backfill {
		receive = h.core.Backfill
	}
	out, invalid := receive(r.From, r.Block)
	if invalid != nil {
		out.Evicted = append(out.Evicted, r.Block.ID)
	}
	return out
}

// restart alternates between the core's two ways of recovering: from its store, and from its blocks alone.
func (h *host) restart() (reply traces.Reply, err error) {
	if err := h.open(h.epochConfig); err != nil {
		return reply, err
	}
	h.restarts++
	if h.restarts%2 == 0 {
		if err := h.rebuild(); err != nil {
			return reply, err
		}
	}
	for number := h.firstBlock; number < h.core.Height(); number++ {
		reply.Blocks = append(reply.Blocks, h.core.Block(number).ID)
	}
	return reply, nil
}

// rebuild throws away all that is stored but blocks and proofs.
func (h *host) rebuild() (err error) {
	old := h.core
	h.store = core.MemoryStore{}
	for _, epoch := range h.ended {
		if err := h.replay(epoch.epochConfig, old, epoch.height); err != nil {
			return err
		}
		h.store.Apply(h.core.Flush())
	}
	if err := h.replay(h.epochConfig, old, old.Height()); err != nil {
		return err
	}
	for _, proof := range old.Proofs() {
		if _, err := h.core.ReceiveProof(proof); err != nil {
			return err
		}
	}
	h.store.Apply(h.core.Flush())
	return nil
}

// replay opens an epoch, and gives it the blocks that another core has up to a height.
func (h *host) replay(t epochConfig, from *core.Core, height uint64) error {
	if err := h.open(t); err != nil {
		return err
	}
	for number := h.core.Height(); number < height; number++ {
		if _, err := h.core.Replay(from.Block(number)); err != nil {
			return err
		}
	}
	return nil
}
