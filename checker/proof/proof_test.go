//go:build coq

package proof

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

var theorems = []string{
	"agreement", "validity", "accountability", "no_false_blame", "irrevocability", "winner_is_carried",
	"no_decision_lost",
}

// checkUnconditional has Coq's separate checker go over every compiled file. It
// lists axioms and admitted steps, used or not, and any check that was turned off.
func (p *project) checkUnconditional() error {
	arguments := []string{"-silent", "-o"}
	for _, file := range p.files {
		module := "Casanova." + strings.ReplaceAll(strings.TrimSuffix(file, ".v"), "/", ".")
		arguments = append(arguments, "-norec", module)
	}
	output, err := p.run("coqchk", arguments...)
	if err != nil {
		return err
	}
	// coqchk takes the standard library on trust, and so lists the contents of its one sealed module as axioms.
	words := slices.DeleteFunc(strings.Fields(output), func(word string) bool {
		return strings.HasPrefix(word, "Coq.ssr.ssrunder.Under_rel.")
	})
	summary := strings.Replace(strings.Join(words, " "), "Axioms: *", "Axioms: <none> *", 1)
	for _, line := range []string{"Axioms", "type-in-type", "unsafe (co)fixpoints", "positivity is assumed"} {
		if !strings.Contains(summary, line+": <none>") {
			return fmt.Errorf("the proof rests on more than its definitions:\n%s", output)
		}
	}
	return nil
}

func TestTheTheoremsAreProved(t *testing.T) {
	t.Parallel()
	p := copyProject(t)
	err := fs.WalkDir(os.DirFS(p.dir), ".", func(file string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(file, ".v") && !slices.Contains(p.files, file) {
			t.Errorf("_CoqProject leaves out %s", file)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	p.mustCompileThrough("Theorems.v")
	if err := p.checkUnconditional(); err != nil {
		t.Fatal(err)
	}
	script := "From Casanova Require Import Theorems."
	for _, name := range theorems {
		script += "\nPrint Assumptions " + name + "."
	}
	p.write("Named.v", script)
	output, err := p.run("coqc", "Named.v")
	if err != nil || strings.Count(output, "Closed under the global context") != len(theorems) {
		t.Fatal(output, err)
	}
}

func TestWhatIsNotProvedIsRefused(t *testing.T) {
	t.Parallel()
	for _, cheat := range []string{
		"Axiom cheat : False.",
		"From Coq Require Import Lia. Lemma cheat : False. Admitted.",
		"Unset Guard Checking. Fixpoint cheat (n : nat) : False := cheat n.",
		"Unset Positivity Checking. Inductive cheat := Cheat : (cheat -> False) -> cheat.",
		"Unset Universe Checking. Definition cheat := let t := Type in (t : t).",
	} {
		p := copyProject(t)
		p.files = []string{"Sets.v"}
		p.write("Sets.v", p.read("Sets.v")+cheat)
		p.mustCompileThrough("Sets.v")
		if err := p.checkUnconditional(); err == nil || !strings.Contains(err.Error(), "Sets.cheat") {
			t.Errorf("%s: %v", cheat, err)
		}
	}
}

// Almost any edit breaks a proof script. A run with two winners shows that the
// theorem itself has become false.
func TestAWeakerRuleBreaksAgreement(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ file, old, replacement, run, firstBroken string }{
		"no lock":        {"Ballots.v", "highest (observed s)", "None", "bad_advice", "lemmas/Schedule.v"},
		"FTM lower by 1": {"Committee.v", "+ f C + 2) / 2", "+ f C) / 2", "halves", "lemmas/Quorums.v"},
	} {
		t.Run(name, func(t *testing.T) {
			p := copyProject(t)
			p.replace(c.file, c.old, c.replacement)
			p.mustCompileThrough("Runs.v")
			winners := p.evaluate("Broken.v", "From Casanova Require Import Runs.\nCompute winners "+c.run+".")
			if winners[0] != "[1; 2]" {
				t.Errorf("the winners of %s are %s", c.run, winners[0])
			}
			err := p.compileThrough("Theorems.v")
			if err == nil || !strings.HasPrefix(err.Error(), "coqc "+c.firstBroken) {
				t.Errorf("the proof should fail in %s: %v", c.firstBroken, err)
			}
		})
	}
}
