package audit_test

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"casanova/checker/audit"
	"casanova/checker/internal/epochs"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

var epochRuns = flag.Int("epoch-runs", 100, "how many runs with several epochs to compare")

// exercised counts the cases that came up, by name.
type exercised map[string]int

func (e exercised) count(what string, happened bool) {
	if happened {
		e[what]++
	}
}

func (e exercised) demand(t *testing.T, cases ...string) {
	t.Log(e)
	for _, what := range cases {
		if e[what] == 0 {
			t.Errorf("there were no %s", what)
		}
	}
}

// compareEpochsWithModel audits the DAG as its file has it, so the file must keep all that the rules read.
func compareEpochsWithModel(t *testing.T, dag *traces.DAG, seen exercised) ([]audit.Finding, []spec.Fault) {
	t.Helper()
	var file bytes.Buffer
	if err := dag.Write(&file); err != nil {
		t.Fatal(err)
	}
	read, err := traces.ReadDAG(&file)
	if err != nil {
		t.Fatal(err)
	}
	findings, err := audit.Decide(read)
	faults, faultsErr := audit.Faults(read)
	if err != nil || faultsErr != nil {
		t.Fatal(err, faultsErr)
	}
	latest := map[spec.Index]audit.Finding{}
	for u := model.NewUniverse(dag.Committee); dag != nil; dag = dag.Next {
		for _, b := range dag.Blocks {
			if _, err := u.Add(b); err != nil {
				t.Fatal(err)
			}
		}
		for _, f := range modelFindings(u) {
			seen.count("indexes that come again", latest[f.Index].LeftOut)
			f.Epoch = dag.Epoch
			latest[f.Index] = withModelCut(u, f)
		}
		isOfOtherEpoch := func(f spec.Fault) bool { return f.Epoch != dag.Epoch }
		compareFaults(t, u, slices.DeleteFunc(slices.Clone(faults), isOfOtherEpoch))
		if dag.Next != nil {
			u = u.NextEpoch(u.All(), dag.Next.Committee)
		}
	}
	want := slices.SortedFunc(maps.Values(latest), func(a, b audit.Finding) int {
		return strings.Compare(string(a.Index), string(b.Index))
	})
	if diff := cmp.Diff(want, findings, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("-model +audit:\n%s", diff)
	}
	for _, f := range findings {
		seen.count("winners by the cut", f.ByCut)
		seen.count("winners by the cut that are not the lowest id", f.ByCut && f.Decisions[0].Tx != f.Alternatives[0])
		seen.count("indexes left out", f.LeftOut)
		seen.count("decisions left out", f.Lost && f.LeftOut)
		seen.count("decisions replaced", f.Lost && !f.LeftOut)
	}
	for _, fault := range faults {
		seen.count("faults in a later epoch", fault.Epoch > 0)
	}
	return findings, faults
}

func withModelCut(u *model.Universe, f audit.Finding) audit.Finding {
	cut := u.Cut(u.All())
	if cut == nil || f.Index.IsReserved() {
		return f
	}
	given, isListed := u.Settle(cut, f.Index), false
	for _, d := range f.Decisions {
		isListed, f.Lost = isListed || d.Tx == given, f.Lost || d.Tx != given
	}
	f.LeftOut, f.ByCut = given == "", given != "" && len(f.Decisions) == 0
	if given != "" && !isListed {
		end, _ := u.Decide(u.All(), spec.CutIndex(f.Epoch))
		f.Decisions = append(f.Decisions, spec.Decision{Index: f.Index, Tx: given, Round: end.Round})
	}
	return f
}

func playedDAG(t *testing.T, seed uint64, count int) (*traces.DAG, epochs.Run) {
	run, err := epochs.Play(seed, count)
	if err != nil {
		t.Fatal(err)
	}
	var dag *traces.DAG
	for number, e := range slices.Backward(run.Epochs) {
		dag = &traces.DAG{Committee: e.Committee, Blocks: e.Blocks, Epoch: number, Next: dag}
	}
	return dag, run
}

