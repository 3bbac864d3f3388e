package traces

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"casanova/spec"
)

const (
	adapterProtocol = "casanova-adapter/1"
	// maxIDBytes bounds the ids and indexes that an adapter is sent.
	maxIDBytes = 32
)

type jsonRequest struct {
	Seq       int             `json:"seq,omitzero"`
	Op        Op              `json:"op"`
	Protocol  string          `json:"protocol,omitempty"`
	Self      string          `json:"self,omitempty"`
	Committee *startCommittee `json:"committee,omitzero"`
	Read      int             `json:"read,omitzero"`
	From      string          `json:"from,omitempty"`
	Backfill  bool            `json:"backfill,omitzero"`
	Block     *jsonBlock      `json:"block,omitzero"`
	Tx        *jsonTx         `json:"tx,omitzero"`
	Name      spec.BlockID    `json:"name,omitempty"`
	Early     bool            `json:"early,omitzero"`
	Latest    spec.BlockID    `json:"latest,omitempty"`
	Index     spec.Index      `json:"index,omitempty"`
	Unseen    []*jsonBlock    `json:"unseen,omitempty"`
}

// startCommittee leaves nothing to a default, unlike a file's header.
type startCommittee struct {
	Validators []jsonValidator `json:"validators"`
	F          *int64          `json:"f"`
	Schedule   *spec.Schedule  `json:"schedule"`
	MaxBallots *int            `json:"max_ballots"`
}

// fieldRule lists the fields that a message must have and may have.
type fieldRule struct{ required, optional []string }

type givenField struct {
	name  string
	given bool
}

func (rule fieldRule) check(what string, fields ...givenField) error {
	for _, field := range fields {
		required := slices.Contains(rule.required, field.name)
		if required && !field.given {
			return fmt.Errorf("%s needs the field %q", what, field.name)
		}
		if field.given && !required && !slices.Contains(rule.optional, field.name) {
			return fmt.Errorf("%s has no field %q", what, field.name)
		}
	}
	return nil
}

var requestFields = map[Op]fieldRule{
	OpHello:    {required: []string{"protocol"}},
	OpStart:    {required: []string{"committee", "self"}},
	OpEpoch:    {required: []string{"committee", "self"}},
	OpDeliver:  {required: []string{"from", "block"}, optional: []string{"backfill", "unseen"}},
	OpSubmit:   {required: []string{"tx"}},
	OpTick:     {required: []string{"name"}, optional: []string{"early"}},
	OpDecision: {required: []string{"index"}},
	OpRestart:  {},
	OpRead:     {required: []string{"read", "index"}},
	OpAnswer:   {required: []string{"read", "from"}, optional: []string{"latest", "unseen"}},
}

func (p *jsonRequest) checkFields() error {
	rule, known := requestFields[p.Op]
	if !known {
		return fmt.Errorf("unknown op %q", p.Op)
	}
	return rule.check(fmt.Sprintf("the op %q", p.Op), []givenField{
		{"protocol", p.Protocol != ""}, {"self", p.Self != ""}, {"committee", p.Committee != nil}, {"read", p.Read > 0},
		{"from", p.From != ""}, {"backfill", p.Backfill}, {"block", p.Block != nil}, {"tx", p.Tx != nil},
		{"name", p.Name != ""}, {"latest", p.Latest != ""}, {"index", p.Index != ""}, {"unseen", len(p.Unseen) > 0},
		{"early", p.Early},
	}...)
}

