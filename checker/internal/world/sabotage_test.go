package world_test

import (
	"strings"
	"testing"

	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/impl/core"
	"casanova/spec"
)

// sabotage is a core with some behaviour replaced.
type sabotage struct {
	*core.Core
	output   func(*core.Output)
	receive  func(int, *spec.Block) (core.Output, error)
	backfill func(int, *spec.Block) (core.Output, error)
	read     func(core.ReadID, spec.Index) (core.Output, error)
	flush    func() []core.Write
	status   func(spec.Index) core.Status
	idle     func() bool
}

// newSabotage wraps a core, and changes nothing until a field is replaced.
func newSabotage(c *core.Core) *sabotage {
	return &sabotage{c, func(*core.Output) {}, c.Receive, c.Backfill, c.Read, c.Flush, c.Status, c.Idle}
}

func (s *sabotage) tampered(out core.Output, err error) (core.Output, error) {
	s.output(&out)
	return out, err
}

func (s *sabotage) Tick() core.Output {
	out, _ := s.tampered(s.Core.Tick(), nil)
	return out
}

func (s *sabotage) Receive(from int, b *spec.Block) (core.Output, error) {
	return s.tampered(s.receive(from, b))
}

func (s *sabotage) Backfill(from int, b *spec.Block) (core.Output, error) {
	return s.tampered(s.backfill(from, b))
}

func (s *sabotage) Read(id core.ReadID, i spec.Index) (core.Output, error) { return s.read(id, i) }
func (s *sabotage) Flush() []core.Write                                    { return s.flush() }
func (s *sabotage) Status(i spec.Index) core.Status                        { return s.status(i) }
func (s *sabotage) Idle() bool                                             { return s.idle() }

func eachDecision(change func(*spec.Decision)) func(*core.Output) {
	return func(out *core.Output) {
		for at := range out.Decisions {
			change(&out.Decisions[at])
		}
	}
}