func TestAuditEqualsModelAcrossEpochsAndBlamesOnlyTheFaulty(t *testing.T) {
	seen := exercised{}
	for seed := range uint64(*epochRuns) {
		dag, run := playedDAG(t, seed, 3)
		// The last epoch is caught at any point, from its start to its end.
		last := dag.Next.Next
		last.Blocks = last.Blocks[:len(last.Blocks)*int(seed%5)/4]
		findings, faults := compareEpochsWithModel(t, dag, seen)
		if at := slices.IndexFunc(findings, audit.Finding.BreaksAgreement); at >= 0 {
			t.Fatalf("seed %d: %+v", seed, findings[at])
		}
		for _, fault := range faults {
			if slices.Contains(run.Epochs[fault.Epoch].Correct, fault.Validator) {
				t.Fatalf("seed %d blames a correct validator: %+v", seed, fault)
			}
		}
	}
	seen.demand(t, "winners by the cut", "indexes left out", "indexes that come again", "faults in a later epoch")
}

// Here anyone forks and votes at will, so cuts do lose decisions.
func TestAuditEqualsModelOnLawlessEpochs(t *testing.T) {
	seen := exercised{}
	for seed := range uint64(10 * *epochRuns) {
		random := rand.New(rand.NewPCG(seed, 1))
		dag := lawlessEpoch(random, 0)
		u := model.NewUniverse(dag.Committee)
		for _, b := range dag.Blocks {
			if _, err := u.Add(b); err != nil {
				t.Fatal(err)
			}
		}
		dag.Next = lawlessEpoch(random, 1)
		if u.Cut(u.All()) == nil {
			_, decideErr := audit.Decide(dag)
			_, faultsErr := audit.Faults(dag)
			if decideErr == nil || faultsErr == nil || !strings.HasPrefix(decideErr.Error(), "epoch 0 has not ended") {
				t.Fatalf("seed %d: epoch 0 has not ended, and the errors are %v and %v", seed, decideErr, faultsErr)
			}
			_, reason, _ := strings.Cut(decideErr.Error(), ": ")
			reason, _, _ = strings.Cut(reason, ";")
			seen.count(reason, true)
			dag.Next = nil
		}
		compareEpochsWithModel(t, dag, seen)
	}
	seen.demand(t, "winners by the cut that are not the lowest id",
		"decisions left out", "decisions replaced", "indexes that come again",
		"no block carries its change", "its blocks do not decide its change", "its blocks do not decide its cut",
		"the winner of its cut is void, or in no block")
}

// lawlessEpoch adds changes, cuts and indexes with one transaction to a lawless DAG.
func lawlessEpoch(random *rand.Rand, epoch int) *traces.DAG {
	dag := lawlessDAG(random)
	dag.Epoch = epoch
	change, cut := spec.ChangeIndex(epoch), spec.CutIndex(epoch)
	favourite := dag.Blocks[15+random.IntN(10)].ID
	for number, b := range dag.Blocks {
		if random.IntN(12) == 0 {
			id := spec.TxID(fmt.Sprint("change", random.IntN(5)/4))
			b.Txs = append(b.Txs, spec.Transaction{ID: id, Index: change})
		}
		if random.IntN(8) == 0 {
			b.Ballots = append(b.Ballots, spec.Ballot{Index: change, Tx: "change0"})
		}
		if random.IntN(4) == 0 {
			lone := fmt.Sprint("k", number)
			b.Txs = append(b.Txs, spec.Transaction{ID: spec.TxID(lone), Index: spec.Index(lone)})
		}
		if random.IntN(5) == 0 {
			tx := spec.Transaction{ID: spec.TxID(favourite), Index: cut}
			switch random.IntN(10) {
			case 0:
				tx.Index = spec.CutIndex(1 - epoch)
			case 1:
				tx.Data = []byte{0}
			case 2:
				tx.After = []spec.Dependency{{Index: "i"}}
			case 3, 4:
				tx.ID = spec.TxID(fmt.Sprint("b", random.IntN(45)))
			}
			b.Txs = append(b.Txs, tx)
		}
		if number > 25 && random.IntN(2) == 0 {
			b.Ballots = append(b.Ballots, spec.Ballot{Index: cut, Tx: spec.TxID(favourite)})
		}
	}
	return dag
}

func TestAuditRefusesEpochsThatDoNotRunFromZero(t *testing.T) {
	dag, _ := playedDAG(t, 1, 3)
	gap := *dag
	gap.Next = dag.Next.Next
	for _, broken := range []*traces.DAG{dag.Next, &gap} {
		if _, err := audit.Decide(broken); err == nil || !strings.Contains(err.Error(), "missing epoch") {
			t.Errorf("the error is %v", err)
		}
	}
}
