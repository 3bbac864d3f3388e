package faulty

import (
	"slices"
	"time"

	"casanova/impl/internal/peer"
	"casanova/spec"
)

const (
	// roundTime is the time from one large input to the next.
	roundTime = 4 * time.Second
	// largeBlocks is one more than a validator's cache of blocks holds.
	largeBlocks     = 3
	repeats         = 1500
	pendingPayments = 2400
	// stageTime lets the validators decide the pending payments, and then save their state.
	stageTime = time.Second
	// paddingBlocks of paddingParents each are enough to make a validator save its state.
	paddingBlocks  = 8
	paddingParents = 16384
	// rememberedIndexes bounds each of the two generations of overheard indexes.
	rememberedIndexes = 1 << 16
)

// repeater makes validators look up many transactions that lie in three large
// blocks by turns, so that each lookup may cost a whole block. The members take
// rounds in turn, and all of them repeat the transactions that they overhear.
type repeater struct {
	*Coalition
	// stages are the rest of this round. The first is due at next.
	stages []func(*chain)
	next   time.Duration
	rounds int
	// filler makes the blocks of payments large. It is signed once, to spare the CPU.
	filler     [largeBlocks][]spec.Transaction
	young, old map[spec.Index]bool
}

func repeat(c *Coalition) attack {
	r := &repeater{Coalition: c, young: map[spec.Index]bool{}}
	return attack{step: r.step, overhear: r.overhear}
}

func (r *repeater) step() {
	ch := r.chains[r.rounds%len(r.chains)]
	if r.now < r.next || ch.full() || !r.anyReady(ch.member) {
		return
	}
	if len(r.stages) == 0 {
		r.stages = r.plan()
	}
	r.stages[0](ch)
	r.stages = r.stages[1:]
	r.next = r.now + stageTime
	if len(r.stages) == 0 {
		r.rounds++
	}
}

// plan returns the stages of a round. The last ones do nothing, and fill its time.
func (r *repeater) plan() []func(*chain) {
	stages := []func(*chain){r.sendRepeats}
	if r.maker.ledger {
		payments := r.maker.fresh(1 + pendingPayments)
		stages = []func(*chain){
			func(ch *chain) { r.sendPending(ch, payments[1:]) },
			func(ch *chain) { r.broadcast(ch.member, peer.Block, r.padding(ch)...) },
			func(ch *chain) { r.broadcast(ch.member, peer.Block, r.extend(ch, spec.Block{Txs: payments[:1]})) },
		}
	}
	for len(stages) < int(roundTime/stageTime) {
		stages = append(stages, func(*chain) {})
	}
	return stages
}

// sendRepeats sends the first block of its run last, so that one input releases all.
func (r *repeater) sendRepeats(ch *chain) {
	first := r.extend(ch, spec.Block{})
	var run [][]byte
	again := make([]spec.Transaction, repeats)
	for block := range largeBlocks {
		txs := r.maker.fresh(writesPerBlock)
		run = append(run, r.extend(ch, spec.Block{Txs: txs}))
		for at := block; at < repeats; at += largeBlocks {
			again[at] = txs[at/largeBlocks]
		}
	}
	run = append(run, r.extend(ch, spec.Block{Txs: again}))
	r.broadcast(ch.member, peer.Block, slices.Concat(run, r.padding(ch), [][]byte{first})...)
}

// sendPending deals successive payments into the large blocks by turns.
func (r *repeater) sendPending(ch *chain, payments []spec.Transaction) {
	for block := range largeBlocks {
		if r.filler[block] == nil {
			// Without their account's payment 0, these stay pending for ever.
			r.filler[block] = r.maker.payments(1, paymentsPerBlock-pendingPayments/largeBlocks)
		}
		txs := slices.Clone(r.filler[block])
		for at := block; at < len(payments); at += largeBlocks {
			txs = append(txs, payments[at])
		}
		r.broadcast(ch.member, peer.Block, r.extend(ch, spec.Block{Txs: txs}))
	}
}

// padding makes a validator save its state, after which it reads blocks from the disk.
func (r *repeater) padding(ch *chain) (encoded [][]byte) {
	for range paddingBlocks {
		parents := slices.Repeat([]spec.BlockID{ch.tip().id}, paddingParents)
		encoded = append(encoded, r.extend(ch, spec.Block{Parents: parents}))
	}
	return encoded
}

// overhear repeats only the first transaction of an index. Carrying its rival
// too would convict the member.
func (r *repeater) overhear(b *spec.Block) {
	var txs []spec.Transaction
	for _, tx := range b.Txs {
		if !r.young[tx.Index] && !r.old[tx.Index] {
			r.young[tx.Index] = true
			txs = append(txs, tx)
		}
	}
	if len(r.young) > rememberedIndexes {
		r.young, r.old = map[spec.Index]bool{}, r.young
	}
	for _, ch := range r.chains {
		if len(txs) > 0 && !ch.full() && r.anyReady(ch.member) {
			r.broadcast(ch.member, peer.Block, r.extend(ch, spec.Block{Txs: txs}))
		}
	}
}
