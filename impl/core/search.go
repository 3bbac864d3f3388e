package core

import "casanova/spec"

// search collects the shunned ancestors of a held block among the held blocks. It
// resumes as blocks arrive, so each of their parents is looked at only once.
type search struct {
	target *heldBlock
	found  map[spec.BlockID]*heldBlock
	bytes  int
	// lacking are the other ancestors that it has reached, and that the DAG lacks.
	lacking map[spec.BlockID]bool
}

func (c *Core) startSearch(target *heldBlock) *search {
	s := &search{target: target, found: map[spec.BlockID]*heldBlock{}, lacking: map[spec.BlockID]bool{}}
	c.searchFrom(s, target.block.AllParents())
	return s
}

func (c *Core) searchFrom(s *search, start []spec.BlockID) {
	for lists := [][]spec.BlockID{start}; len(lists) > 0; lists = lists[1:] {
		for _, id := range lists[0] {
			c.tables.touched++
			switch held := c.held.byID[id]; {
			case s.found[id] != nil:
			case held != nil && !c.trusted(held.block.Creator):
				delete(s.lacking, id)
				s.found[id], s.bytes = held, s.bytes+held.bytes
				lists = append(lists, held.block.AllParents())
			case !c.graph.has(id):
				s.lacking[id] = true
			}
		}
	}
}

func (s *search) forget(id spec.BlockID) {
	if held := s.found[id]; held != nil {
		delete(s.found, id)
		s.bytes -= held.bytes
	}
}

// inOrder returns the blocks found, parents first.
func (s *search) inOrder() (blocks []*heldBlock) {
	listed := map[spec.BlockID]bool{}
	var visit func(*spec.Block)
	visit = func(b *spec.Block) {
		for _, id := range b.AllParents() {
			if parent := s.found[id]; parent != nil && !listed[id] {
				listed[id] = true
				visit(parent.block)
				blocks = append(blocks, parent)
			}
		}
	}
	visit(s.target.block)
	return blocks
}

func (c *Core) noteHeld(held *heldBlock) {
	for v := range c.sponsors {
		if s := c.sponsors[v].search; s != nil && s.lacking[held.block.ID] {
			c.searchFrom(s, []spec.BlockID{held.block.ID})
		}
	}
}

func (c *Core) noteAdded(id spec.BlockID) {
	for v := range c.sponsors {
		if s := c.sponsors[v].search; s != nil {
			delete(s.lacking, id)
			s.forget(id)
		}
	}
}

func (c *Core) noteEvicted(id spec.BlockID) {
	for v := range c.sponsors {
		switch s := c.sponsors[v].search; {
		case s == nil:
		case s.target.block.ID == id:
			c.sponsors[v].search, c.sponsors[v].throttled = nil, ""
		case s.found[id] != nil:
			s.forget(id)
			s.lacking[id] = true
		}
	}
}

// restartSearches is called after a conviction, since the culprit's blocks now need a sponsor too.
func (c *Core) restartSearches() {
	for v := range c.sponsors {
		c.sponsors[v].search = nil
	}
}
