package traces

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"casanova/spec"
)

const (
	endEvent EventKind = "end"
	// maxTime keeps the arithmetic of deadlines far from overflow.
	maxTime   = min(1<<40, math.MaxInt>>1)
	maxPeriod = 1 << 16
	maxWindow = 1 << 16
)

type jsonTraceHeader struct {
	jsonCommittee
	Faulty           []string `json:"faulty,omitempty"`
	HeldBlocks       int      `json:"held_blocks,omitzero"`
	CacheBytes       int      `json:"cache_bytes,omitzero"`
	CheckpointBlocks int      `json:"checkpoint_blocks,omitzero"`
	Window           int      `json:"window,omitzero"`
	Backlog          int      `json:"backlog,omitzero"`
	Slice            int      `json:"slice,omitzero"`
	Property         string   `json:"property,omitempty"`
}

type jsonEvent struct {
	At        int          `json:"at"`
	Event     EventKind    `json:"event"`
	Epoch     int          `json:"epoch,omitzero"`
	Validator string       `json:"validator,omitempty"`
	From      string       `json:"from,omitempty"`
	Read      int          `json:"read,omitzero"`
	ID        spec.BlockID `json:"id,omitempty"`
	Other     spec.BlockID `json:"other,omitempty"`
	Index     spec.Index   `json:"index,omitempty"`
	Tx        *jsonTx      `json:"tx,omitzero"`
	Block     *jsonBlock   `json:"block,omitzero"`
	Delay     int          `json:"delay,omitzero"`
	Periods   []int        `json:"periods,omitempty"`
	Kept      int          `json:"kept,omitzero"`
	Steps     int          `json:"steps,omitzero"`
	Committee *jsonMembers `json:"committee,omitzero"`
}

// eventFields lists, for each kind, the fields that it must have and may have.
var eventFields = map[EventKind]fieldRule{
	Tick:        {required: []string{"validator", "block"}},
	Forge:       {required: []string{"block"}},
	Receive:     {required: []string{"validator", "from", "id"}},
	Backfill:    {required: []string{"validator", "from", "id"}},
	Accuse:      {required: []string{"validator", "id", "other"}},
	Propose:     {required: []string{"validator", "tx"}},
	AskDecision: {required: []string{"validator", "index"}},
	Ask:         {required: []string{"validator", "read", "index"}},
	Answer:      {required: []string{"validator", "from", "read"}, optional: []string{"id"}},
	Crash:       {required: []string{"validator"}},
	Restart:     {required: []string{"validator"}},
	Rebuild:     {required: []string{"validator"}},
	Wipe:        {required: []string{"validator"}, optional: []string{"kept"}},
	Heal:        {required: []string{"delay", "periods"}},
	InStep:      {required: []string{"index"}},
	Calm:        {},
	Begin:       {required: []string{"committee"}},
	Join:        {required: []string{"validator", "from"}},
	HandOver:    {required: []string{"validator", "from"}},
	endEvent:    {optional: []string{"steps"}},
}

func (p *jsonEvent) checkFields() error {
	rule, known := eventFields[p.Event]
	if !known {
		return fmt.Errorf("unknown event %q", p.Event)
	}
	return rule.check(fmt.Sprintf("a %q event", p.Event), []givenField{
		{"validator", p.Validator != ""}, {"from", p.From != ""}, {"read", p.Read != 0}, {"id", p.ID != ""},
		{"other", p.Other != ""}, {"index", p.Index != ""}, {"tx", p.Tx != nil}, {"block", p.Block != nil},
		{"delay", p.Delay != 0}, {"periods", p.Periods != nil}, {"kept", p.Kept != 0}, {"steps", p.Steps != 0},
		{"committee", p.Committee != nil},
	}...)
}

// format is the oldest version that can hold the trace, so that more programs can read it.
func (t *Trace) format() string {
	isNew := func(e Event) bool {
		hasEarlyBlock := e.Block != nil && e.Block.Early
		return e.Kind == Calm || e.Kind == Wipe || e.Epoch > 0 || hasEarlyBlock
	}
	if t.Window+t.Backlog+t.Slice > 0 || slices.ContainsFunc(t.Events, isNew) {
		return traceFormat
	}
	return oldTraceFormat
}

