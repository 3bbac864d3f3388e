package report

import (
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strconv"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// record is an ITF record. Names from the file are only ever its values.
type record = map[string]any

func bigint(n int) record { return record{"#bigint": strconv.Itoa(n)} }

func set[T any](members []T) record { return record{"#set": append([]T{}, members...)} }

const (
	itfTx   = "{ id: Str, index: Str, after: Seq({ index: Str, id: Str }) }"
	itfVote = "Set({ index: Str, round: Int, tx: Str })"
)

// itfTypes are the variables, with their types in Apalache's notation.
var itfTypes = map[string]string{
	"event": "{ kind: Str, at: Int, validator: Str, sender: Str, block: Str, other: Str, index: Str, read: Int, " +
		"txs: Set(" + itfTx + ") }",
	"made": "Set({ block: Str, creator: Str, prev: Str, parents: Set(Str), early: Bool, " +
		"txs: Set(" + itfTx + "), ballots: " + itfVote +
		", messages: Set({ index: Str, kind: Str, phase: Int, tx: Str, evidence: Set(Str) }) })",
	"leaves": "Set(Str)", "new_quorums": itfVote, "new_observed_sets": itfVote, "new_decisions": itfVote,
}

// writeITF writes a state for each step. A state holds what its step adds, and
// the DAG only as its leaves, or the file would grow with the square of the run.
func (s *scene) writeITF(w io.Writer) error {
	quorums, observed, decided := map[int][]record{}, map[int][]record{}, map[int][]record{}
	for _, t := range s.topics {
		note := func(byStep map[int][]record, step int, vote model.Vote) {
			if step > 0 {
				ballot := spec.Ballot{Index: t.Index, Round: vote.Round, Tx: vote.Tx}
				byStep[step] = append(byStep[step], itfBallot(ballot))
			}
		}
		for _, support := range t.Votes {
			note(quorums, s.completion(support.Voters, model.FTM(s.DAG.Committee)), support.Vote)
			note(observed, s.completion(support.Observers, model.FTM(s.DAG.Committee)), support.Vote)
		}
		for _, d := range s.withCut(t, s.decisions(t)) {
			note(decided, d.step, d.Vote)
		}
	}
	var states []json.RawMessage
	leaves := map[spec.BlockID]bool{}
	for step, e := range slices.Concat([]traces.Event{{Kind: "init"}}, s.steps) {
		var made []record
		if e.Block != nil {
			made = append(made, s.itfBlock(e.Block))
		}
		if n := s.byID[subject(e)]; n != nil && e.Block != nil {
			leaves[n.ID] = true
			for _, parent := range n.parents {
				delete(leaves, parent.ID)
			}
		}
		state, err := json.Marshal(record{
			"#meta": record{"index": step}, "event": s.itfEvent(step, e), "made": set(made),
			"leaves": set(slices.Sorted(maps.Keys(leaves))), "new_quorums": set(quorums[step]),
			"new_observed_sets": set(observed[step]), "new_decisions": set(decided[step]),
		})
		if err != nil {
			return err
		}
		states = append(states, state)
	}
	return json.NewEncoder(w).Encode(struct {
		Meta   record            `json:"#meta"`
		Vars   []string          `json:"vars"`
		States []json.RawMessage `json:"states"`
	}{s.itfMeta(), slices.Sorted(maps.Keys(itfTypes)), states})
}

func (s *scene) itfMeta() record {
	meta := record{
		"format": "ITF", "description": "casanova-itf/1", "source": s.Title,
		"protocol": s.DAG.Committee.Protocol.String(), "varTypes": itfTypes,
	}
	if s.epochs > 1 {
		meta["epoch"], meta["epochs"] = strconv.Itoa(s.DAG.Epoch), strconv.Itoa(s.epochs)
	}
	if s.cut != nil {
		meta["cut"] = s.cut.ID
	}
	if s.Failure != nil {
		meta["status"], meta["property"] = "violation", s.Failure.Property
		meta["failing-state"] = strconv.Itoa(s.Failure.Step)
	}
	return meta
}

// itfEvent says sender for "from", which readers in Python refuse as a field.
func (s *scene) itfEvent(step int, e traces.Event) record {
	validators := s.DAG.Committee.Validators
	event := record{
		"kind": e.Kind, "at": bigint(e.At), "validator": "", "sender": "", "block": subject(e), "other": e.OtherID,
		"index": e.Index, "read": bigint(e.Read), "txs": set([]record{}),
	}
	if v := actor(e); v >= 0 && step > 0 {
		event["validator"] = validators[v].Name
	}
	switch e.Kind {
	case traces.Receive, traces.Backfill, traces.Answer, traces.Join, traces.HandOver:
		event["sender"] = s.sender(e)
	}
	if e.Tx != nil {
		event["txs"] = set([]record{itfTransaction(*e.Tx)})
	}
	return event
}

func (s *scene) itfBlock(b *spec.Block) record {
	return record{
		"block": b.ID, "creator": s.DAG.Committee.Validators[b.Creator].Name, "prev": b.Prev,
		"parents": setOfNames(b.Parents), "early": b.Early,
		"txs": set(each(b.Txs, itfTransaction)), "ballots": set(each(b.Ballots, itfBallot)),
		"messages": set(each(b.Messages, itfMessage)),
	}
}

func itfTransaction(tx spec.Transaction) record {
	return record{"id": tx.ID, "index": tx.Index, "after": each(tx.After, func(d spec.Dependency) record {
		return record{"index": d.Index, "id": d.ID}
	})}
}

func itfBallot(ballot spec.Ballot) record {
	return record{"index": ballot.Index, "round": bigint(ballot.Round), "tx": ballot.Tx}
}

func itfMessage(m spec.Message) record {
	return record{
		"index": m.Index, "kind": m.Kind.String(), "phase": bigint(m.Phase),
		"tx": m.Tx, "evidence": setOfNames(m.Evidence),
	}
}

func setOfNames(ids []spec.BlockID) record {
	return set(slices.Compact(slices.Sorted(slices.Values(ids))))
}
