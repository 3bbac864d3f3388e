package model

import (
	"slices"

	"casanova/spec"
)

// Sent is a message of the side consensus, and where it came from.
type Sent struct {
	*spec.Message
	Block  spec.BlockID
	Sender int
}

// Leader is the validator that proposes in a phase.
func Leader(c spec.Committee, phase int) int { return phase % len(c.Validators) }

// Supports reports whether a message may cite another.
func Supports(cited, m *spec.Message) bool {
	switch m.Kind {
	case spec.Propose:
		return cited.Kind == spec.Accept && cited.Phase == m.Phase && (cited.Tx == m.Tx || cited.Tx == "")
	case spec.Acknowledge:
		return cited.Kind == spec.Propose && cited.Phase == m.Phase && cited.Tx == m.Tx
	case spec.Release:
		return cited.Kind == spec.Propose && cited.Tx == m.Tx
	case spec.Decide:
		return cited.Kind == spec.Acknowledge && cited.Phase == m.Phase && cited.Tx == m.Tx
	}
	return false
}

// Justified reports whether a message has the evidence that its kind needs.
// alts are the transactions in its block's past. counted returns the messages
// of the index that count in a block, and none for a block outside the view.
func Justified(c spec.Committee, m Sent, alts []spec.TxID, counted func(spec.BlockID) []Sent) bool {
	if m.Kind == spec.Accept || m.Tx == "" {
		return true
	}
	var witnesses Validators
	for _, id := range m.Evidence {
		carried := counted(id)
		if !slices.ContainsFunc(carried, func(cited Sent) bool { return Supports(cited.Message, m.Message) }) {
			return false
		}
		witnesses[carried[0].Sender] = true
	}
	switch leads := m.Sender == Leader(c, m.Phase); m.Kind {
	case spec.Propose:
		return leads && slices.Contains(alts, m.Tx) && Weight(c, witnesses) >= c.TotalWeight()-c.F
	case spec.Decide:
		return leads && Weight(c, witnesses) >= FTM(c)
	}
	return len(m.Evidence) == 1
}

// SideDecisions are the transactions that leaders weighing more than f have
// decided, each with the lowest phase by which they had, by phase and then id.
// One leader is not enough, since it may be faulty (E10).
func SideDecisions(c spec.Committee, heard []Sent) []Vote {
	var votes []Vote
	for _, last := range heard {
		if last.Kind != spec.Decide {
			continue
		}
		var leaders Validators
		for _, m := range heard {
			if m.Kind == spec.Decide && m.Tx == last.Tx && m.Phase <= last.Phase {
				leaders[m.Sender] = true
			}
		}
		if Weight(c, leaders) > c.F {
			votes = append(votes, Vote{last.Phase, last.Tx})
		}
	}
	slices.SortFunc(votes, compareVotes)
	var first []Vote
	for _, vote := range votes {
		if !slices.ContainsFunc(first, func(earlier Vote) bool { return earlier.Tx == vote.Tx }) {
			first = append(first, vote)
		}
	}
	return first
}

// Heard are the messages for i that count in d, requests aside, parents first.
func (u *Universe) Heard(d DAG, i spec.Index) []Sent { return within(d, u.factsOf(i).heard) }

// Counted are the messages for i that count in b, requests aside. The others
// are refused: they have no effect on anybody.
func (u *Universe) Counted(b *Block, i spec.Index) []Sent { return u.factsOf(i).counted[b] }

// counts reports whether a message of b counts.
func (u *Universe) counts(b *Block, m Sent) bool {
	countedInView := func(id spec.BlockID) []Sent {
		if cited := u.Block(id); cited != b && b.Past().Has(cited) {
			return u.Counted(cited, m.Index)
		}
		return nil
	}
	return u.Disputed(b.Past(), m.Index) && Justified(u.committee, m, u.Alts(b.Past(), m.Index), countedInView)
}

// sentIn is a message that counts, and its block.
type sentIn struct {
	Sent
	block *Block
}

func within(d DAG, messages []sentIn) []Sent {
	inside := make([]Sent, 0, len(messages))
	for _, m := range messages {
		if d.Has(m.block) {
			inside = append(inside, m.Sent)
		}
	}
	return inside
}

func (u *Universe) examineMessages(f *facts, b *Block, i spec.Index) {
	for _, m := range b.Messages {
		if m.Index == i && m.Kind == spec.Request && len(u.Alts(b.Past(), i)) > 0 {
			f.requests = append(f.requests, b)
		}
	}
	for offset, m := range b.Messages {
		sent := Sent{&b.Messages[offset], b.ID, b.Creator}
		if m.Index != i || m.Kind == spec.Request || !u.counts(b, sent) {
			continue
		}
		if f.counted == nil {
			f.counted = map[*Block][]Sent{}
		}
		f.heard, f.counted[b] = append(f.heard, sentIn{sent, b}), append(f.counted[b], sent)
		if m.Kind == spec.Decide {
			f.leaders = append(f.leaders, sentIn{sent, b})
		}
	}
}
