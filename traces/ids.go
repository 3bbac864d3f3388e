package traces

import (
	"fmt"
	"hash/maphash"
	"slices"

	"casanova/spec"
)

func (r *dagReader) hashOf(id spec.TxID) uint64 { return maphash.String(r.seed, string(id)) }

// checkIDs finds the first transaction whose id is under another index in an
// earlier block. Sorting the ids' hashes picks out the few that repeat, where a
// map of millions of ids would miss the cache on each.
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
				return lineError(r.lineOf[number], fmt.Errorf("one id under two indexes: transaction %q is in %q and in %q", tx.ID, index, tx.Index))
			}
			indexOf[tx.ID] = tx.Index
		}
	}
	return nil
}
