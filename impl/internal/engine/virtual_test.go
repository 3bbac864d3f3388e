package engine

import (
	"cmp"
	"container/heap"
	"context"
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/app"
	"casanova/impl/app/register"
	"casanova/impl/internal/faulty"
	"casanova/impl/internal/home"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// The files virtual_*_test.go run whole engines together, with their stores and
// signatures, on one goroutine and in virtual time. A seed fixes a run. Only the
// sockets and the loops of Run, Follow and Serve are stood in for.

// What a turn costs in virtual time, on a machine of speed 1.
const (
	turnCost  = 20 * time.Microsecond
	syncCost  = time.Millisecond
	touchCost = 300 * time.Nanosecond
)

// setting describes a committee and its network.
type setting struct {
	size     int
	protocol spec.Protocol
	// format is the wire format, or 0 for the newest.
	format int
	// kind is what the last f validators do, or empty if they are correct.
	kind            string
	interval, delay time.Duration
	// jitter is added to the delay of each link, at random.
	jitter time.Duration
	// regions, if set, has the delays between places, which the validators take in turn.
	regions [][]time.Duration
	// bandwidth is what a validator can send each second, in bytes.
	bandwidth int
	seed      uint64
}

func loopback(size int, kind string) setting {
	return setting{
		size: size, kind: kind, interval: 25 * time.Millisecond, delay: 100 * time.Microsecond, bandwidth: 1 << 30,
	}
}

func wideArea(size int, kind string) setting {
	return setting{
		size: size, kind: kind, interval: 250 * time.Millisecond, delay: 200 * time.Millisecond, bandwidth: 12 << 20,
	}
}

type cluster struct {
	testing.TB
	setting
	config Config
	codec  *signed.Codec
	random *rand.Rand
	now    time.Duration
	agenda agenda

	// machines has the correct validators, which are the first.
	machines  []*machine
	coalition *faulty.Coalition
	members   map[int]ed25519.PrivateKey
	// conns is by follower and server.
	conns  map[[2]int]*connection
	delays map[[2]int]time.Duration
	// sendingUntil is when each validator's uplink is free.
	sendingUntil []time.Duration
	weather
	writes []*write
}

// machine runs one engine.
type machine struct {
	*Engine   // nil while it is down
	self      int
	disk      *vfs.MemFS
	savedMark home.Mark
	// slowness multiplies the cost of its turns.
	slowness int
	inputs   []func()
	// A turn's results leave at busyUntil. turnAt is the next turn that is on the
	// agenda, and wakeAt the engine's timer, or 0 for none.
	busyUntil, turnAt, wakeAt time.Duration
	waiting                   []*write
}

var startOfTime = time.Unix(1_000_000_000, 0)

func newCluster(t testing.TB, s setting) *cluster {
	c := &cluster{
		TB: t, setting: s, random: rand.New(rand.NewPCG(s.seed, 0)), now: time.Millisecond,
		conns: map[[2]int]*connection{}, delays: map[[2]int]time.Duration{},
		members: map[int]ed25519.PrivateKey{}, sendingUntil: make([]time.Duration, s.size),
		weather: weather{cuts: map[peer.Kind]int{}},
	}
	for v := range s.size {
		for other := range v {
			delay := s.delay + c.upTo(s.jitter)
			if s.regions != nil {
				delay += s.regions[v%len(s.regions)][other%len(s.regions)]
			}
			c.delays[[2]int{v, other}], c.delays[[2]int{other, v}] = delay, delay
		}
	}
	application, _ := register.New(app.NetworkID{}, nil)
	committee := firstEpoch(s.size)
	committee.Protocol, committee.WireFormat = s.protocol, cmp.Or(s.format, signed.NewestFormat)
	c.codec = committee.Codec(application)
	c.config = Config{
		Genesis: committee, App: application,
		Interval: s.interval, Log: slog.New(slog.DiscardHandler), CheckpointLoad: 1 << 15,
		Now: func() time.Time { return startOfTime.Add(c.now) },
	}
	for v := range s.size {
		if s.kind != "" && v >= s.size-int(committee.F) {
			c.members[v] = keyOf(v)
		} else {
			c.machines = append(c.machines, &machine{self: v, disk: vfs.NewCrashableMem(), slowness: 1})
		}
	}
	for _, m := range c.machines {
		c.start(m)
	}
	t.Cleanup(func() {
		for _, m := range c.machines {
			c.stop(m)
		}
	})
	c.runUntil("all are ready", time.Minute, func() bool {
		return !slices.ContainsFunc(c.machines, func(m *machine) bool { return m.unavailable() != nil })
	})
	return c
}

func (c *cluster) upTo(limit time.Duration) time.Duration {
	return time.Duration(c.random.Int64N(int64(limit) + 1))
}

func (c *cluster) must(err error) {
	c.Helper()
	if err != nil {
		c.Fatalf("at %v: %v", c.now, err)
	}
}

func (c *cluster) start(m *machine) {
	config := c.config
	config.Key = keyOf(m.self)
	config.Mark, config.SaveMark = m.savedMark, func(mark home.Mark) error {
		m.savedMark = mark
		return nil
	}
	var err error
	config.Store, err = store.Open(store.Options{FS: m.disk, Dir: "data", TxID: c.codec.TxID, Small: true})
	c.must(err)
	m.Engine, err = Open(config)
	c.must(err)
	for other := range c.size {
		if other != m.self {
			c.dial(m.self, other, firstRedial)
		}
	}
	c.poke(m, c.now)
}

// stop is a loss of power. Its clients try again elsewhere.
func (c *cluster) stop(m *machine) {
	if m.Engine == nil {
		return
	}
	disk := m.disk.CrashClone(vfs.CrashCloneCfg{})
	m.config.Store.Close()
	waiting := m.waiting
	m.Engine, m.disk, m.inputs, m.waiting, m.wakeAt = nil, disk, nil, nil, 0
	for other := range c.size {
		c.cut(c.conns[[2]int{m.self, other}])
		c.cut(c.conns[[2]int{other, m.self}])
	}
	for _, w := range waiting {
		c.retry(w)
	}
}

func (c *cluster) post(m *machine, input func()) {
	m.inputs = append(m.inputs, input)
	c.poke(m, c.now)
}

// poke sees to it that a machine looks for work by a time, or as soon as it is free.
func (c *cluster) poke(m *machine, at time.Duration) {
	at = max(at, m.busyUntil, c.now)
	if m.turnAt != 0 && m.turnAt <= at {
		return
	}
	m.turnAt = at
	c.at(at, func() {
		if m.turnAt == at {
			m.turnAt = 0
			c.step(m)
		}
	})
}

// step is one pass of Run's loop, after the connections' goroutines have run.
func (c *cluster) step(m *machine) {
	if m.Engine == nil {
		return
	}
	touched, syncs := m.core.Touched(), m.counters.Syncs
	m.now = c.config.Now()
	cost := c.readConnections(m)
	if len(m.inputs) > 0 || m.wakeAt != 0 && m.wakeAt <= c.now {
		for _, input := range m.inputs {
			input()
		}
		m.inputs = nil
		wake, err := m.endTurn()
		c.must(err)
		m.wakeAt = 0
		if !wake.IsZero() {
			m.wakeAt = max(wake.Sub(startOfTime), c.now)
		}
		cost += turnCost + syncCost*time.Duration(m.counters.Syncs-syncs)
	}
	cost += touchCost * time.Duration(m.core.Touched()-touched)
	m.busyUntil = c.now + cost*time.Duration(m.slowness)
	c.writeConnections(m)
	c.collectReplies(m)
	if m.wakeAt != 0 {
		c.poke(m, m.wakeAt)
	}
}

func runAtOnce(_ context.Context, look func()) error {
	look()
	return nil
}

type appointment struct {
	at    time.Duration
	order int
	do    func()
}

type agenda struct {
	items []appointment
	made  int
}

func (a *agenda) Len() int      { return len(a.items) }
func (a *agenda) Swap(i, j int) { a.items[i], a.items[j] = a.items[j], a.items[i] }
func (a *agenda) Push(item any) { a.items = append(a.items, item.(appointment)) }

func (a *agenda) Less(i, j int) bool {
	x, y := a.items[i], a.items[j]
	return x.at < y.at || x.at == y.at && x.order < y.order
}

func (a *agenda) Pop() any {
	last := a.items[len(a.items)-1]
	a.items = a.items[:len(a.items)-1]
	return last
}

func (c *cluster) at(when time.Duration, do func()) {
	c.agenda.made++
	heap.Push(&c.agenda, appointment{when, c.agenda.made, do})
}

func (c *cluster) run(span time.Duration) {
	end := c.now + span
	for c.agenda.Len() > 0 && c.agenda.items[0].at <= end {
		next := heap.Pop(&c.agenda).(appointment)
		c.now = max(c.now, next.at)
		next.do()
	}
	c.now = end
}

// runUntil returns how long it took.
func (c *cluster) runUntil(what string, patience time.Duration, holds func() bool) time.Duration {
	c.Helper()
	began := c.now
	for !holds() {
		if c.now-began > patience {
			c.Fatalf("after %v it is still not so that %s\n%s", patience, what, c.describe())
		}
		c.run(10 * time.Millisecond)
	}
	return c.now - began
}

func (c *cluster) describe() (text string) {
	for _, m := range c.machines {
		if m.Engine != nil {
			s := m.status()
			text += fmt.Sprintf("v%d: %d blocks, %d undecided, %d unanswered, %v;",
				m.self, s.Blocks, s.Undecided, m.core.Unanswered(), s.Unavailable)
			for v, p := range s.Peers {
				if p.Held > 0 || len(p.Throttled) > 0 || !p.Connected {
					text += fmt.Sprintf(" v%d holds %d %v %s;", v, p.Held, p.Throttled, p.Trouble)
				}
			}
			text += "\n"
		}
	}
	return text
}
