package engine

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"casanova/impl/app/register"
	"casanova/spec"
)

// write is a client's request. It is repeated until it is answered.
type write struct {
	txs         []spec.Transaction
	began, took time.Duration
	refusals    int
	attempt     *submission
}

// put writes count keys, with values of a size.
func (c *cluster) put(m *machine, key, value string, count int) *write {
	var data [][]byte
	for number := range count {
		tx, _ := register.Encode(fmt.Sprint(key, "/", number), []byte(value))
		data = append(data, tx)
	}
	txs, err := c.codec.Transactions(data)
	c.must(err)
	w := &write{txs: txs, began: c.now}
	c.writes = append(c.writes, w)
	c.offer(m, w)
	return w
}

func (c *cluster) offer(m *machine, w *write) {
	if m.Engine == nil {
		c.retry(w)
		return
	}
	w.attempt = &submission{
		txs: w.txs, results: make([]Result, len(w.txs)), wait: ForOutcome, done: make(chan struct{}),
	}
	m.waiting = append(m.waiting, w)
	attempt := w.attempt
	c.post(m, func() { m.submit(attempt) })
}

func (c *cluster) anyMachine() *machine { return c.machines[c.random.IntN(len(c.machines))] }

func (c *cluster) retry(w *write) {
	w.refusals++
	c.at(c.now+100*time.Millisecond, func() { c.offer(c.anyMachine(), w) })
}

func (c *cluster) collectReplies(m *machine) {
	m.waiting = slices.DeleteFunc(m.waiting, func(w *write) bool {
		if !isDone(w.attempt.done) {
			return false
		}
		if slices.ContainsFunc(w.attempt.results, func(r Result) bool { return r.Refusal != nil }) {
			c.retry(w)
		} else {
			w.took = m.busyUntil - w.began
		}
		return true
	})
}

// load offers single writes at even steps, and waits for them all.
func (c *cluster) load(span time.Duration, count int) []*write {
	c.Helper()
	first := len(c.writes)
	for range count {
		c.put(c.anyMachine(), fmt.Sprint("key", len(c.writes)), strings.Repeat("v", 100), 1)
		c.run(span / time.Duration(count))
	}
	c.awaitWrites(time.Minute)
	return c.writes[first:]
}

func (c *cluster) awaitWrites(patience time.Duration) time.Duration {
	c.Helper()
	return c.runUntil("every write is answered", patience, func() bool {
		return !slices.ContainsFunc(c.writes, func(w *write) bool { return w.took == 0 })
	})
}

func median(writes []*write) time.Duration { return percentile(writes, 50) }

func percentile(writes []*write, percent int) time.Duration {
	var times []time.Duration
	for _, w := range writes {
		times = append(times, w.took)
	}
	slices.Sort(times)
	return times[len(times)*percent/100]
}

// checkAgreement waits until every validator has decided what the clients were told.
func (c *cluster) checkAgreement() {
	c.Helper()
	for _, m := range c.machines {
		for _, w := range c.writes {
			for _, told := range w.attempt.results {
				i := told.Winner.Index
				c.runUntil("all have decided "+string(i), time.Minute, func() bool { return m.core.Status(i).Decided })
				if winner := m.core.Status(i).Decision.Tx; winner != told.Winner.ID {
					c.Fatalf("v%d decides %x for %s, and a client was told %x", m.self, winner, i, told.Winner.ID)
				}
			}
		}
		for _, other := range c.machines {
			if m.peers[other.self].proof != nil {
				c.Fatalf("v%d convicts the correct v%d", m.self, other.self)
			}
		}
	}
}

// throttled lists who of some validators has ever been throttled by a correct one, and why.
func (c *cluster) throttled(from, to int) (found []string) {
	for _, m := range c.machines {
		for v, p := range m.status().Peers[from:to] {
			for _, reason := range Throttles {
				if p.ThrottledSeconds[reason] > 0 {
					found = append(found, fmt.Sprintf("v%d: %s", from+v, reason))
				}
			}
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

func (c *cluster) checkNoCorrectIsThrottled() {
	c.Helper()
	if throttled := c.throttled(0, len(c.machines)); len(throttled) > 0 {
		c.Errorf("correct validators were throttled: %v", throttled)
	}
}

// costOfWrites is the records that the cores touch for each of some writes.
func (c *cluster) costOfWrites() uint64 {
	touched := func() (sum uint64) {
		for _, m := range c.machines {
			sum += m.core.Touched()
		}
		return sum
	}
	const writes = 10
	before := touched()
	c.load(writes*(50*time.Millisecond+6*c.delay), writes)
	return (touched() - before) / writes
}
