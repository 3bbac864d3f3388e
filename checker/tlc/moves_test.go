package tlc

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// antichains returns the leaves of each DAG within a universe.
func antichains(u *model.Universe) [][]spec.BlockID {
	found := [][]spec.BlockID{nil}
	for b := range u.Blocks(u.All()) {
		for _, leaves := range found {
			if !slices.ContainsFunc(leaves, func(id spec.BlockID) bool { return b.Past().Has(u.Block(id)) }) {
				found = append(found, append(slices.Clone(leaves), b.ID))
			}
		}
	}
	return found
}

func pastOf(u *model.Universe, leaves []spec.BlockID) (d model.DAG) {
	for _, id := range leaves {
		d = d.Union(u.Block(id).Past())
	}
	return d
}

func atMostOne[T any](items []T) [][]T {
	return append(slices.Collect(slices.Chunk(items, 1)), nil)
}

// flags is Flags of DagBounds.tla.
func (e explorer) flags(blocks int) []bool {
	if blocks < e.timedFirst {
		return []bool{false}
	}
	return []bool{false, true}
}

// catchUps is CatchUp of DagBounds.tla.
func (e explorer) catchUps(v int, dags [][]spec.BlockID, early bool) (moves []move) {
	for _, leaves := range dags {
		for _, txs := range atMostOne(e.transactions) {
			moves = append(moves, func(c *harness) {
				c.catchUp(v, pastOf(c.universe, leaves))
				for _, tx := range txs {
					c.submit(v, tx)
				}
				c.makeBlock(v, early)
			})
		}
	}
	return moves
}

// forgeries is Forgery of DagBounds.tla, with ForgedRounds = {0}.
func (e explorer) forgeries(z int, u *model.Universe, early bool) (moves []move) {
	var ballots []spec.Ballot
	for _, tx := range e.transactions {
		ballots = append(ballots, spec.Ballot{Index: tx.Index, Tx: tx.ID})
	}
	for _, i := range e.indexes {
		ballots = append(ballots, spec.Ballot{Index: i})
	}
	for _, leaves := range antichains(u) {
		prevs := []spec.BlockID{""}
		for b := range u.Blocks(pastOf(u, leaves)) {
			if b.Creator == z {
				prevs = append(prevs, b.ID)
			}
		}
		for _, prev := range prevs {
			parents := slices.DeleteFunc(slices.Clone(leaves), func(id spec.BlockID) bool { return id == prev })
			for _, txs := range atMostOne(e.transactions) {
				for _, cast := range atMostOne(ballots) {
					moves = append(moves, func(c *harness) {
						c.forge(spec.Block{
							Creator: z, Prev: prev, Parents: parents, Txs: txs, Ballots: cast, Early: early,
						})
					})
				}
			}
		}
	}
	return moves
}
