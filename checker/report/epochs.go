package report

import (
	"fmt"
	"slices"

	"casanova/checker/audit"
	"casanova/spec"
	"casanova/traces"
)

// narrow leaves the scene with one epoch of its run.
func (s *scene) narrow() error {
	var dags []*traces.DAG
	for dag := s.DAG; dag != nil; dag = dag.Next {
		dags = append(dags, dag)
	}
	s.epochs = len(dags)
	epoch, failed, err := s.chooseEpoch(dags)
	if err != nil {
		return err
	}
	if epoch < 0 || epoch >= len(dags) {
		return fmt.Errorf("there is no epoch %d: the last is epoch %d", epoch, len(dags)-1)
	}
	if failed >= 0 && failed != epoch {
		s.notes = append(s.notes, fmt.Sprintf("The run fails in epoch %d. Show that with --epoch %[1]d.", failed))
		s.Failure = nil
	}
	if epoch > 0 {
		s.previous = dags[epoch-1].Committee
	}
	s.DAG = &traces.DAG{Committee: dags[epoch].Committee, Blocks: dags[epoch].Blocks, Epoch: epoch}
	if s.Trace != nil && len(dags) > 1 {
		s.narrowTrace()
	}
	return checkSize(s.DAG)
}

// narrowTrace keeps the events of the scene's epoch, and numbers them anew. It works on copies.
func (s *scene) narrowTrace() {
	whole, trace := s.Trace, *s.Trace
	trace.Committee, trace.Events = s.DAG.Committee, nil
	var effects []effect
	failingStep := 0
	for at, e := range whole.Events {
		if e.Epoch != s.DAG.Epoch {
			continue
		}
		if e.Kind == traces.Begin {
			trace.Faulty = e.Members.Faulty
		}
		trace.Events = append(trace.Events, e)
		if s.replayed != nil && at < len(s.replayed.effects) {
			effects = append(effects, s.replayed.effects[at])
		}
		if s.Failure != nil && at < s.Failure.Step {
			failingStep = len(trace.Events)
		}
	}
	s.Trace = &trace
	s.notes = append(s.notes, fmt.Sprintf("The steps are this epoch's %d of the trace's %d, numbered from 1.",
		len(trace.Events), len(whole.Events)))
	if s.replayed != nil {
		s.replayed = &replayed{effects, s.replayed.notes}
	}
	if s.Failure != nil {
		failure := *s.Failure
		failure.Step, s.Failure = failingStep, &failure
	}
}

// sender is the name of an event's From, which for a join or a hand-over is of the epoch before.
func (s *scene) sender(e traces.Event) string {
	if e.Kind == traces.Join || e.Kind == traces.HandOver {
		return s.previous.Validators[e.From].Name
	}
	return s.DAG.Committee.Validators[e.From].Name
}

// chooseEpoch returns the epoch to show, and the one that failed or -1.
func (s *scene) chooseEpoch(dags []*traces.DAG) (epoch, failed int, err error) {
	var findings []audit.Finding
	failed = -1
	if len(dags) > 1 {
		findings, err = audit.Decide(s.DAG)
		if err == nil {
			failed, err = s.failedEpoch(findings)
		}
	}
	settling := slices.IndexFunc(findings, func(f audit.Finding) bool { return f.Index == s.Index })
	switch {
	case s.Epoch != nil:
		return *s.Epoch, failed, err
	case failed >= 0:
		return failed, failed, err
	case settling >= 0:
		return findings[settling].Epoch, failed, err
	}
	epoch = len(dags) - 1
	for epoch > 0 && len(dags[epoch].Blocks) == 0 {
		epoch--
	}
	return epoch, failed, err
}

// failedEpoch returns the first epoch with the worst kind of failure, as locateFailure ranks them, or -1.
func (s *scene) failedEpoch(findings []audit.Finding) (int, error) {
	if s.Failure != nil {
		return s.Failure.Epoch, nil
	}
	var split []int
	for _, f := range findings {
		if f.BreaksAgreement() {
			split = append(split, f.Epoch)
		}
	}
	if len(split) > 0 {
		return slices.Min(split), nil
	}
	if s.Trace != nil {
		return -1, nil
	}
	faults, err := audit.Faults(s.DAG)
	if len(faults) == 0 {
		return -1, err
	}
	return faults[0].Epoch, nil
}

// whichEpoch is empty if the run has only one.
func (s *scene) whichEpoch() string {
	if s.epochs == 1 {
		return ""
	}
	return fmt.Sprintf("epoch %d of %d (0 to %d)", s.DAG.Epoch, s.epochs, s.epochs-1)
}

func (s *scene) ofEpoch() string {
	if s.epochs == 1 {
		return ""
	}
	return fmt.Sprint(" of epoch ", s.DAG.Epoch)
}

// reservedIndex lets a command line, which cannot hold a zero byte, name an epoch's reserved indexes.
func reservedIndex(word spec.Index, epoch int) spec.Index {
	return map[spec.Index]spec.Index{"change": spec.ChangeIndex(epoch), "cut": spec.CutIndex(epoch)}[word]
}
