package sim

import (
	"fmt"

	"pgregory.net/rapid"

	"casanova/spec"
)

// Options narrow the plans that are drawn.
type Options struct {
	Protocol spec.Protocol
	Schedule spec.Schedule
	// Validators is the size of every committee, or 0 for a mix of 1 to 10.
	Validators int
	// Faulty, if set, is how many validators are faulty, even beyond f. All
	// then weigh 1. Otherwise they weigh anything up to f.
	Faulty *int
	// Sieges adds runs with flow control, and adversaries that try to cost the most.
	Sieges bool
	// Wipes adds losses of data, and Duels runs that are steered toward changes of locks.
	Wipes, Duels bool
	// Early adds runs with early blocks.
	Early bool
	// Epochs adds runs in which the committee changes.
	Epochs bool
}

// role says whether a validator is correct or, if not, which adversary drives it.
type role int

const (
	correct      role = iota
	silent            // does nothing
	bouncing          // bouncer or, with a side consensus, usurper
	twinned           // twins
	arbitrary         // vandal
	undercutting      // undercutter
	besieging         // besiegers
	lingering         // spoiler
	miscutting        // spoiler
)

// basePeriod is the usual time between ticks.
const basePeriod = 10

// Plan is every large choice of a run, or of the rest of it from some epoch on. The lowest draw is
// always the calmest choice, so rapid shrinks a failure towards a quiet network. The small choices,
// such as one message's delay, come from seed.
type Plan struct {
	committee spec.Committee
	roles     []role
	// periods has each validator's time between ticks.
	periods []int
	// delay bounds a message's time once the network has healed.
	delay int
	// staggered starts each validator's timer at a random offset.
	staggered bool
	// pacing has idle validators make no blocks.
	pacing bool
	// fetchByID repairs gaps newest first, until the network heals.
	fetchByID bool
	// These are the cores' limits, as in traces.Trace.
	heldBlocks, cacheBytes int
	checkpointBlocks       int
	window, backlog, slice int
	// tactics are what the besieging validators do, or empty if there are none.
	tactics []tactic
	early   earlyPolicy
	// duelRounds is for how many rounds a duel is steered before the episodes, or 0.
	duelRounds int
	episodes   []episode
	// afterwards is what clients do on the healed network.
	afterwards []action
	// firstIndex is the number of the first of the indexes that clients use.
	firstIndex int
	// change ends the epoch, or is nil in the last.
	change *change
	seed   uint64
}

// episode is a stretch of time with one kind of weather.
type episode struct {
	ticks int
	// lag is added to the bound on delay. loss and duplication are percentages.
	lag, loss, duplication int
	// sides says which twin talks to whom, and whom a partition separates.
	sides       []bool
	partitioned bool
	// A paused validator makes no blocks. A crashed one goes down at some time in the episode, and is back
	// in the next. A muted one hears the others, and is not heard.
	paused, crashed, muted []bool
	// rebuild has the crashed restart from their blocks alone.
	rebuild bool
	// wipe has the crashed lose their data, but for the oldest kept percent.
	wipe    bool
	kept    int
	actions []action
}

type actionKind int

const (
	race actionKind = iota
	propose
	read
)

// action is what a client does. In a race, all validators get one of two or
// three rivals at once.
type action struct {
	kind actionKind
	// at is a percentage of the episode.
	at        int
	validator int
	tx        spec.Transaction
	// split says who gets the higher rival in a race.
	split    []bool
	threeWay bool
}

// indexCount is how many indexes an epoch's clients use.
const indexCount = 6

func indexNumbered(number int) spec.Index { return spec.Index(fmt.Sprintf("k%d", number)) }

// uniform draws from 0 to n-1. rapid's own integers favour small values, which
// suits sizes but would starve the rarer options here.
func uniform(t *rapid.T, n int) int {
	const bits = 7
	fraction := 0
	for range bits {
		fraction *= 2
		if rapid.Bool().Draw(t, "bit") {
			fraction++
		}
	}
	return fraction * n >> bits
}

func oneOf[T any](t *rapid.T, options ...T) T { return options[uniform(t, len(options))] }

func oneIn(t *rapid.T, n int) bool { return uniform(t, n) == n-1 }

func each[T any](count int, draw func() T) []T {
	drawn := make([]T, count)
	for at := range drawn {
		drawn[at] = draw()
	}
	return drawn
}

// Plans generates plans.
func Plans(options Options) *rapid.Generator[Plan] {
	return rapid.Custom(func(t *rapid.T) Plan {
		p := drawEpoch(t, options, 0, 8)
		hasEpochs := options.Epochs && options.Protocol == spec.Casanova && options.Schedule == spec.Live
		if hasEpochs && oneIn(t, changeOdds) {
			p.drawChange(t, options, mostChanges)
		}
		return p
	})
}

