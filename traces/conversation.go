package traces

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"casanova/spec"
)

// Conversation encodes and decodes the lines of the adapter protocol, for one
// side of it. Calls alternate between a request and its reply. The zero value
// is ready for hello.
type Conversation struct {
	committee spec.Committee
	names     roster
	seq       int
	op        Op
}

// AdapterError is the text of a reply that gives up.
type AdapterError string

func (e AdapterError) Error() string { return string(e) }

type jsonReply struct {
	Seq       int             `json:"seq"`
	Error     string          `json:"error,omitempty"`
	Protocol  string          `json:"protocol,omitempty"`
	Name      string          `json:"name,omitempty"`
	Schedules []spec.Schedule `json:"schedules,omitempty"`
	Features  []Feature       `json:"features,omitempty"`
	Added     []spec.BlockID  `json:"added,omitempty"`
	Dropped   []spec.BlockID  `json:"dropped,omitempty"`
	Blocks    []spec.BlockID  `json:"blocks,omitempty"`
	Queued    *bool           `json:"queued,omitzero"`
	Block     *jsonBlock      `json:"block,omitzero"`
	Decided   spec.TxID       `json:"decided,omitempty"`
	Round     *int            `json:"round,omitzero"`
	Outcome   spec.Outcome    `json:"outcome,omitempty"`
	Reads     []EndedRead     `json:"reads,omitempty"`
}

var replyFields = map[Op]fieldRule{
	OpHello:    {required: []string{"protocol", "schedules"}, optional: []string{"name", "features"}},
	OpDeliver:  {optional: []string{"added", "dropped", "reads"}},
	OpSubmit:   {required: []string{"queued"}},
	OpTick:     {required: []string{"block"}, optional: []string{"reads"}},
	OpDecision: {optional: []string{"decided", "round", "outcome"}},
	OpRestart:  {optional: []string{"blocks"}},
	OpRead:     {optional: []string{"reads"}},
	OpAnswer:   {optional: []string{"reads"}},
}

// remember keeps what later lines depend on: the op that awaits its reply, and the committee.
func (c *Conversation) remember(r Request) {
	c.op = r.Op
	if r.Op == OpStart || r.Op == OpEpoch {
		c.committee, c.names = r.Committee, newRoster(r.Committee)
	}
}

func encodeLine(message any) []byte {
	line, err := json.Marshal(message, jsontext.AllowInvalidUTF8(true))
	if err != nil {
		panic(err) // Every value of the JSON forms can be encoded.
	}
	return append(line, '\n')
}

// EncodeRequest returns the next request's line.
func (c *Conversation) EncodeRequest(r Request) []byte {
	c.remember(r)
	c.seq++
	p := toJSONRequest(c.committee, r)
	p.Seq = c.seq
	return encodeLine(p)
}

// DecodeRequest reads the next request's line.
func (c *Conversation) DecodeRequest(line []byte) (Request, error) {
	var p jsonRequest
	err := json.Unmarshal(line, &p)
	c.seq = p.Seq // The reply to a bad request has its seq too.
	if err != nil {
		return Request{}, explainJSONError(err)
	}
	r, err := p.request(c.names)
	if err == nil {
		c.remember(r)
	}
	return r, err
}

// EncodeReply returns the line that answers the last request: failure if it is
// not nil, and otherwise r.
func (c *Conversation) EncodeReply(r Reply, failure error) []byte {
	if failure != nil {
		return encodeLine(jsonReply{Seq: c.seq, Error: cmp.Or(failure.Error(), "failed")})
	}
	p := jsonReply{
		Seq: c.seq, Name: r.Name, Schedules: r.Schedules, Features: r.Features, Added: r.Added, Dropped: r.Dropped,
		Blocks: r.Blocks, Decided: r.Decided, Round: r.Round, Outcome: r.Outcome, Reads: r.Reads,
	}
	if c.op == OpHello {
		p.Protocol = adapterProtocol
	}
	if c.op == OpSubmit {
		p.Queued = &r.Queued
	}
	if r.Block != nil {
		p.Block = toJSONBlockByAnyone(c.committee, r.Block)
	}
	return encodeLine(p)
}

// DecodeReply reads the line that answers the last request. The error is an
// AdapterError if the reply is well formed and gives up.
func (c *Conversation) DecodeReply(line []byte) (r Reply, err error) {
	var p jsonReply
	if err := json.Unmarshal(line, &p, json.RejectUnknownMembers(true)); err != nil {
		return r, explainJSONError(err)
	}
	if err := c.checkReply(&p); err != nil {
		return r, err
	}
	r = Reply{
		Name: p.Name, Schedules: p.Schedules, Features: p.Features,
		Added: p.Added, Dropped: p.Dropped, Blocks: p.Blocks,
		Queued: valueOr(p.Queued, false), Decided: p.Decided, Round: p.Round, Outcome: p.Outcome, Reads: p.Reads,
	}
	if p.Block != nil {
		r.Block, err = p.Block.block(c.names)
	}
	return r, err
}

func (c *Conversation) checkReply(p *jsonReply) error {
	switch {
	case p.Seq == 0:
		return errors.New(`a reply needs the field "seq"`)
	case p.Seq != c.seq:
		return fmt.Errorf("the reply has seq %d, and the request had %d; each request gets exactly one", p.Seq, c.seq)
	case p.Error != "":
		return AdapterError(p.Error)
	case c.op == OpHello && p.Protocol != "" && p.Protocol != adapterProtocol:
		return fmt.Errorf("the adapter speaks %q, and this build speaks %q", p.Protocol, adapterProtocol)
	}
	for _, schedule := range p.Schedules {
		if schedule != spec.Live && schedule != spec.Paper {
			return fmt.Errorf("unknown schedule %q; use %q or %q", schedule, spec.Live, spec.Paper)
		}
	}
	known := append(Features(), FeatureEarly, FeatureEpochs)
	for _, feature := range p.Features {
		if !slices.Contains(known, feature) {
			return fmt.Errorf("unknown feature %q; the features are %q", feature, known)
		}
	}
	return replyFields[c.op].check(fmt.Sprintf("the reply to %q", c.op), []givenField{
		{"protocol", p.Protocol != ""}, {"name", p.Name != ""},
		{"schedules", len(p.Schedules) > 0}, {"features", len(p.Features) > 0},
		{"added", len(p.Added) > 0}, {"dropped", len(p.Dropped) > 0}, {"blocks", len(p.Blocks) > 0},
		{"queued", p.Queued != nil}, {"block", p.Block != nil},
		{"decided", p.Decided != ""}, {"round", p.Round != nil}, {"outcome", p.Outcome != ""},
		{"reads", len(p.Reads) > 0},
	}...)
}
