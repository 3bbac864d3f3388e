package sim

import (
	"casanova/model"
	"casanova/spec"
)

// twins runs each of its validators twice under one key. Each copy follows the
// protocol, and talks to one side of the network.
type twins struct {
	indifferent
	*simulation
	copies []*twin
}

type twin struct {
	model.Validator
	self int
	side bool
}

func (s *simulation) newTwins(members []int) *twins {
	t := &twins{simulation: s}
	for _, v := range members {
		for _, side := range []bool{false, true} {
			c := &twin{s.universe.NewValidator(v), v, side}
			t.copies = append(t.copies, c)
			s.every(v, func() { t.tickCopy(c) })
		}
	}
	return t
}

func (t *twins) tickCopy(c *twin) {
	if c.Idle() {
		return
	}
	b := c.MakeBlock(t.newForgedID(c.self), t.drawEarly())
	t.forge(b.Block)
	for _, to := range t.correct {
		if t.weather.sides[to] == c.side {
			t.sendBlock(c.self, to, b.ID)
		}
	}
	for _, other := range t.copies {
		if other.side == c.side {
			t.learn(&other.Validator, b)
		}
	}
}

func (t *twins) overhear(from int, b *model.Block) {
	for _, c := range t.copies {
		if !t.weather.partitioned || t.weather.sides[from] == c.side {
			t.transmit(func() { t.learn(&c.Validator, b) })
		}
	}
}

func (t *twins) hearRivals(lower, higher spec.Transaction) {
	for _, c := range t.copies {
		if c.side {
			c.ReceiveEvent(higher)
		} else {
			c.ReceiveEvent(lower)
		}
	}
}
