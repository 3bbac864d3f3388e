package sim

import (
	"fmt"
	"slices"

	"casanova/checker/internal/world"
	"casanova/spec"
)

// Few transactions miss a cut by chance, and fewer still depend on one that does. A latecomer is a
// client that brings both about: it comes to a validator that has decided the change or is cut off.

// maybeSendLatecomer may send a latecomer to a validator. It is called when blocks have been added there.
func (s *simulation) maybeSendLatecomer(v int) {
	isLate := s.world.Phase(v) >= world.Closing || s.deaf[v]
	if len(s.late) == s.change.latecomers || !isLate || !s.chance(15) {
		return
	}
	i := spec.Index(fmt.Sprintf("late%d-%d", s.epoch, len(s.late)))
	tx := spec.Transaction{ID: spec.TxID(i) + "x", Index: i}
	if followed, found := s.newestUndecided(v); found {
		tx.After = []spec.Dependency{{Index: followed.Index, ID: pick(s, []spec.TxID{"", followed.ID})}}
	}
	s.late = append(s.late, tx)
	s.after(0, func() { s.submit(v, tx) })
}

// newestUndecided is the transaction of a validator's DAG that is the likeliest to miss the cut.
func (s *simulation) newestUndecided(v int) (tx spec.Transaction, found bool) {
	for _, b := range slices.Backward(slices.Collect(s.universe.Blocks(s.world.Model(v).DAG()))) {
		for _, tx := range b.Txs {
			if !tx.Index.IsReserved() && !s.world.Decided(tx.Index) {
				return tx, true
			}
		}
	}
	return tx, false
}
