package engine

import (
	"context"
	"iter"
	"maps"
	"time"

	"casanova/impl/core"
	"casanova/impl/internal/peer"
	"casanova/spec"
)

// reading is a client's read in progress.
type reading struct {
	number uint64
	result Result
	err    error
	done   chan struct{}
	retry  retry
}

// Read is linearizable. The Winner of its result is empty for "nothing".
func (e *Engine) Read(ctx context.Context, i spec.Index) (Result, error) {
	for began := time.Now(); ; {
		r := &reading{done: make(chan struct{})}
		if err := e.call(ctx, r.done, func() { e.beginRead(r, i) }, func() { e.failRead(r, ctx.Err()) }); err != nil {
			return Result{}, err
		}
		if !e.awaitRetry(ctx, r.retry, began) {
			return r.result, r.err
		}
	}
}

func (e *Engine) beginRead(r *reading, i spec.Index) {
	e.lastRead++
	r.number, e.reads[e.lastRead] = e.lastRead, r
	if err := e.unavailable(); err != nil && !e.core.Status(i).Decided {
		r.retry = e.retryWhenAvailable()
		e.failRead(r, err)
		return
	}
	out, err := e.core.Read(core.ReadID(r.number), i)
	e.absorb(out)
	if err != nil {
		e.failRead(r, err)
	}
}

func (e *Engine) failRead(r *reading, cause error) {
	if e.reads[r.number] != nil {
		delete(e.reads, r.number)
		e.core.CancelRead(core.ReadID(r.number))
		r.err = cause
		e.queueReply(r.done)
	}
}

func (e *Engine) finishRead(read core.ReadResult) {
	r := e.reads[uint64(read.ID)]
	delete(e.reads, r.number)
	r.result = e.withSharedData(e.resultOf(read.Index, ""))
	e.queueReply(r.done)
}

// receiveAnswer applies one reply to all the reads that had begun when it was asked for.
func (e *Engine) receiveAnswer(from int, reply peer.Reply) {
	p := &e.peers[from]
	if p.link == nil || reply.Read <= p.answered || reply.Read > p.link.lastAsked {
		return
	}
	e.chargeWaste(from, -signatureWork)
	for number := range e.readsToCheck(p.answered, reply.Read) {
		if p.answered < number && number <= reply.Read && e.reads[number] != nil {
			e.absorb(e.core.Answer(core.ReadID(number), from, reply.Latest))
		}
	}
	p.answered = reply.Read
}

// longestReadSpan is as many reads as the core keeps open.
const longestReadSpan = 1 << 16

// readsToCheck yields at least the numbers of the open reads in (after, last]. A
// peer's answers cover each number once, so a read costs one step for each peer.
// After a long silence, the open reads are fewer than the numbers.
func (e *Engine) readsToCheck(after, last uint64) iter.Seq[uint64] {
	if last-after > longestReadSpan {
		return maps.Keys(e.reads)
	}
	return func(yield func(uint64) bool) {
		for number := after + 1; number <= last; number++ {
			if !yield(number) {
				return
			}
		}
	}
}
