// Package core is the production consensus core: the protocol of spec/protocol.md as a state
// machine. It has no clock, goroutine, I/O or randomness. The program around it, the host, calls one
// method for each input, and acts on the [Output]. docs/overview.md defines the terms.
//
// # The host's loop
//
//	c, err := core.Open(config, store)
//	for {
//		var out core.Output
//		select {
//		case tx := <-clients:
//			err = c.Propose(tx)             // queued for the next own block
//		case m := <-peers:                      // its signature and size are checked
//			out, err = c.Receive(m.from, m.block)
//			fetch(m.from, out.Missing)      // pass the replies to Backfill, oldest first
//		case r := <-reads:
//			out, err = c.Read(r.id, r.index)
//			askPeersForLatest(r.id)         // unless out.Reads has ended it
//		case a := <-answers:                    // a peer's reply: its Core.Latest
//			out = c.Answer(a.id, a.from, a.latest)
//		case <-ticker.C:
//			if !c.Idle() || c.WantsBlock() {
//				out = c.Tick()
//			}
//		}
//		writeToStore(c.Flush())                 // atomically and durably, before anything leaves
//		send(ownBlocksOf(out.Added), out.Proofs)
//		reply(out.Decisions, out.Resolved, out.Reads)
//		refuseUnlessSeen(out.Dropped)           // see below
//	}
//
// The example runs four cores in this way. A faster host takes many inputs before one Flush.
//
// A queued transaction is dropped if, by the next block, the DAG has one of its index, it has lost a dependency,
// or the epoch is ending. If [Core.Status] has seen the index, its client can wait for that decision as usual.
//
// # What the host owes the core
//
// For safety:
//
//   - Check a block's signature and size before passing it in. The core believes its ID and Creator.
//   - Make an own block and its past durable before sending it, or reporting anything that follows it.
//     A validator that forgets a block that it has sent will sign a second in its place, and be convicted.
//     Applying [Core.Flush] does this. So does a log of the host's own: see [Config.Archive].
//   - Apply each Flush before the next call, since the core may then read those records back.
//   - Give every validator the same Committee, and the same [Config.Check], which accepts or rejects
//     each winner. That may read only what it is passed.
//   - Call from one goroutine at a time. Do not change a block or a transaction after passing it in.
//
// For liveness:
//
//   - Call [Core.Tick] at a regular interval, whenever !c.Idle() || c.WantsBlock().
//     While an index is [Core.Contested], those blocks are the clock of its rounds. Use [Core.TickEarly] to go faster.
//   - Offer the latest own block to each peer until it has it, also after a restart. Serve that block's
//     ancestors on request; [Core.Lacking] finds them.
//   - Pass each new proof, two blocks that convict their creator, on to the peers, and theirs to
//     [Core.ReceiveProof].
//
// # Errors and restarts
//
// An error from Propose or Receive refuses that input, and the core goes on. If the [Store] fails or holds
// damaged data, Open returns a [*StoreError], and every other method panics with one: any answer might be false
// by then, so the host must discard the core.
//
// Open resumes from the last Flush. It forgets queued transactions, held blocks and open reads, so clients and
// peers must send those again. [Config.Epoch] has the steps from one committee to the next.
//
// # Reading the code
//
// Every block enters through Core.add, and the method derive in protocol.go lists what follows from it.
//
//	lanes.go, graph.go         the DAG, and how a block's past is held in a few numbers
//	indexes.go                 the states of an index
//	fastpath.go                deciding indexes that have no rival, a block at a time
//	tally.go, rounds.go        counting the votes on a conflict, and casting this validator's own
//	outcome.go, read.go        accepting or rejecting winners; linearizable reads
//	admission.go, window.go    which of the peers' blocks are let in, and when
//	closing.go, cut.go         the end of an epoch
//	table.go, layout.go        the stored records
//
// Comments say "FTM" for the weight of a quorum.
package core