// Write writes the trace. Its last line counts the events, so that a reader can tell if the file is truncated.
func (t *Trace) Write(w io.Writer) error {
	epochs := t.epochs()
	lines := newLineWriter(w)
	lines.write(jsonTraceHeader{
		toJSONCommittee(t.format(), t.Committee), mapSlice(t.Faulty, epochs[0].name),
		t.HeldBlocks, t.CacheBytes, t.CheckpointBlocks, t.Window, t.Backlog, t.Slice, t.Property,
	})
	end := jsonEvent{Event: endEvent, Steps: len(t.Events)}
	for _, e := range t.Events {
		p := jsonEvent{
			At: e.At, Event: e.Kind, Epoch: e.Epoch,
			Read: e.Read, ID: e.BlockID, Other: e.OtherID, Index: e.Index, Kept: e.Kept,
		}
		if slices.Contains(eventFields[e.Kind].required, "validator") {
			p.Validator = epochs[e.Epoch].name(e.Validator)
		}
		if slices.Contains(eventFields[e.Kind].required, "from") {
			p.From = epochs[e.epochOfFrom()].name(e.From)
		}
		if e.Tx != nil {
			p.Tx = new(toJSONTx(*e.Tx))
		}
		if e.Block != nil {
			p.Block = toJSONBlock(epochs[e.Epoch].Committee, e.Block)
		}
		if e.Members != nil {
			p.Committee = toJSONMembers(*e.Members)
		}
		if e.Timing != nil {
			p.Delay, p.Periods = e.Timing.Delay, e.Timing.Periods
		}
		lines.write(p)
		end.At = e.At
	}
	lines.write(end)
	return lines.close()
}

type traceReader struct {
	*lineReader
	trace Trace
	// epochs are those that have begun, and made has the epoch of each block.
	epochs []namedMembers
	made   map[spec.BlockID]int
	now    int
}

func readTrace(lines *lineReader) (*Trace, error) {
	r := &traceReader{lineReader: lines, made: map[spec.BlockID]int{}}
	var header jsonTraceHeader
	if err := r.decode(&header); err != nil {
		return nil, err
	}
	if err := r.setHeader(header); err != nil {
		return nil, lineError(r.number, err)
	}
	for {
		if more, err := r.next(); err != nil {
			return nil, err
		} else if !more {
			return nil, r.errorf(`the trace is cut off: it has no "end" event`)
		}
		var p jsonEvent
		if err := r.decode(&p); err != nil {
			return nil, err
		}
		if err := p.checkFields(); err != nil {
			return nil, lineError(r.number, err)
		}
		if p.Event == endEvent {
			return &r.trace, r.checkEnd(p.Steps)
		}
		if err := r.addEvent(&p); err != nil {
			return nil, lineError(r.number, err)
		}
	}
}

func (r *traceReader) setHeader(header jsonTraceHeader) error {
	committee, err := header.committee()
	if err != nil {
		return err
	}
	lowest := min(header.HeldBlocks, header.CacheBytes, header.CheckpointBlocks,
		header.Window, header.Backlog, header.Slice)
	if lowest < 0 {
		return errors.New("held_blocks, cache_bytes, checkpoint_blocks, window, backlog and slice cannot be negative")
	}
	if header.Window > maxWindow {
		return fmt.Errorf("the window %d is over the limit of %d", header.Window, maxWindow)
	}
	if err := r.addEpoch(committee, header.Faulty); err != nil {
		return err
	}
	r.trace = Trace{
		Committee: committee, Faulty: r.epochs[0].Faulty, Property: header.Property,
		HeldBlocks: header.HeldBlocks, CacheBytes: header.CacheBytes, CheckpointBlocks: header.CheckpointBlocks,
		Window: header.Window, Backlog: header.Backlog, Slice: header.Slice,
	}
	return nil
}

