package traces

import (
	"hash/maphash"
	"slices"

	"casanova/spec"
)

func (r *dagReader) hashOf(id spec.TxID) uint64 { return maphash.String(r.seed, string(id)) }

// checkIDs reports the first transaction whose id an earlier block has under another index.
// It sorts the ids' hashes to pick out the few that repeat, since a map of millions of ids
// would miss the CPU's cache on every one.
func (r *dagReader) checkIDs() error {
	hashes := r.idHashes
	slices.Sort(hashes)
	repeated := map[uint64]bool{}
	for at := 1; at < len(hashes); at++ {
		if hashes[at] == hashes[at-1] {
			repeated[hashes[at]] = true
		}
	}
	if len(repeated) == 0 {
		return nil
	}
	indexOf := map[spec.TxID]spec.Index{}
	for number, b := range r.blocks {
		for _, tx := range b.Txs {
			// The id of a cut is a block's name, which a faulty validator can repeat under the cut of any epoch.
			if !repeated[r.hashOf(tx.ID)] || tx.Index.IsReserved() {
				continue
			}
			if index, known := indexOf[tx.ID]; known && index != tx.Index {
				return lineErrorf(r.lineOf[number], "one id under two indexes: transaction %q is in %q and in %q",
					tx.ID, index, tx.Index)
			}
			indexOf[tx.ID] = tx.Index
		}
	}
	return nil
}
