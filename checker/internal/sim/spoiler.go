package sim

import (
	"fmt"
	"slices"

	"casanova/model"
	"casanova/spec"
)

// spoiler attacks the end of an epoch, and otherwise follows the rules. A lingering spoiler takes in no
// block that would close it, so it goes on voting and observing. A miscutting one offers cuts that are
// too early, out of its view or malformed, and other things that are void.
type spoiler struct {
	*simulation
	self  int
	model model.Validator
}

func (s *simulation) newSpoiler(v int) *spoiler { return &spoiler{s, v, s.universe.NewValidator(v)} }

func (z *spoiler) tick() {
	z.listen()
	if z.chance(30) {
		// Some are of the next epoch's indexes, so that there is always one to carry.
		i := indexNumbered(z.firstIndex + z.random.IntN(indexShift+indexCount))
		z.model.ReceiveEvent(z.define(spec.Transaction{ID: spec.TxID(i) + "v", Index: i}))
	}
	b := z.model.Draft(z.newForgedID(z.self), z.drawEarly())
	if b.Prev == "" && z.chance(50) {
		b.Txs = append(b.Txs, z.waiters()...)
	}
	if z.roles[z.self] == miscutting {
		z.spoil(b)
	}
	z.forge(b)
	if z.world.Halt() != nil {
		return
	}
	z.model.Extend(b)
	z.sendToSome(z.self, b.ID)
}

// waiters returns transactions whose outcomes cannot be known in this epoch. The first depends on an
// index of the next epoch. Any others depend on the cut, and are more than a core may wake with its
// last blocks.
func (z *spoiler) waiters() (txs []spec.Transaction) {
	awaited := indexNumbered(z.firstIndex + indexShift + z.random.IntN(indexCount))
	for number := range pick(z.simulation, []int{1, 1, 7}) {
		i := spec.Index(fmt.Sprintf("waiter%d-%d", z.epoch, number))
		tx := spec.Transaction{ID: spec.TxID(i) + "v", Index: i, After: []spec.Dependency{{Index: awaited}}}
		txs = append(txs, z.define(tx))
		awaited = spec.CutIndex(z.epoch)
	}
	return txs
}

// listen takes in most of the correct validators' latest blocks.
func (z *spoiler) listen() {
	for _, v := range z.correct {
		newest := z.world.Model(v).Last()
		if newest == nil || z.chance(20) {
			continue
		}
		if z.roles[z.self] == lingering && z.mightClose(z.model.DAG().Union(newest.Past())) {
			continue
		}
		z.learn(&z.model, newest)
	}
}

// mightClose reports whether a block with this view would decide the change, if it observed too.
func (z *spoiler) mightClose(view model.DAG) bool {
	change := spec.ChangeIndex(z.epoch)
	return slices.ContainsFunc(z.universe.Quorums(view, change), func(vote model.Vote) bool {
		observers := z.universe.Observers(view, change, vote)
		observers[z.self] = true
		return model.Weight(z.committee, observers) >= model.FTM(z.committee)
	})
}

func (z *spoiler) spoil(b *spec.Block) {
	change, cut := spec.ChangeIndex(z.epoch), spec.CutIndex(z.epoch)
	if tx, found := z.badTransaction(); found {
		b.Txs = slices.DeleteFunc(b.Txs, func(other spec.Transaction) bool { return other.Index == tx.Index })
		b.Txs = append(b.Txs, tx)
	}
	if z.chance(25) {
		i := pick(z.simulation, []spec.Index{change, cut, spec.CutIndex(z.epoch + 1), indexNumbered(0)})
		tx := pick(z.simulation, append(z.universe.Alts(z.universe.All(), i), "", "unknown"))
		b.Ballots = slices.DeleteFunc(b.Ballots, func(other spec.Ballot) bool { return other.Index == i })
		b.Ballots = append(b.Ballots, spec.Ballot{Index: i, Round: z.random.IntN(3), Tx: tx})
	}
}

func (z *spoiler) badTransaction() (tx spec.Transaction, found bool) {
	cut, named := spec.CutIndex(z.epoch), z.world.Model(pick(z.simulation, z.correct)).Last()
	switch {
	case z.universe.Closed(named) && z.chance(70), named != nil && z.chance(10):
		// This cut is void unless the view has the named block, and enough have closed in that block's past.
		tx = spec.Transaction{ID: spec.TxID(named.ID), Index: cut}
	case z.universe.Closed(z.model.Last()) && z.chance(50):
		// A cut may have neither dependencies nor data.
		tx = spec.Transaction{ID: spec.TxID(z.model.Last().ID), Index: cut}
		if z.chance(50) {
			tx.After = []spec.Dependency{{Index: z.randomIndex()}}
		} else {
			tx.Data = []byte("data")
		}
	case z.chance(10):
		tx = spec.Transaction{ID: spec.TxID(z.newForgedID(z.self)) + "-early", Index: spec.ChangeIndex(z.epoch + 1)}
	case z.firstIndex > 0 && z.chance(20):
		// An earlier epoch may have settled this index.
		i := indexNumbered(z.random.IntN(z.firstIndex))
		tx = spec.Transaction{ID: spec.TxID(i) + "a", Index: i}
	default:
		return tx, false
	}
	return z.define(tx), true
}