func (r *traceReader) checkEnd(steps int) error {
	if len(r.trace.Events) == 0 {
		return r.errorf("the trace has no events")
	}
	if steps != len(r.trace.Events) {
		return r.errorf("the trace ends after %d events, but says that it has %d", len(r.trace.Events), steps)
	}
	more, err := r.next()
	if more {
		return r.errorf(`a line follows the "end" event`)
	}
	return err
}

func (r *traceReader) addEvent(p *jsonEvent) (err error) {
	if p.At < r.now || p.At > maxTime {
		return fmt.Errorf("the time %d is not between the previous event's, %d, and %d", p.At, r.now, maxTime)
	}
	r.now = p.At
	e := Event{
		Kind: p.Event, At: p.At, Epoch: p.Epoch,
		BlockID: p.ID, OtherID: p.Other, Index: p.Index, Read: p.Read, Kept: p.Kept,
	}
	if e.Kind == Begin {
		if e.Members, err = r.begin(p); err != nil {
			return err
		}
	}
	if err := r.checkEpoch(e); err != nil {
		return err
	}
	members := r.epochs[e.Epoch]
	if p.Validator != "" {
		if e.Validator, err = members.names.number("validator", p.Validator); err != nil {
			return err
		}
		if slices.Contains(members.Faulty, e.Validator) {
			return fmt.Errorf("%q is faulty, so it takes no inputs; its blocks are forged", p.Validator)
		}
	}
	if p.From != "" {
		if e.From, err = r.epochs[e.epochOfFrom()].names.number("sender", p.From); err != nil {
			return err
		}
	}
	if p.Tx != nil {
		e.Tx = new(p.Tx.transaction())
	}
	if p.Block != nil {
		if e.Block, err = p.Block.block(members.names); err != nil {
			return err
		}
		e.Early = e.Kind == Tick && e.Block.Early
	}
	if p.Event == Heal {
		e.Timing = &Timing{p.Delay, p.Periods}
	}
	if err := r.checkEvent(e); err != nil {
		return err
	}
	r.trace.Events = append(r.trace.Events, e)
	if e.Block != nil {
		r.made[e.Block.ID] = e.Epoch
	}
	return nil
}

// checkEvent checks that an event is possible after those before it.
func (r *traceReader) checkEvent(e Event) error {
	for _, id := range []spec.BlockID{e.BlockID, e.OtherID} {
		switch epoch, isMade := r.made[id]; {
		case id == "" || e.Kind == Answer:
		case !isMade:
			return fmt.Errorf("no earlier event makes block %q", id)
		case epoch != e.Epoch:
			return fmt.Errorf("block %q is of epoch %d, and the event of epoch %d", id, epoch, e.Epoch)
		}
	}
	members := r.epochs[e.Epoch]
	switch {
	case e.Block != nil && r.isMade(e.Block.ID):
		return fmt.Errorf("block %q is made twice", e.Block.ID)
	case e.Kept < 0:
		return fmt.Errorf("a validator cannot keep %d blocks", e.Kept)
	case e.Kind == Tick && e.Block.Creator != e.Validator:
		return fmt.Errorf("block %q is not by the validator that ticks", e.Block.ID)
	case e.Kind == Forge && !slices.Contains(members.Faulty, e.Block.Creator):
		return fmt.Errorf("block %q is forged in the name of a correct validator", e.Block.ID)
	case e.Kind == Heal && !e.Timing.isValidFor(len(members.names)):
		return fmt.Errorf("a heal event needs a delay, and a period for each validator, from 1 to %d", maxPeriod)
	}
	return nil
}

func (t *Timing) isValidFor(validators int) bool {
	outOfRange := func(time int) bool { return time < 1 || time > maxPeriod }
	return len(t.Periods) == validators && !outOfRange(t.Delay) && !slices.ContainsFunc(t.Periods, outOfRange)
}

func (r *traceReader) isMade(id spec.BlockID) bool {
	_, isMade := r.made[id]
	return isMade
}
