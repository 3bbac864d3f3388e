package traces

import (
	"fmt"

	"casanova/spec"
)

// jsonMembers is the committee of a "begin" event. Only Casanova has epochs, so it names no protocol.
type jsonMembers struct {
	Schedule   *spec.Schedule  `json:"schedule"`
	F          *int64          `json:"f"`
	MaxBallots *int            `json:"max_ballots,omitzero"`
	Validators []jsonValidator `json:"validators"`
	Faulty     []string        `json:"faulty,omitempty"`
}

type namedMembers struct {
	Members
	names roster
}

func (m Members) name(v int) string { return m.Committee.Validators[v].Name }

func toJSONMembers(m Members) *jsonMembers {
	p := toJSONCommittee("", m.Committee)
	return &jsonMembers{p.Schedule, p.F, p.MaxBallots, p.Validators, mapSlice(m.Faulty, m.name)}
}

func (e Event) epochOfFrom() int {
	if e.Kind == Join || e.Kind == HandOver {
		return e.Epoch - 1
	}
	return e.Epoch
}

func (r *traceReader) addEpoch(committee spec.Committee, faulty []string) error {
	members := namedMembers{Members{Committee: committee}, newRoster(committee)}
	for _, name := range faulty {
		number, err := members.names.number("faulty validator", name)
		if err != nil {
			return err
		}
		members.Faulty = append(members.Faulty, number)
	}
	r.epochs = append(r.epochs, members)
	return nil
}

func (r *traceReader) begin(p *jsonEvent) (*Members, error) {
	if protocol := r.trace.Committee.Protocol; protocol != spec.Casanova {
		return nil, fmt.Errorf("protocol %s has no epochs", protocol)
	}
	if p.Epoch != len(r.epochs) {
		return nil, fmt.Errorf("the next epoch to begin is %d, not %d", len(r.epochs), p.Epoch)
	}
	m := p.Committee
	header := jsonCommittee{Schedule: m.Schedule, F: m.F, MaxBallots: m.MaxBallots, Validators: m.Validators}
	committee, err := header.committee()
	if err != nil {
		return nil, err
	}
	if err := r.addEpoch(committee, m.Faulty); err != nil {
		return nil, err
	}
	return new(r.epochs[p.Epoch].Members), nil
}

func (r *traceReader) checkEpoch(e Event) error {
	if e.Epoch < 0 || e.Epoch >= len(r.epochs) {
		return fmt.Errorf("epoch %d has not begun", e.Epoch)
	}
	if e.epochOfFrom() < 0 {
		return fmt.Errorf("a %q event needs an epoch after the first", e.Kind)
	}
	return nil
}
