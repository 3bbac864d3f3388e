// Package indexstore keeps the core's index records, one for each transaction, inside a pebble
// database. As keys of their own they would be sorted and compacted one by one, which costs more
// than all the rest of a transaction.
//
// # Design
//
// Nearly every lookup is for a new index, so it must cost little to learn that one is absent.
// A lookup passes three levels, each reached through a secret 64-bit hash of the key:
//
//	filter     in memory      Is the hash absent? One read of memory, 2.3 bytes for each record.
//	  |
//	locators   in pebble      Which checkpoints have the hash? 8 bytes for each record.
//	  |                         tier 0  [17][18]              a run for each checkpoint
//	  |                         tier 1  [1 to 8][9 to 16]     a run for each 8, then 64, ...
//	  |
//	records    in pebble      That checkpoint's page for the hash. It is never rewritten.
//
// Only locators are merged, so a write costs the same however long the history is, but for
// copying 8 bytes each time the history grows eightfold. The filter is never stored: it is built
// from the locators at Open, and again in parts as it fills.
//
// # Crashes
//
// Checkpoint puts all its changes into the caller's batch: pages, merges, deletions and the
// summary. A crash keeps the batch whole or loses it whole, and the summary alone says which pages
// count. Upgrade has an argument of its own.
//
// # What it relies on in pebble
//
//   - A batch is atomic, with or without a write-ahead log.
//   - Without that log, a crash loses only the latest batches, since memtables are flushed in order.
//   - Blocks have checksums and files are listed in the manifest, so an absent page is an empty one.
//   - For speed only: files end where SpanEnd says, and one that overlaps no other is seldom rewritten.
package indexstore
