// Package engine hosts the core in a running node. It connects the core to the peers, the clients and the
// store, and holds no rule of the protocol.
//
// # Turns
//
// One goroutine, that of [Engine.Run], calls the core. Connections and requests decode and verify on their
// own goroutines, and then post an input to it: a function for it to run. It works in turns.
//
//	peers   --> fromPeers   --+   1. Run the inputs that are ready.
//	                          +-> 2. Make a block, if one is due.
//	clients --> fromClients --+   3. Append to the log, with at most one sync.
//	                              4. Send the new block, and wake the clients.
//
// Nothing leaves the node until what it rests on is durable. Start reading at Run in engine.go, and go on
// to endTurn in turn.go.
//
// # Connections
//
// Two validators have two connections. On the one that this node dials, it follows the peer: it receives
// the peer's blocks, and sends requests through a link. On the one that the peer dials, it serves the peer:
// that is a session, whose outgoing frames wait in a feed. A session opens with a greeting, in which the
// server sends its proofs, the follower's latest blocks and its own.
//
// # Terms
//
//   - An own block is one signed with this node's key.
//   - An own block is unanswered until a quorum has built on it.
//   - A block ends a layer if it has news from a quorum, since its creator's last block that did.
//   - A block is held while the core keeps it outside the DAG, for a missing parent or a limit.
//   - Backfill is old blocks, sent on request, a page at a time.
//   - The change and the cut are the two decisions that end an epoch: the next committee, and the block
//     whose past counts as the epoch's history.
//
// # Files
//
//	the loop            engine, inputs, turn, pacing, signal
//	following a peer    follow, link, decode, recent, catchup, relay, proofs, peers
//	serving a peer      serve, feed, history
//	metering peers      account, meter, throttle
//	clients             submit, await, read, results, events, indexes, status, health, committee
//	certificates        certify, countersign
//	starting safely     recovery, restoring, import
//	changing epoch      succession, epochstate, connect, handover, fetch, mixed
package engine
