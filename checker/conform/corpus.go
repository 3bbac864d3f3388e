package conform

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"casanova/checker/audit"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// groups are the folders of traces.Scenarios.
var groups = []string{
	"first", "committee", "blocks", "queue", "decision", "rounds", "tie-break",
	"outcomes", "reads", "restart", "policies", "errata", "values", "early", "epochs",
}

// Corpus returns the named scenarios of the suite, the simplest first.
func Corpus() ([]Named, error) {
	var corpus []Named
	var errs []error
	for _, group := range groups {
		errs = append(errs, eachFile(traces.Scenarios, "scenarios/"+group, func(name string, file fs.File) error {
			scenario, err := traces.ReadScenario(file)
			corpus = append(corpus, Named{group + "/" + name, scenario})
			return err
		}))
	}
	// Within each stage, what is listed first stays first.
	slices.SortStableFunc(corpus, func(a, b Named) int { return cmp.Compare(stageOf(a), stageOf(b)) })
	for _, source := range []struct {
		files  fs.FS
		folder string
	}{{traces.Cases, "cases"}, {traces.EarlyCases, "early"}, {traces.TLC, "tlc"}} {
		errs = append(errs, eachFile(source.files, source.folder, func(name string, file fs.File) error {
			dag, err := traces.ReadDAG(file)
			if err != nil {
				return err
			}
			parts, err := scenariosOf(source.folder+"/"+name, dag)
			corpus = append(corpus, parts...)
			return err
		}))
	}
	return corpus, errors.Join(errs...)
}

// stageOf ranks a scenario by how hard its failures are to read: 0 if it has no conflict, 1 if it has,
// and 2 if it has epochs or a large committee.
func stageOf(named Named) int {
	if len(named.Scenario.Committee.Validators) > 10 || strings.HasPrefix(named.Name, "epochs/") {
		return 2
	}
	ids := map[spec.Index]spec.TxID{}
	for _, step := range named.Scenario.Steps {
		txs := []spec.Transaction{step.Tx}
		if step.Block != nil {
			txs = step.Block.Txs
		}
		for _, tx := range txs {
			if earlier, seen := ids[tx.Index]; seen && earlier != tx.ID {
				return 1
			}
			ids[tx.Index] = tx.ID
		}
	}
	return 0
}

func eachFile(files fs.FS, folder string, use func(name string, file fs.File) error) error {
	paths, err := fs.Glob(files, folder+"/*.jsonl")
	if len(paths) == 0 {
		return errors.Join(err, fmt.Errorf("the corpus has nothing in %s", folder))
	}
	for _, path := range paths {
		file, err := files.Open(path)
		if err == nil {
			name, _, _ := strings.Cut(strings.TrimPrefix(path, folder+"/"), ".")
			err = errors.Join(use(name, file), file.Close())
		}
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return nil
}

// scenariosOf makes a scenario for each correct validator of a DAG, in which the adapter plays that
// validator. A DAG of another protocol, or with more than f faults, gives none.
func scenariosOf(name string, dag *traces.DAG) ([]Named, error) {
	faults, err := audit.Faults(dag)
	if err != nil {
		return nil, err
	}
	var culprits model.Validators
	var faulty []int
	for _, fault := range faults {
		if !culprits[fault.Validator] {
			culprits[fault.Validator], faulty = true, append(faulty, fault.Validator)
		}
	}
	if dag.Committee.Protocol != spec.Casanova || model.Weight(dag.Committee, culprits) > dag.Committee.F {
		return nil, nil
	}
	var parts []Named
	for self, v := range dag.Committee.Validators {
		if !slices.Contains(faulty, self) {
			parts = append(parts, Named{name + "/" + v.Name, &traces.Scenario{
				About:     fmt.Sprintf("Play the part of %s in the DAG traces/%s.", v.Name, name),
				Committee: dag.Committee, Self: self, Faulty: faulty, Steps: stepsOf(dag, self),
			}})
		}
	}
	return parts, nil
}

// stepsOf returns the steps that make a validator repeat its blocks of a DAG. It gets the view of each
// in turn, and at the end all the other blocks.
func stepsOf(dag *traces.DAG, self int) (steps []traces.Step) {
	pending := map[spec.BlockID]*spec.Block{}
	for _, b := range dag.Blocks {
		pending[b.ID] = b
	}
	var bring func(spec.BlockID)
	bring = func(id spec.BlockID) {
		b := pending[id]
		if b == nil {
			return
		}
		delete(pending, id)
		for _, parent := range b.AllParents() {
			bring(parent)
		}
		step := traces.Request{Op: traces.OpDeliver, From: b.Creator, Block: b}
		if b.Creator == self {
			for _, tx := range b.Txs {
				steps = append(steps, traces.Step{Request: traces.Request{Op: traces.OpSubmit, Tx: tx}})
			}
			step = traces.Request{Op: traces.OpTick, Name: id, Early: b.Early}
		}
		steps = append(steps, traces.Step{Request: step})
	}
	for _, own := range []bool{true, false} {
		for _, b := range dag.Blocks {
			if own == (b.Creator == self) {
				bring(b.ID)
			}
		}
	}
	return steps
}
