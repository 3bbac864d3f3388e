package audit

import (
	"cmp"
	"encoding/binary"
	"iter"
	"runtime"
	"slices"
	"sort"

	"casanova/spec"
)

// mention is an index named by a transaction, a ballot or a message.
//
// Nearly every index is lone: it is mentioned once, by its transaction. Sorting
// the mentions finds those, so that only the others need a record of their own.
// A reserved index is never lone, since it has rules of its own.
type mention struct {
	index spec.Index
	// tx is empty for a ballot or a message.
	tx   spec.TxID
	at   place
	lone bool
}

// ranked stands for a mention in the sort, so that comparing two follows no pointer.
type ranked struct {
	// key has the next keyBytes bytes of the index, padded with zeros. Its last byte counts those that are not padding.
	key     uint64
	mention int32
	// repeat is set on each mention of an index but the first.
	repeat bool
}

const keyBytes = 7

// listMentions sets mentions and ranking, and finds out which mentions are lone.
func (g *graph) listMentions(blocks []*spec.Block, places []place) {
	count := 0
	for _, b := range blocks {
		count += len(b.Txs) + len(b.Ballots) + len(b.Messages)
	}
	g.mentions, g.ranking = make([]mention, 0, count), make([]ranked, count)
	for number, b := range blocks {
		for _, tx := range b.Txs {
			g.mentions = append(g.mentions, mention{tx.Index, tx.ID, places[number], true})
		}
		for _, ballot := range b.Ballots {
			g.mentions = append(g.mentions, mention{index: ballot.Index})
		}
		for _, m := range b.Messages {
			g.mentions = append(g.mentions, mention{index: m.Index})
		}
	}
	for number := range g.ranking {
		g.ranking[number].mention = int32(number)
	}
	g.rank()
	for _, r := range g.reservedRanks() {
		g.mentions[r.mention].lone = false
	}
}

// reservedRanks returns the part of the ranking with the reserved indexes, which share a prefix and so are adjacent.
func (g *graph) reservedRanks() []ranked {
	search := func(isPast func(spec.Index) bool) int {
		return sort.Search(len(g.ranking), func(at int) bool { return isPast(g.mentions[g.ranking[at].mention].index) })
	}
	start := search(func(i spec.Index) bool { return i.IsReserved() || i > g.cutIndex })
	end := search(func(i spec.Index) bool { return !i.IsReserved() && i > g.cutIndex })
	return g.ranking[start:end]
}

// rank sorts the ranking by the first keyBytes of the indexes, and then each tie by the next keyBytes, and so on.
// It marks the mentions of an index that has several as not lone.
func (g *graph) rank() {
	type job struct {
		part   []ranked
		agreed int // the length of the prefix that the part's indexes share
	}
	for jobs := []job{{g.ranking, 0}}; len(jobs) > 0; {
		part, agreed := jobs[len(jobs)-1].part, jobs[len(jobs)-1].agreed
		jobs = jobs[:len(jobs)-1]
		for at := range part {
			var key [8]byte
			key[keyBytes] = byte(copy(key[:keyBytes], g.mentions[part[at].mention].index[agreed:]))
			part[at].key = binary.BigEndian.Uint64(key[:])
		}
		slices.SortFunc(part, func(a, b ranked) int { return cmp.Compare(a.key, b.key) })
		for len(part) > 0 {
			count := 1
			for count < len(part) && part[count].key == part[0].key {
				count++
			}
			if tied := part[:count]; count > 1 && byte(tied[0].key) == keyBytes {
				jobs = append(jobs, job{tied, agreed + keyBytes})
			} else if count > 1 {
				for at := range tied {
					tied[at].repeat, g.mentions[tied[at].mention].lone = at > 0, false
				}
			}
			part = part[count:]
		}
	}
}

// inOrder yields one mention of each index, sorted by index. That order jumps about in memory,
// so it loads a batch of mentions and their strings at a time, which lets the cache misses overlap.
func (g *graph) inOrder() iter.Seq[*mention] {
	return func(yield func(*mention) bool) {
		batch := make([]mention, 0, 256)
		for part := range slices.Chunk(g.ranking, cap(batch)) {
			batch = batch[:0]
			for _, r := range part {
				if !r.repeat {
					batch = append(batch, g.mentions[r.mention])
				}
			}
			var touched byte
			for _, m := range batch {
				if m.lone {
					touched += m.index[0] + m.index[len(m.index)-1] + m.tx[0] + m.tx[len(m.tx)-1]
				}
			}
			runtime.KeepAlive(touched)
			for at := range batch {
				if !yield(&batch[at]) {
					return
				}
			}
		}
	}
}

// indexOf returns where an index appears, or nil if only messages name it.
func (g *graph) indexOf(m *mention) *index {
	if m.lone {
		return &index{carriers: []carried{{m.at, m.tx}}}
	}
	return g.indexes[m.index]
}
