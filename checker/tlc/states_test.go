package tlc

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"casanova/checker/tlc/internal/value"
	"casanova/model"
)

// Spec equals model: both reach the same states, within the bounds of DagBounds.tla.
func TestSpecAndModelReachTheSameStates(t *testing.T) {
	t.Parallel()
	refinement := config(t, "refinement")
	byBlock := refinement.stating("INVARIANT|PROPERT", "")
	byHandler := byBlock.stating("SPECIFICATION", "SPECIFICATION HandlerSpec")
	pair := []string{"Weights <- Two", "F = 0", "Faulty = {}"}
	for name, c := range map[string]Config{
		"refinement": refinement,
		"forks":      byBlock.with("MaxBlocks = 2", "MaxForged = 2", "TimedFirst = 0"),
		// The fifth block is the first that can end a round, and so the first whose flag changes a ballot.
		"ballots":  byBlock.with(pair...).with("MaxBlocks = 5", "TimedFirst = 4"),
		"handlers": byHandler.with("MaxBlocks = 2", "MaxForged = 1"),
		"dependencies": byHandler.with(pair...).
			with("MaxBlocks = 2", "Transactions <- WithFollowers", "Indexes = {1, 2}"),
		"early blocks": byHandler.with(pair...).with("MaxBlocks = 2", "TimedFirst = 0"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var settings value.Value
			steps := map[string]value.Value{}
			job := withSettings(t, c, &settings, nil)
			job.Brief = name != "refinement"
			job.Reached = func(state value.Fields) { steps[stateOfSpec(state)] = state["step"] }
			report := runJob(t, job)
			if name == "refinement" {
				expect(t, c, report)
			}
			e := explorer{
				terms: newTerms(settings), byHandler: strings.Contains(c.text, "HandlerSpec"),
				maxBlocks: constant(c, "MaxBlocks"), maxForged: constant(c, "MaxForged"),
			}
			e.timedFirst = e.maxBlocks
			if strings.Contains(c.text, "TimedFirst") {
				e.timedFirst = constant(c, "TimedFirst")
			}
			reached := e.explore(t, func(state string, play *harness) {
				step, found := steps[state]
				if !found {
					t.Fatalf("only the model reaches\n%s", state)
				}
				input := step.Get("input")
				if input.Get("kind").Str() != "start" && play.nodes[input.Get("by").Int()] != nil {
					decided := play.tlaDecisions(play.universe, play.nodes[input.Get("by").Int()].model.DAG())
					if !decided.Equal(step.Get("decided")) {
						t.Fatalf("TLC decides %s, and the model %s, in\n%s", step.Get("decided"), decided, state)
					}
				}
				delete(steps, state)
			})
			for state := range steps {
				t.Fatalf("only TLC reaches\n%s", state)
			}
			if reached != report.Distinct || reached < 500 {
				t.Errorf("%d states are compared, of TLC's %d", reached, report.Distinct)
			}
		})
	}
}

func constant(c Config, name string) int {
	n, _ := strconv.Atoi(regexp.MustCompile(name + ` = (\d+)`).FindStringSubmatch(c.text)[1])
	return n
}

// stateOfSpec leaves out what the model does not show: agendas, and the cache of chains.
func stateOfSpec(state value.Fields) string {
	state = maps.Clone(state)
	delete(state, "step")
	state["blocks"] = setOf(state["blocks"].Items(), func(b value.Value) value.Value {
		fields := value.Fields{}
		for _, name := range b.Keys() {
			fields[name.Str()] = b.At(name)
		}
		delete(fields, "agenda")
		delete(fields, "earlier")
		return value.Record(fields)
	})
	return value.Record(state).String()
}

func (c *harness) state() string {
	u := c.universe
	dag, held, queue, last := map[int]value.Value{}, map[int]value.Value{}, map[int]value.Value{}, map[int]value.Value{}
	for v, n := range c.nodes {
		dag[v], last[v] = c.tlaDAG(u, n.model.DAG()), value.Set()
		held[v] = value.Set(c.tlaBlockIDs(n.arrived...).Minus(dag[v])...)
		queue[v] = value.Seq(value.Map(n.model.Queue(), tlaTx)...)
		if b := n.model.Last(); b != nil {
			last[v] = c.tlaBlockIDs(b.ID)
		}
	}
	blocks := setOf(slices.Collect(u.Blocks(u.All())), func(b *model.Block) value.Value {
		fields := c.tlaBlock(u, b)
		fields["view"] = c.tlaDAG(u, b.View())
		return value.Record(fields)
	})
	return value.Record(value.Fields{
		"blocks": blocks, "dag": value.Func(dag), "held": value.Func(held),
		"queue": value.Func(queue), "last": value.Func(last),
	}).String()
}

// explorer searches the model, unaided by TLC.
type explorer struct {
	terms
	maxBlocks, maxForged, timedFirst int
	byHandler                        bool
}

type move func(*harness)

// explore visits each state once. It takes cores there too, by the first path found.
func (e explorer) explore(t *testing.T, visit func(string, *harness)) int {
	walk := func(play *harness, path []move) *harness {
		for _, move := range path {
			move(play)
		}
		return play
	}
	seen := map[string]bool{newModel(t, e.terms).state(): true}
	for paths := [][]move{nil}; len(paths) > 0; paths = paths[1:] {
		play := walk(newModelAndCores(t, e.terms), paths[0])
		visit(play.state(), play)
		for _, move := range e.moves(play) {
			path := append(slices.Clone(paths[0]), move)
			if state := walk(newModel(t, e.terms), path).state(); !seen[state] {
				seen[state], paths = true, append(paths, path)
			}
		}
	}
	return len(seen)
}

func (e explorer) moves(play *harness) (moves []move) {
	blocks, forged := slices.Collect(play.universe.Blocks(play.universe.All())), 0
	for _, z := range e.faulty() {
		forged += play.made[z]
	}
	if e.byHandler {
		for _, v := range e.correctSet {
			for _, b := range blocks {
				moves = append(moves, func(c *harness) { c.receive(v, b.ID) })
			}
			for _, tx := range e.transactions {
				moves = append(moves, func(c *harness) { c.submit(v, tx) })
			}
			moves = append(moves, func(c *harness) { c.restart(v) })
		}
	}
	if len(blocks) == e.maxBlocks {
		return moves
	}
	for _, early := range e.flags(len(blocks)) {
		for _, v := range e.correctSet {
			if e.byHandler {
				moves = append(moves, func(c *harness) { c.makeBlock(v, early) })
			} else {
				moves = append(moves, e.catchUps(v, antichains(play.universe), early)...)
			}
		}
		for _, z := range e.faulty() {
			if forged < e.maxForged {
				moves = append(moves, e.forgeries(z, play.universe, early)...)
			}
		}
	}
	return moves
}
