package model

import (
	"cmp"
	"slices"

	"casanova/spec"
)

// SideSituation is what a block with this view knows of i's side consensus.
func (u *Universe) SideSituation(view DAG, i spec.Index) SideSituation {
	s := SideSituation{Index: i, Alts: u.Alts(view, i), Heard: u.Heard(view, i)}
	if quorum, ok := highest(u.Quorums(view, i)); ok {
		s.Attested = quorum.Tx
	}
	return s
}

// Messages are the messages due in a block with this creator, prev (nil for
// none) and view, by index and then kind. Requests are never due.
func (u *Universe) Messages(creator int, prev *Block, view DAG) []spec.Message {
	return u.nextAgenda(creator, prev, view, false).messages
}

// SideProgress is where b leaves its creator in the side consensus of i.
func (u *Universe) SideProgress(b *Block, i spec.Index) SideProgress {
	return u.agendaAfter(b).side[i]
}

// sendsWrongly reports whether b's messages, requests aside, are not those due.
// Any evidence will do that makes a message count.
func (u *Universe) sendsWrongly(b *Block) bool {
	due := u.agendaAfter(b).messages
	carried := slices.DeleteFunc(slices.Clone(b.Messages), func(m spec.Message) bool { return m.Kind == spec.Request })
	return len(carried) != len(due) || slices.ContainsFunc(due, func(m spec.Message) bool {
		return !slices.ContainsFunc(u.Counted(b, m.Index), func(sent Sent) bool {
			return sent.Kind == m.Kind && sent.Phase == m.Phase && sent.Tx == m.Tx
		})
	})
}

// Request queues a client's wish for a decision on i, if one is needed and the
// DAG or the queue has a transaction to decide.
func (v *Validator) Request(i spec.Index) {
	hasRequests := v.universe.committee.Protocol.Carries(spec.Request)
	if hasRequests && !slices.Contains(v.requests, i) && v.mayRequest(i, v.queue) {
		v.requests = append(slices.Clone(v.requests), i)
	}
}

// Requests are the indexes that wait to be asked for in a block.
func (v *Validator) Requests() []spec.Index { return slices.Clone(v.requests) }

func (v *Validator) mayRequest(i spec.Index, earlier []spec.Transaction) bool {
	return !v.universe.Disputed(v.dag, i) && !v.mayCarry(spec.Transaction{Index: i}, earlier)
}

// addRequests moves up to max_ballots requests into a block that has its transactions.
func (v *Validator) addRequests(block *spec.Block) {
	for room := v.universe.committee.MaxBallots; room > 0 && len(v.requests) > 0; v.requests = v.requests[1:] {
		if i := v.requests[0]; v.mayRequest(i, block.Txs) {
			block.Messages, room = append(block.Messages, spec.Message{Index: i, Kind: spec.Request}), room-1
		}
	}
	slices.SortStableFunc(block.Messages, func(a, b spec.Message) int { return cmp.Compare(a.Index, b.Index) })
}
