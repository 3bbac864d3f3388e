package audit_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"casanova/checker/audit"
	"casanova/checker/internal/sim"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

type coverage struct{ lateDecisions, disagreements, ballotFaults, attestationFaults, forks, messageFaults int }

// compareWithModel also demands that every disagreement has culprits weighing more than f.
func compareWithModel(t *testing.T, dag *traces.DAG, seen *coverage) (culprits model.Validators) {
	t.Helper()
	u := model.NewUniverse(dag.Committee)
	for _, b := range dag.Blocks {
		if _, err := u.Add(b); err != nil {
			t.Fatal(err)
		}
	}
	findings, err := audit.Decide(dag)
	faults, faultsErr := audit.Faults(dag)
	if err != nil || faultsErr != nil {
		t.Fatal(err, faultsErr)
	}
	if diff := cmp.Diff(modelFindings(u), findings, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("-model +audit:\n%s", diff)
	}
	for _, fault := range faults {
		culprits[fault.Validator] = true
		switch fault.Kind {
		case spec.Equivocation:
			seen.forks++
		case spec.WrongBallot:
			seen.ballotFaults++
		case spec.WrongMessage:
			seen.messageFaults++
		case spec.WrongAttestation:
			seen.attestationFaults++
		default:
			t.Fatalf("unknown kind of fault: %+v", fault)
		}
	}
	compareFaults(t, u, faults)
	for _, finding := range findings {
		if len(finding.Decisions) > 0 && finding.Decisions[0].Round >= 2 {
			seen.lateDecisions++
		}
		if len(finding.Decisions) > 1 {
			seen.disagreements++
			if model.Weight(dag.Committee, culprits) <= dag.Committee.F {
				t.Fatalf("two decisions on %s, and only these faults: %+v", finding.Index, faults)
			}
		}
	}
	return culprits
}

func compareFaults(t *testing.T, u *model.Universe, faults []spec.Fault) {
	t.Helper()
	for _, fault := range faults {
		if !slices.Contains(u.Faults(u.All(), u.Block(fault.Block)), fault.Kind) {
			t.Fatalf("the model does not confirm %+v", fault)
		}
	}
	var checked model.Validators
	for b := range u.Blocks(u.All()) {
		if checked[b.Creator] {
			continue
		}
		for _, kind := range u.Faults(u.All(), b) {
			checked[b.Creator] = true
			if !slices.ContainsFunc(faults, func(f spec.Fault) bool {
				isThisFault := f.Block == b.ID && f.Kind == kind
				return f.Validator == b.Creator && (f.Kind == spec.Equivocation || isThisFault)
			}) {
				t.Fatalf("the audit misses the %s fault of %s", kind, b.ID)
			}
		}
	}
}

func modelFindings(u *model.Universe) (findings []audit.Finding) {
	for _, i := range u.Indexes(u.All()) {
		finding := audit.Finding{Index: i, Alternatives: u.Alts(u.All(), i)}
		for _, tx := range u.Recorded(u.All()) {
			if tx.Index == i {
				finding.Recorded = append(finding.Recorded, tx.ID)
			}
		}
		slices.Sort(finding.Recorded)
		listed := map[spec.TxID]bool{}
		for _, vote := range u.Decisions(u.All(), i) {
			if !listed[vote.Tx] {
				listed[vote.Tx] = true
				finding.Decisions = append(finding.Decisions, spec.Decision{Index: i, Tx: vote.Tx, Round: vote.Round})
			}
		}
		findings = append(findings, finding)
	}
	return findings
}

func (c coverage) demandAll(t *testing.T) {
	if min(c.lateDecisions, c.disagreements, c.ballotFaults, c.attestationFaults, c.forks) == 0 {
		t.Errorf("something never happened: %+v", c)
	}
}

func TestAuditEqualsModelOnSimulatedRunsAndBlamesOnlyTheFaulty(t *testing.T) {
	var seen coverage
	for _, batch := range []struct {
		options sim.Options
		runs    int
	}{
		{sim.Options{Schedule: spec.Live}, 100},
		{sim.Options{Schedule: spec.Paper, Validators: 4}, 30},
		{sim.Options{Schedule: spec.Live, Validators: 4, Faulty: new(2)}, 600},
	} {
		plans := sim.Plans(batch.options)
		for seed := 1; seed <= batch.runs; seed++ {
			trace := sim.Run(plans.Example(seed)).Trace()
			for v, blamed := range compareWithModel(t, trace.DAG(), &seen) {
				if blamed && !slices.Contains(trace.Faulty, v) {
					t.Fatalf("seed %d of %+v blames the correct validator %d", seed, batch.options, v)
				}
			}
		}
	}
	seen.demandAll(t)
}

// Here nobody follows the protocol, which reaches shapes that no run can.
func TestAuditEqualsModelOnLawlessDAGs(t *testing.T) {
	var seen coverage
	for seed := range uint64(1500) {
		compareWithModel(t, lawlessDAG(rand.New(rand.NewPCG(seed, 0))), &seen)
	}
	seen.demandAll(t)
}

func lawlessDAG(random *rand.Rand) *traces.DAG {
	validators := make([]spec.Validator, 1+random.IntN(4))
	for v := range validators {
		validators[v] = spec.Validator{Name: fmt.Sprint(v), Weight: 1 + random.Int64N(2)}
	}
	dag := &traces.DAG{Committee: spec.NewCommittee(validators...)}
	dag.Committee.MaxBallots = 1 + random.IntN(2)
	chains := make([][]spec.BlockID, len(validators))
	for number := range 40 {
		b := &spec.Block{ID: spec.BlockID(fmt.Sprint("b", number)), Creator: random.IntN(len(validators))}
		if own := chains[b.Creator]; len(own) > 0 {
			b.Prev = own[len(own)-1]
			if random.IntN(12) == 0 {
				b.Prev = own[random.IntN(len(own))]
			}
		}
		for range min(number, random.IntN(4)) {
			b.Parents = append(b.Parents, dag.Blocks[number-1-random.IntN(min(number, 5))].ID)
		}
		for _, i := range []spec.Index{"i", "j"} {
			tx := spec.TxID(fmt.Sprint(i, random.IntN(2)))
			if random.IntN(10) == 0 {
				b.Txs = append(b.Txs, spec.Transaction{ID: tx, Index: i})
			}
			if random.IntN(3) == 0 && number > 5 {
				ballot := spec.Ballot{Index: i, Round: random.IntN(2) + number/20, Tx: tx}
				if random.IntN(6) == 0 {
					ballot.Tx = ""
				}
				b.Ballots = append(b.Ballots, ballot)
			}
		}
		chains[b.Creator], dag.Blocks = append(chains[b.Creator], b.ID), append(dag.Blocks, b)
	}
	return dag
}