func TestEachCheckCatchesItsDefect(t *testing.T) {
	for _, defect := range []struct {
		name     string
		property world.Property
		phrase   string
		install  func(s *sabotage, self int)
	}{
		{"a ballot is left out", world.CoreEqualsModel, "-model +core", func(s *sabotage, _ int) {
			s.output = func(out *core.Output) {
				if len(out.Added) > 0 && out.Added[0].ID == s.Latest() {
					bare := *out.Added[0]
					bare.Ballots, out.Added[0] = nil, &bare
				}
			}
		}},
		{"a decision is kept quiet", world.CoreEqualsModel, "new decisions", func(s *sabotage, _ int) {
			s.output = func(out *core.Output) { out.Decisions = nil }
		}},
		{"a decision has the wrong round", world.CoreEqualsModel, "new decisions", func(s *sabotage, _ int) {
			s.output = eachDecision(func(d *spec.Decision) { d.Round++ })
		}},
		{"an outcome is kept quiet", world.CoreEqualsModel, "new outcomes", func(s *sabotage, _ int) {
			s.output = func(out *core.Output) { out.Resolved = nil }
		}},
		{"a dropped transaction is kept quiet", world.CoreEqualsModel, "dropped", func(s *sabotage, _ int) {
			s.output = func(out *core.Output) { out.Dropped = nil }
		}},
		{"reads come from the local DAG", world.CoreEqualsModel, "reads that end", func(s *sabotage, _ int) {
			s.read = func(id core.ReadID, i spec.Index) (core.Output, error) {
				return core.Output{Reads: []core.ReadResult{{ID: id, Index: i, Winner: s.Status(i).Decision.Tx}}}, nil
			}
		}},
		{"it idles with work to do", world.CoreEqualsModel, "pacing", func(s *sabotage, _ int) {
			s.idle = func() bool { return true }
		}},
		{"invalid blocks raise no error", world.CoreEqualsModel, "invalid block", func(s *sabotage, _ int) {
			s.receive = func(from int, b *spec.Block) (core.Output, error) {
				out, _ := s.Core.Receive(from, b)
				return out, nil
			}
		}},
		{"one validator reports the rival", world.Agreement, "decided", func(s *sabotage, self int) {
			s.output = eachDecision(func(d *spec.Decision) {
				if self == 2 && d.Tx == "disputed-x" {
					d.Tx = "disputed-y"
				}
			})
		}},
		{"a decision is announced again", world.Irrevocability, "again", func(s *sabotage, _ int) {
			var earlier []spec.Decision
			s.output = func(out *core.Output) {
				out.Decisions = append(out.Decisions, earlier...)
				earlier = out.Decisions
			}
		}},
		{"a decision is forgotten", world.Irrevocability, "now says", func(s *sabotage, _ int) {
			s.status = func(spec.Index) core.Status { return core.Status{Seen: true} }
		}},
		{"an invented transaction wins", world.Validity, "nobody proposed", func(s *sabotage, _ int) {
			s.output = eachDecision(func(d *spec.Decision) { d.Tx = "invented" })
		}},
		{"one validator rejects everything", world.OutcomesAgree, "rejected", func(s *sabotage, self int) {
			s.output = func(out *core.Output) {
				for at := range out.Resolved {
					if self == 2 {
						out.Resolved[at].Outcome = spec.Rejected
					}
				}
			}
		}},
		{"nothing is written", world.NoEquivocation, "its latest block", func(s *sabotage, _ int) {
			s.flush = func() []core.Write { return nil }
		}},
		{"an innocent is convicted", world.NoFalseBlame, "convicts", func(s *sabotage, _ int) {
			s.output = func(out *core.Output) {
				for _, b := range out.Added {
					out.Proofs = append(out.Proofs, spec.Proof{First: b, Second: b})
				}
			}
		}},
		{"everyone's word is taken", world.Admission, "nobody vouches", func(s *sabotage, _ int) {
			s.receive = func(from int, b *spec.Block) (core.Output, error) {
				out, err := s.Core.Receive(from, b)
				if err == nil && len(out.Added)+len(out.Missing)+len(out.Proofs)+len(out.Evicted) == 0 {
					return s.Replay(b)
				}
				return out, err
			}
		}},
		{"proofs are kept quiet", world.Admission, "", func(s *sabotage, _ int) {
			s.output = func(out *core.Output) { out.Proofs = nil }
		}},
		{"blocks are ignored", world.Admission, "for no reason", func(s *sabotage, _ int) {
			s.receive = func(int, *spec.Block) (core.Output, error) { return core.Output{}, nil }
		}},
		{"it panics", world.NoPanic, "index out of range", func(s *sabotage, _ int) {
			s.output = func(out *core.Output) { _ = out.Decisions[0] }
		}},
	} {
		t.Run(defect.name, func(t *testing.T) {
			sabotaged := world.Sabotaged(func(c *core.Core, config core.Config) world.Machine {
				s := newSabotage(c)
				defect.install(s, config.Self)
				return s
			})
			plans := sim.Plans(sim.Options{Schedule: spec.Live, Validators: 4})
			for seed := 1; seed <= 300; seed++ {
				w := sim.RunIn(plans.Example(seed), sabotaged)
				halt := w.Halt()
				if halt != nil && halt.Property == defect.property && strings.Contains(halt.Message, defect.phrase) {
					if w.Trace().Property != string(defect.property) || len(w.Trace().Events) != halt.Step {
						t.Errorf("the trace does not end at the violation: %+v", halt)
					}
					return
				}
			}
			t.Errorf("%s never failed", defect.property)
		})
	}
}

// wasteful is a core that spends or keeps more than it should.
type wasteful struct {
	*core.Core
	touched func(*core.Core) uint64
	kept    []*spec.Block
	hoards  bool
}

func (w *wasteful) Touched() uint64 { return w.touched(w.Core) }

func (w *wasteful) Receive(from int, b *spec.Block) (core.Output, error) {
	if w.hoards {
		w.kept = append(w.kept, b)
	}
	return w.Core.Receive(from, b)
}

func TestBoundedCostCatchesWorkAndMemoryThatGrowWithHistory(t *testing.T) {
	for phrase, defect := range map[string]wasteful{
		"more than all its inputs": {touched: func(c *core.Core) uint64 { return c.Touched() + c.Height()*c.Height() }},
		"in one step":              {touched: func(c *core.Core) uint64 { return c.Touched() + c.Height()/50*100_000 }},
		"still holds":              {touched: (*core.Core).Touched, hoards: true},
	} {
		sabotaged := world.Sabotaged(func(c *core.Core, _ core.Config) world.Machine {
			return &wasteful{Core: c, touched: defect.touched, hoards: defect.hoards}
		})
		plans, caught := sim.Plans(sim.Options{Schedule: spec.Live, Validators: 4, Sieges: true}), false
		for seed := 1; seed <= 300 && !caught; seed++ {
			halt := sim.RunIn(plans.Example(seed), sabotaged).Halt()
			caught = halt != nil && halt.Property == world.BoundedCost && strings.Contains(halt.Message, phrase)
		}
		if !caught {
			t.Errorf("bounded-cost never said %q", phrase)
		}
	}
}
