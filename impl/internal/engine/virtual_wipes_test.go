package engine

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/internal/home"
	"casanova/spec"
)

// loss is a way of losing data. It is given the disk and the mark of some time ago.
type loss struct {
	name string
	// noticed losses are safe in any weather. The others are safe only while every peer answers.
	noticed bool
	suffer  func(m *machine, oldDisk *vfs.MemFS, oldMark home.Mark)
}

var losses = []loss{
	{"the data is gone", true, func(m *machine, _ *vfs.MemFS, _ home.Mark) { m.disk = vfs.NewCrashableMem() }},
	{"the data is old", true, func(m *machine, disk *vfs.MemFS, _ home.Mark) { m.disk = disk }},
	{"a backup is restored", true, func(m *machine, disk *vfs.MemFS, _ home.Mark) {
		m.disk, m.savedMark = disk, home.Mark{Restoring: true}
	}},
	{"a snapshot is put back", false, func(m *machine, disk *vfs.MemFS, mark home.Mark) {
		m.disk, m.savedMark = disk, mark
	}},
	{"only the key is left", false, func(m *machine, _ *vfs.MemFS, _ home.Mark) {
		m.disk, m.savedMark = vfs.NewCrashableMem(), home.Mark{}
	}},
}

func (c *cluster) race() {
	key := fmt.Sprint("key", len(c.writes))
	for _, m := range c.machines {
		c.put(m, key, fmt.Sprint(c.random.IntN(3)), 1)
	}
}

// lose has a validator suffer a loss at a random moment of a race, and reports whether it had a conflict open.
func (c *cluster) lose(l loss) (inConflict bool) {
	m := c.anyMachine()
	oldDisk, oldMark := m.disk.CrashClone(vfs.CrashCloneCfg{}), m.savedMark
	c.race()
	c.run(c.upTo(2 * c.delay))
	partition := func() {
		if sides := c.random.Uint64(); l.noticed {
			c.apart = func(a, b int) bool { return sides>>a&1 != sides>>b&1 }
		}
	}
	partition()
	c.run(c.upTo(time.Duration(1+c.random.IntN(3)*10) * c.interval))
	inConflict = m.core.Contested()
	c.stop(m)
	l.suffer(m, oldDisk, oldMark)
	// The peers that have its last block may now be out of reach, for longer than a start waits.
	partition()
	c.start(m)
	for range 3 {
		c.race()
		c.run(c.upTo(3 * greetingTimeout / 2))
		if l.noticed && c.chance(30) {
			c.stop(m)
			c.start(m)
		}
	}
	c.apart = nil
	c.awaitWrites(2 * time.Minute)
	c.runUntil("it signs again, after "+l.name, time.Minute, func() bool { return m.unavailable() == nil })
	c.load(2*silence, 4)
	return inConflict
}

// checkNobodyVotesTwice reads the ballots of each chain in one validator's DAG.
func (c *cluster) checkNobodyVotesTwice() {
	type voter struct {
		creator int
		index   spec.Index
	}
	latest, dag := map[voter]spec.Ballot{}, c.machines[0].core
	for number := range dag.Height() {
		b := dag.Block(number)
		for _, ballot := range b.Ballots {
			who := voter{b.Creator, ballot.Index}
			old, found := latest[who]
			if found && (ballot.Round < old.Round || ballot.Round == old.Round && old.Tx != "") {
				c.Fatalf("v%d casts %+v after %+v", b.Creator, ballot, old)
			}
			latest[who] = ballot
		}
	}
}

func TestVirtualNobodySignsOrVotesTwiceAfterLosingData(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, seed uint64) {
		s := setting{size: []int{4, 4, 7}[seed%3], seed: seed, bandwidth: 1 << 30, interval: 100 * time.Millisecond}
		s.delay = []time.Duration{5, 60}[seed%2] * time.Millisecond
		s.jitter = s.delay
		c := newCluster(t, s)
		var inConflict []bool
		for _, at := range c.random.Perm(2 * len(losses)) {
			inConflict = append(inConflict, c.lose(losses[at%len(losses)]))
			c.checkAgreement()
		}
		c.checkNobodyVotesTwice()
		if !slices.Contains(inConflict, true) {
			t.Error("no loss came in the middle of a conflict")
		}
	})
}
