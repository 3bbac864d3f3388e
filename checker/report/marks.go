package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"casanova/spec"
)

// palette colours an index's transactions. Its first entries stay distinct under
// the common kinds of colour blindness, and all bear white text.
var palette = []string{"#1f6fd0", "#c2570c", "#0d8069", "#9346c9", "#8a6d00", "#b83280", "#0e7490", "#5b6b1c"}

const (
	neutral = "#6b778a"
	alarm   = "#d1242f"
)

// mark is what one block does for the chosen index.
type mark struct {
	// claims are those that it makes, the one to show last.
	claims, observes, late []*claim
	// announces is the round of an empty ballot, or nil.
	announces *int
	carries   spec.TxID
}

// marking is the marks of the chosen index, for the formats that cannot switch.
type marking struct {
	index  spec.Index
	txs    []spec.TxID
	marks  map[*node]*mark
	faults map[*node][]string
}

func (s *scene) marking() marking {
	m := marking{marks: map[*node]*mark{}, faults: map[*node][]string{}}
	for _, n := range s.nodes {
		m.marks[n] = &mark{}
		if n.fork {
			m.faults[n] = []string{"fork"}
		}
	}
	for _, fault := range s.faults {
		if n := s.byID[fault.Block]; fault.Kind != spec.Equivocation {
			m.faults[n] = append(m.faults[n], "wrong "+string(fault.Kind))
		}
	}
	if s.chosen < 0 {
		return m
	}
	t := s.topics[s.chosen]
	m.index, m.txs = t.Index, t.coloured()
	of := func(id spec.BlockID) *mark { return m.marks[s.byID[id]] }
	byProminence := func(a, b *claim) int { return a.prominence() - b.prominence() }
	for _, c := range slices.SortedStableFunc(slices.Values(t.claims), byProminence) {
		for _, id := range c.Voters {
			of(id).claims = append(of(id).claims, c)
		}
		for _, id := range c.Observers {
			of(id).observes = append(of(id).observes, c)
		}
		for _, id := range c.Latecomers {
			of(id).late = append(of(id).late, c)
		}
	}
	for _, id := range t.Refused {
		m.faults[s.byID[id]] = append(m.faults[s.byID[id]], "refused")
	}
	for _, n := range s.nodes {
		for _, ballot := range n.counted.Ballots {
			if ballot.Index == m.index && ballot.Tx == "" {
				m.marks[n].announces = &ballot.Round
			}
		}
		for _, tx := range n.counted.Txs {
			if tx.Index == m.index {
				m.marks[n].carries = tx.ID
			}
		}
	}
	return m
}

// coloured is the transactions that get a colour, by id. If the palette is too
// small, they are those with most votes.
func (t topic) coloured() []spec.TxID {
	votes := map[spec.TxID]int{}
	for _, tx := range t.Alternatives {
		votes[tx] = 0
	}
	for _, c := range t.claims {
		votes[c.Tx] += len(c.Voters)
	}
	delete(votes, "")
	mostVotesFirst := func(a, b spec.TxID) int { return cmp.Or(votes[b]-votes[a], cmp.Compare(a, b)) }
	txs := slices.SortedFunc(maps.Keys(votes), mostVotesFirst)
	return slices.Sorted(slices.Values(txs[:min(len(txs), len(palette))]))
}

func (m marking) colour(tx spec.TxID) string {
	if at := slices.Index(m.txs, tx); at >= 0 {
		return palette[at]
	}
	return neutral
}

// completes returns the transaction that a parent votes for, if that brings its
// child a quorum which the child observes, or sees just in time for its own vote.
func (m marking) completes(parent, child *node) spec.TxID {
	k := m.marks[child]
	for _, vote := range m.marks[parent].claims {
		seesAsItVotes := len(k.claims) > 0 && slices.Contains(k.late, vote)
		if parent != child.prev && (slices.Contains(k.observes, vote) || seesAsItVotes) {
			return vote.Tx
		}
	}
	return ""
}

// captions has one for each claim of a mark, and for an empty ballot before those.
func (s *scene) captions(k *mark) []string {
	captions := each(k.claims, s.caption)
	if k.announces != nil {
		captions = slices.Insert(captions, 0, fmt.Sprintf("r%d –", *k.announces))
	}
	return captions
}

// backs is the transaction that gives the block its colour, if any.
func (k *mark) backs() spec.TxID {
	if len(k.claims) == 0 {
		return ""
	}
	return k.claims[len(k.claims)-1].Tx
}

// sighting is the latest quorum that the block observes or, failing that, sees
// too late. It is nil if there is none.
func (k *mark) sighting() (vote *claim, late bool) {
	if len(k.observes) > 0 {
		return k.observes[len(k.observes)-1], false
	}
	if len(k.late) > 0 {
		return k.late[len(k.late)-1], true
	}
	return nil, false
}
