package traces

import (
	"fmt"

	"casanova/spec"
)

// Each type jsonX is the form of an X in a file or in the adapter protocol. It has names where package spec
// has validators' numbers, and a pointer where a missing field differs from zero.

type jsonCommittee struct {
	Format     string          `json:"format"`
	Protocol   *string         `json:"protocol,omitzero"`
	Schedule   *spec.Schedule  `json:"schedule"`
	F          *int64          `json:"f"`
	MaxBallots *int            `json:"max_ballots,omitzero"`
	Validators []jsonValidator `json:"validators"`
}

type jsonValidator struct {
	Name   string `json:"name"`
	Weight *int64 `json:"weight"`
}

type jsonBlock struct {
	Block    spec.BlockID   `json:"block"`
	Creator  string         `json:"creator"`
	Prev     spec.BlockID   `json:"prev,omitempty"`
	Parents  []spec.BlockID `json:"parents,omitempty"`
	Early    bool           `json:"early,omitzero"`
	Txs      []jsonTx       `json:"txs,omitempty"`
	Ballots  []jsonBallot   `json:"ballots,omitempty"`
	Messages []jsonMessage  `json:"messages,omitempty"`
}

type jsonTx struct {
	ID    spec.TxID        `json:"id"`
	Index spec.Index       `json:"index"`
	After []jsonDependency `json:"after,omitempty"`
	// HasData is written only for a cut, which data makes void. No other rule reads data.
	HasData bool `json:"has_data,omitzero"`
}

type jsonDependency struct {
	Index spec.Index `json:"index"`
	ID    spec.TxID  `json:"id,omitempty"`
}

type jsonBallot struct {
	Index spec.Index `json:"index"`
	Round *int       `json:"round"`
	Tx    spec.TxID  `json:"tx,omitempty"`
}

type jsonMessage struct {
	Index    spec.Index     `json:"index"`
	Kind     string         `json:"kind"`
	Phase    *int           `json:"phase,omitzero"`
	Tx       spec.TxID      `json:"tx,omitempty"`
	Evidence []spec.BlockID `json:"evidence,omitempty"`
}

func valueOr[T any](given *T, fallback T) T {
	if given == nil {
		return fallback
	}
	return *given
}

func mapSlice[From, To any](items []From, convert func(From) To) []To {
	if len(items) == 0 {
		return nil
	}
	converted := make([]To, len(items))
	for at, item := range items {
		converted[at] = convert(item)
	}
	return converted
}

func (p jsonCommittee) committee() (spec.Committee, error) {
	c := spec.NewCommittee(mapSlice(p.Validators, func(v jsonValidator) spec.Validator {
		return spec.Validator{Name: v.Name, Weight: valueOr(v.Weight, 1)}
	})...)
	c.F = valueOr(p.F, c.F)
	c.Schedule = valueOr(p.Schedule, c.Schedule)
	c.MaxBallots = valueOr(p.MaxBallots, c.MaxBallots)
	var err error
	if c.Protocol, err = spec.ParseProtocol(valueOr(p.Protocol, c.Protocol.String())); err != nil {
		return c, err
	}
	return c, c.Validate()
}

func toJSONCommittee(format string, c spec.Committee) jsonCommittee {
	p := jsonCommittee{Format: format, Schedule: &c.Schedule, F: &c.F}
	if c.Protocol != spec.Casanova {
		p.Protocol = new(c.Protocol.String())
	}
	if c.MaxBallots != spec.DefaultMaxBallots {
		p.MaxBallots = &c.MaxBallots
	}
	p.Validators = mapSlice(c.Validators, func(v spec.Validator) jsonValidator {
		return jsonValidator{v.Name, &v.Weight}
	})
	return p
}

// roster turns validators' names into numbers.
type roster map[string]int

func newRoster(c spec.Committee) roster {
	r := roster{}
	for number, v := range c.Validators {
		r[v.Name] = number
	}
	return r
}

func (r roster) number(role, name string) (int, error) {
	number, found := r[name]
	if !found {
		return 0, fmt.Errorf("unknown %s %q: the header lists no such validator", role, name)
	}
	return number, nil
}

func (p jsonTx) transaction() spec.Transaction {
	tx := spec.Transaction{ID: p.ID, Index: p.Index, After: mapSlice(p.After, func(d jsonDependency) spec.Dependency {
		return spec.Dependency(d)
	})}
	if p.HasData {
		tx.Data = []byte("data")
	}
	return tx
}

func toJSONTx(tx spec.Transaction) jsonTx {
	after := mapSlice(tx.After, func(d spec.Dependency) jsonDependency { return jsonDependency(d) })
	return jsonTx{tx.ID, tx.Index, after, len(tx.Data) > 0 && isCut(tx.Index)}
}

// block converts without judging validity: a trace may hold invalid blocks.
func (p *jsonBlock) block(names roster) (*spec.Block, error) {
	if p.Block == "" {
		return nil, fmt.Errorf("the field %q is missing or empty", "block")
	}
	creator, err := names.number("creator", p.Creator)
	if err != nil {
		return nil, err
	}
	b := &spec.Block{
		ID: p.Block, Creator: creator, Prev: p.Prev, Early: p.Early, Txs: mapSlice(p.Txs, jsonTx.transaction),
	}
	if len(p.Parents) > 0 {
		b.Parents = p.Parents
	}
	if b.Ballots, err = fromJSONBallots(p.Ballots); err != nil {
		return nil, err
	}
	for _, p := range p.Messages {
		m, err := p.message()
		if err != nil {
			return nil, err
		}
		b.Messages = append(b.Messages, m)
	}
	return b, nil
}

func fromJSONBallots(list []jsonBallot) (ballots []spec.Ballot, err error) {
	for _, p := range list {
		if p.Round == nil {
			return nil, fmt.Errorf("the ballot for index %q has no round", p.Index)
		}
		ballots = append(ballots, spec.Ballot{Index: p.Index, Round: *p.Round, Tx: p.Tx})
	}
	return ballots, nil
}

func toJSONBallot(b spec.Ballot) jsonBallot { return jsonBallot{b.Index, &b.Round, b.Tx} }

func (p jsonMessage) message() (spec.Message, error) {
	kind, err := spec.ParseMessageKind(p.Kind)
	if err == nil && p.Phase == nil && kind != spec.Request {
		err = fmt.Errorf("the %s message for index %q has no phase", kind, p.Index)
	}
	m := spec.Message{Index: p.Index, Kind: kind, Phase: valueOr(p.Phase, 0), Tx: p.Tx}
	if len(p.Evidence) > 0 {
		m.Evidence = p.Evidence
	}
	return m, err
}

func toJSONMessage(m spec.Message) jsonMessage {
	p := jsonMessage{m.Index, m.Kind.String(), &m.Phase, m.Tx, m.Evidence}
	if m.Kind == spec.Request && m.Phase == 0 {
		p.Phase = nil
	}
	return p
}

func toJSONBlock(c spec.Committee, b *spec.Block) *jsonBlock {
	return &jsonBlock{
		Block: b.ID, Creator: c.Validators[b.Creator].Name, Prev: b.Prev, Parents: b.Parents, Early: b.Early,
		Txs:      mapSlice(b.Txs, toJSONTx),
		Ballots:  mapSlice(b.Ballots, toJSONBallot),
		Messages: mapSlice(b.Messages, toJSONMessage),
	}
}