// request converts a message. names are those of the present committee, and nil before the first start.
func (p *jsonRequest) request(names roster) (r Request, err error) {
	if err := p.checkFields(); err != nil {
		return r, err
	}
	r = Request{
		Op: p.Op, Backfill: p.Backfill, Name: p.Name, Early: p.Early, Latest: p.Latest, Index: p.Index, Read: p.Read,
	}
	switch {
	case p.Op == OpHello && p.Protocol != adapterProtocol:
		return r, fmt.Errorf("unknown protocol version %q; this build speaks %q", p.Protocol, adapterProtocol)
	case p.Op == OpStart, p.Op == OpEpoch && names != nil:
		c := p.Committee
		header := jsonCommittee{Validators: c.Validators, F: c.F, Schedule: c.Schedule, MaxBallots: c.MaxBallots}
		if r.Committee, err = header.committee(); err == nil {
			r.Self, err = newRoster(r.Committee).number("validator", p.Self)
		}
		return r, err
	case p.Op != OpHello && names == nil:
		return r, fmt.Errorf("the op %q comes before any start", p.Op)
	case p.Tx != nil:
		r.Tx = p.Tx.transaction()
		return r, r.Tx.Validate()
	}
	if p.From != "" {
		if r.From, err = names.number("sender", p.From); err != nil {
			return r, err
		}
	}
	for _, unseen := range p.Unseen {
		b, err := unseen.blockByAnyone(names)
		if err != nil {
			return r, err
		}
		r.Unseen = append(r.Unseen, b)
	}
	if p.Block != nil {
		r.Block, err = p.Block.blockByAnyone(names)
	}
	return r, err
}

// blockByAnyone is like block, but accepts a creator from outside the committee, and numbers it -1.
func (p *jsonBlock) blockByAnyone(names roster) (*spec.Block, error) {
	if p == nil {
		return nil, errors.New("a block is null")
	}
	if _, member := names[p.Creator]; !member {
		names = roster{p.Creator: -1}
	}
	return p.block(names)
}

// toJSONBlockByAnyone is like toJSONBlock, but gives a creator from outside the committee a name that no member has.
func toJSONBlockByAnyone(c spec.Committee, b *spec.Block) *jsonBlock {
	if b.Creator >= 0 && b.Creator < len(c.Validators) {
		return toJSONBlock(c, b)
	}
	stranger, alone := spec.Validator{Name: "stranger"}, *b
	for slices.ContainsFunc(c.Validators, func(v spec.Validator) bool { return v.Name == stranger.Name }) {
		stranger.Name += "?"
	}
	alone.Creator = 0
	return toJSONBlock(spec.NewCommittee(stranger), &alone)
}

func toJSONRequest(c spec.Committee, r Request) jsonRequest {
	p := jsonRequest{
		Op: r.Op, Backfill: r.Backfill, Name: r.Name, Early: r.Early, Latest: r.Latest, Index: r.Index, Read: r.Read,
	}
	p.Unseen = mapSlice(r.Unseen, func(b *spec.Block) *jsonBlock { return toJSONBlockByAnyone(c, b) })
	switch r.Op {
	case OpHello:
		p.Protocol = adapterProtocol
	case OpStart, OpEpoch:
		c = r.Committee
		p.Self = c.Validators[r.Self].Name
		p.Committee = &startCommittee{toJSONCommittee("", c).Validators, &c.F, &c.Schedule, &c.MaxBallots}
	case OpDeliver:
		p.From, p.Block = c.Validators[r.From].Name, toJSONBlockByAnyone(c, r.Block)
	case OpAnswer:
		p.From = c.Validators[r.From].Name
	case OpSubmit:
		p.Tx = new(toJSONTx(r.Tx))
	}
	return p
}

// checkIDs checks what adapters are promised: no id or index has over maxIDBytes, or a zero byte.
func (r Request) checkIDs() error {
	indexes, txs := []spec.Index{r.Index}, []spec.Transaction{r.Tx}
	var ids []string
	for _, b := range append(slices.Clone(r.Unseen), r.Block) {
		if b == nil {
			continue
		}
		for _, ballot := range b.Ballots {
			indexes, ids = append(indexes, ballot.Index), append(ids, string(ballot.Tx))
		}
		txs = append(txs, b.Txs...)
	}
	for _, tx := range txs {
		indexes, ids = append(indexes, tx.Index), append(ids, string(tx.ID))
		for _, d := range tx.After {
			indexes, ids = append(indexes, d.Index), append(ids, string(d.ID))
		}
	}
	for _, i := range indexes {
		// A reserved index may have its zero byte, since only an adapter that declares epochs is sent one.
		if ReservedName(i) == "" || len(i) > maxIDBytes {
			ids = append(ids, string(i))
		}
	}
	for _, id := range ids {
		if len(id) > maxIDBytes || strings.ContainsRune(id, 0) {
			return fmt.Errorf("%q has over %d bytes or a zero byte, which no id or index sent to an adapter may have",
				id, maxIDBytes)
		}
	}
	return nil
}
