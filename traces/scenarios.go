package traces

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"slices"

	"casanova/spec"
)

const (
	scenarioFormat = "casanova-scenario/1"
	// maxSteps keeps a scenario within what the model judges in seconds.
	maxSteps = 20_000
)

// Scenarios holds scenarios/GROUP/NAME.jsonl, a scenario file for each rule of
// the protocol and each erratum.
//
//go:embed scenarios
var Scenarios embed.FS

// Scenario is the inputs of one validator. spec/adapter.md has its file format.
type Scenario struct {
	About     string
	Committee spec.Committee
	Self      int
	// Faulty are the only validators that may break the protocol.
	Faulty []int
	Steps  []Step
}

// Step is a request other than hello and start.
type Step struct {
	Request
	Expect *Expectation
}

// Expectation is the reply that the author of a scenario expects. An empty field means
// that nothing should happen, except that an empty Outcome allows any outcome.
type Expectation struct {
	Added   []spec.BlockID
	Queued  bool
	Txs     []spec.TxID
	Ballots []spec.Ballot
	Decided spec.TxID
	Outcome spec.Outcome
	Reads   []EndedRead
}

type jsonScenarioHeader struct {
	jsonCommittee
	Self   string   `json:"self"`
	Faulty []string `json:"faulty,omitempty"`
	About  string   `json:"about,omitempty"`
}

type jsonStep struct {
	jsonRequest
	Faulty []string         `json:"faulty,omitempty"`
	Expect *jsonExpectation `json:"expect,omitzero"`
}

type jsonExpectation struct {
	Added   []spec.BlockID `json:"added,omitempty"`
	Queued  bool           `json:"queued,omitzero"`
	Txs     []spec.TxID    `json:"txs,omitempty"`
	Ballots []jsonBallot   `json:"ballots,omitempty"`
	Decided spec.TxID      `json:"decided,omitempty"`
	Outcome spec.Outcome   `json:"outcome,omitempty"`
	Reads   []EndedRead    `json:"reads,omitempty"`
}

// Write writes the scenario as a scenario file.
func (s *Scenario) Write(w io.Writer) error {
	committee := s.Committee
	name := func(v int) string { return committee.Validators[v].Name }
	lines := newLineWriter(w)
	lines.write(jsonScenarioHeader{
		toJSONCommittee(scenarioFormat, s.Committee), name(s.Self), mapSlice(s.Faulty, name), s.About,
	})
	for _, step := range s.Steps {
		if step.Op == OpEpoch {
			committee = step.Committee
		}
		p := jsonStep{jsonRequest: toJSONRequest(committee, step.Request), Faulty: mapSlice(step.Faulty, name)}
		if e := step.Expect; e != nil {
			ballots := mapSlice(e.Ballots, toJSONBallot)
			p.Expect = &jsonExpectation{e.Added, e.Queued, e.Txs, ballots, e.Decided, e.Outcome, e.Reads}
		}
		lines.write(p)
	}
	return lines.close()
}

// ReadScenario reads a scenario file. It has at least one step.
func ReadScenario(r io.Reader) (*Scenario, error) {
	lines := newLineReader(r)
	if format, err := lines.firstHeader(); err != nil {
		return nil, err
	} else if format != scenarioFormat {
		return nil, lines.errorf(`the first line of a scenario must have "format": %q, not %q`, scenarioFormat, format)
	}
	var header jsonScenarioHeader
	if err := lines.decode(&header); err != nil {
		return nil, err
	}
	s, err := header.scenario()
	if err != nil {
		return nil, lineError(lines.number, err)
	}
	names := newRoster(s.Committee)
	for {
		switch more, err := lines.next(); {
		case err != nil:
			return nil, err
		case !more && len(s.Steps) == 0:
			return nil, errors.New("no steps follow the header")
		case !more:
			return s, nil
		case len(s.Steps) == maxSteps:
			return nil, lines.errorf("the scenario is over the limit of %d steps", maxSteps)
		}
		var p jsonStep
		if err := lines.decode(&p); err != nil {
			return nil, err
		}
		step, err := p.step(names)
		if err != nil {
			return nil, lineError(lines.number, err)
		}
		s.Steps = append(s.Steps, step)
		if step.Op == OpEpoch {
			names = newRoster(step.Committee)
		}
	}
}

func (p jsonScenarioHeader) scenario() (s *Scenario, err error) {
	s = &Scenario{About: p.About}
	if s.Committee, err = p.committee(); err != nil {
		return nil, err
	}
	if s.Committee.Protocol != spec.Casanova {
		return nil, fmt.Errorf("adapters run only the protocol %q, not %q", spec.Casanova, s.Committee.Protocol)
	}
	names := newRoster(s.Committee)
	if s.Self, err = names.number("self", p.Self); err != nil {
		return nil, err
	}
	s.Faulty, err = names.faulty(p.Faulty, p.Self)
	return s, err
}

func (r roster) faulty(names []string, self string) (numbers []int, err error) {
	if slices.Contains(names, self) {
		return nil, fmt.Errorf("%q is under test, so it cannot be faulty", self)
	}
	for _, name := range names {
		v, err := r.number("faulty validator", name)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, v)
	}
	return numbers, nil
}

func (p *jsonStep) step(names roster) (step Step, err error) {
	if p.Op == OpHello || p.Op == OpStart {
		return step, fmt.Errorf("a scenario has no %q step: the header stands for it", p.Op)
	}
	if step.Request, err = p.request(names); err != nil {
		return step, err
	}
	if len(p.Faulty) > 0 && p.Op != OpEpoch {
		return step, fmt.Errorf("the op %q has no field %q", p.Op, "faulty")
	}
	if step.Faulty, err = newRoster(step.Committee).faulty(p.Faulty, p.Self); err != nil {
		return step, err
	}
	if e := p.Expect; e != nil {
		ballots, err := fromJSONBallots(e.Ballots)
		if err != nil {
			return step, err
		}
		step.Expect = &Expectation{e.Added, e.Queued, e.Txs, ballots, e.Decided, e.Outcome, e.Reads}
	}
	return step, step.checkIDs()
}