func drawEpoch(t *rapid.T, options Options, firstIndex, mostEpisodes int) Plan {
	p := Plan{committee: drawCommittee(t, options), firstIndex: firstIndex}
	size := len(p.committee.Validators)
	p.roles = drawRoles(t, p.committee, options)
	// The paper's schedule is known to stall at uneven rates (E3).
	uneven := oneIn(t, 3) && options.Schedule == spec.Live
	p.periods = each(size, func() int {
		if uneven {
			return oneOf(t, basePeriod, 12, 15, 20, 30)
		}
		return basePeriod
	})
	p.delay = oneOf(t, 1, 1, 2, 3, 6, 12)
	p.staggered, p.pacing, p.fetchByID = oneIn(t, 3), oneIn(t, 2), oneIn(t, 3)
	p.heldBlocks, p.cacheBytes = oneOf(t, 0, 8, 3, 1), oneOf(t, 0, 0, 4096, 1)
	p.checkpointBlocks = oneOf(t, 0, 0, 1, 5, 20)
	p.episodes = rapid.SliceOfN(episodes(size, firstIndex), 1, mostEpisodes).Draw(t, "episodes")
	p.afterwards = rapid.SliceOfN(actions(size, firstIndex), 0, 4).Draw(t, "afterwards")
	p.seed = rapid.Uint64().Draw(t, "seed")
	if options.Sieges {
		p.drawLimits(t)
	}
	if options.Wipes {
		p.drawWipes(t)
	}
	if options.Duels {
		p.drawDuel(t)
	}
	if options.Early && options.Protocol == spec.Casanova {
		p.early = oneOf(t, never, never, never, whenUseful, whenUseful, atRandom)
	}
	return p
}

func drawCommittee(t *rapid.T, options Options) spec.Committee {
	size := options.Validators
	if size == 0 {
		size = oneOf(t, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 1, 2, 3, 5, 5, 5, 6, 7, 7, 8, 9, 10)
	}
	if options.Faulty != nil {
		size = max(size, *options.Faulty+1)
	}
	weighted := options.Faulty == nil && oneIn(t, 4)
	validators := make([]spec.Validator, size)
	for v := range validators {
		validators[v] = spec.Validator{Name: validatorName(v), Weight: 1}
		if weighted {
			validators[v].Weight = oneOf[int64](t, 1, 1, 2, 2, 3, 5)
		}
	}
	c := spec.NewCommittee(validators...)
	if options.Faulty == nil && oneIn(t, 8) {
		c.F = int64(uniform(t, int(c.F)+1))
	}
	c.Protocol, c.Schedule = options.Protocol, options.Schedule
	c.MaxBallots = oneOf(t, c.MaxBallots, c.MaxBallots, c.MaxBallots, 2, 1)
	return c
}

// validatorName has no digits, so that a block's name is unambiguous.
func validatorName(v int) string {
	if v < 26 {
		return string(rune('A' + v))
	}
	return validatorName(v/26-1) + validatorName(v%26)
}

// drawRoles makes validators faulty while their weight fits in a drawn budget. Mostly they share one role.
func drawRoles(t *rapid.T, c spec.Committee, options Options) []role {
	size := len(c.Validators)
	roles := make([]role, size)
	anyRole := func() role {
		return oneOf(t, silent, bouncing, bouncing, twinned, twinned, arbitrary, arbitrary, undercutting)
	}
	shared, colluding := anyRole(), !oneIn(t, 3)
	budget := oneOf(t, 0, c.F/2, c.F, c.F, c.F, c.F, c.F, c.F, c.F, c.F)
	if options.Faulty != nil {
		budget = int64(*options.Faulty)
	}
	start := uniform(t, size)
	for offset := range size {
		if v := (start + size - 1 - offset) % size; c.Validators[v].Weight <= budget {
			budget -= c.Validators[v].Weight
			roles[v] = shared
			if !colluding {
				roles[v] = anyRole()
			}
		}
	}
	return roles
}

func episodes(size, firstIndex int) *rapid.Generator[episode] {
	return rapid.Custom(func(t *rapid.T) episode {
		some := func(happens bool) []bool { return each(size, func() bool { return happens && oneIn(t, 3) }) }
		return episode{
			ticks:       1 + uniform(t, 6),
			lag:         oneOf(t, 0, 0, 0, 10, 20, 30, 50, 80),
			loss:        oneOf(t, 0, 0, 0, 10, 40, 70),
			duplication: oneOf(t, 0, 0, 20),
			sides:       rapid.SliceOfN(rapid.Bool(), size, size).Draw(t, "sides"),
			partitioned: oneIn(t, 4),
			paused:      some(oneIn(t, 6)),
			crashed:     some(oneIn(t, 4)),
			muted:       some(oneIn(t, 4)),
			rebuild:     oneIn(t, 3),
			actions:     rapid.SliceOfN(actions(size, firstIndex), 0, 5).Draw(t, "actions"),
		}
	})
}

func actions(size, firstIndex int) *rapid.Generator[action] {
	// The simulated application rejects an id that ends in "!".
	letter := func(t *rapid.T) string { return oneOf(t, "x", "x", "y", "y", "z", "w!") }
	dependencies := rapid.Custom(func(t *rapid.T) spec.Dependency {
		d := spec.Dependency{Index: indexNumbered(firstIndex + uniform(t, indexCount))}
		if oneIn(t, 2) {
			d.ID = spec.TxID(string(d.Index) + letter(t))
		}
		return d
	})
	return rapid.Custom(func(t *rapid.T) action {
		a := action{
			kind:      oneOf(t, race, race, propose, propose, propose, read, read),
			at:        uniform(t, 100),
			validator: uniform(t, size),
		}
		a.tx.Index = indexNumbered(firstIndex + uniform(t, indexCount))
		switch a.kind {
		case race:
			a.split, a.threeWay = rapid.SliceOfN(rapid.Bool(), size, size).Draw(t, "split"), oneIn(t, 5)
		case propose:
			a.tx.ID = spec.TxID(string(a.tx.Index) + letter(t))
			count := oneOf(t, 0, 0, 1, 1, 1, 2)
			a.tx.After = each(count, func() spec.Dependency { return dependencies.Draw(t, "dependency") })
		}
		return a
	})
}
