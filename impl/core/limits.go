package core

import "cmp"

// Limits bound what the core spends. A zero field takes the default in brackets.
type Limits struct {
	// HeldBlocks [1024] and HeldBytes [32 MiB] bound the blocks held back, for
	// each peer that sent them.
	HeldBlocks, HeldBytes int
	// QueuedTxs [65536] and QueuedBytes [8 MiB] bound the queue, and so the
	// transactions of an own block. QueuedTxs also bounds the queued requests.
	QueuedTxs, QueuedBytes int
	// Reads [65536] bounds the reads in progress.
	Reads int
	// CacheBytes [8 MiB] bounds, roughly, each cache of stored records.
	CacheBytes int
	// Backlog [65536] bounds the own transactions whose outcome is pending, and a
	// quarter of it those in a conflict. With a Window, it also bounds each
	// validator's undecided transactions.
	Backlog int

	// A host that faces faulty members should set the next two. They are off by
	// default, because the host must then heed WantsBlock.

	// Window turns on flow control, as in spec/protocol.md. It is how many of a
	// validator's blocks are admitted before others have built on them.
	Window int
	// Slice is how many waiting transactions each added block wakes. The outcome
	// or record of the others then comes with a later block.
	Slice int
}

func (l Limits) withDefaults() Limits {
	l.HeldBlocks = cmp.Or(l.HeldBlocks, 1024)
	l.HeldBytes = cmp.Or(l.HeldBytes, 32<<20)
	l.QueuedTxs = cmp.Or(l.QueuedTxs, 1<<16)
	l.QueuedBytes = cmp.Or(l.QueuedBytes, 8<<20)
	l.Reads = cmp.Or(l.Reads, 1<<16)
	l.CacheBytes = cmp.Or(l.CacheBytes, 8<<20)
	l.Backlog = cmp.Or(l.Backlog, 1<<16)
	return l
}

// windowBytes leaves room to hold a whole window, with its last block.
func (l Limits) windowBytes() int { return l.HeldBytes / 2 }

// sponsoredAtOnce bounds the shunned blocks under one block. It has room for what a
// correct validator can have admitted of f others before it shunned them, and on
// their word. One peer's held blocks have room for it.
func (l Limits) sponsoredAtOnce(validators int) spent {
	return spent{min(max(8, validators)*l.Window, l.HeldBlocks/2), l.HeldBytes * 3 / 4}
}

func (l Limits) conflicts() int { return max(l.Backlog/4, 1) }

// heldTicks is how many own blocks a held block lasts.
func (l Limits) heldTicks() uint64 { return 4 * uint64(l.Window) }

// backlogTicks is how many own blocks a block waits for its creator's backlog.
func (l Limits) backlogTicks() uint64 { return 2 * uint64(l.Window) }
