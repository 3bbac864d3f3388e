package tlc

import (
	"fmt"
	"testing"

	"casanova/checker/tlc/internal/value"
	"casanova/model"
	"casanova/spec"
)

// offers has a block of validator 0 and two of validator 1 published. Then it
// prints each of many blocks, most of them invalid, and whether Publish takes it.
const offers = `
Offers == [creator : 1 .. 3, prev : SUBSET {1, 2, 3}, txs : SUBSET {x, y, Tx(4, 2, {})},
           ballots : SUBSET {Ballot(1, 0, 1), Ballot(1, 1, NoTx), Ballot(2, 0, 9), Ballot(2, -1, 4)}]
Prepare == LET id == Cardinality(blocks) + 1
           IN id <= 3 /\ Publish(id, id \div 2, {}, {}, {}, {}, FALSE) /\ UNCHANGED step
OfferSpec == StepsInit /\ [][Prepare]_<<vars, step>>
Show == Cardinality(blocks) = 3 => \A b \in Offers :
    PrintT(ToString([block |-> b, taken |-> ENABLED Publish(4, b.creator, b.prev, {}, b.txs, b.ballots, FALSE)]))`

// No search offers an invalid block, so nothing else would notice if Valid let one in.
func TestSpecAndModelTakeTheSameBlocks(t *testing.T) {
	t.Parallel()
	c := config(t, "refinement").with("Indexes = {1, 2}")
	c = c.stating("SPECIFICATION|VIEW|INVARIANT|PROPERT", "SPECIFICATION OfferSpec INVARIANT Show")
	job := extended(t, c, offers)
	name := func(id int) spec.BlockID { return spec.BlockID(fmt.Sprint("b", id)) }
	counts := map[bool]int{}
	job.Brief = true
	job.Printed = func(report value.Value) {
		universe, offer := model.NewUniverse(committeeOf(2, 1, 1)), report.Get("block")
		for id := 1; id <= 3; id++ {
			if _, err := universe.Add(&spec.Block{ID: name(id), Creator: id / 2}); err != nil {
				t.Fatal(err)
			}
		}
		b := &spec.Block{
			ID: name(4), Creator: offer.Get("creator").Int(),
			Txs: value.Map(offer.Get("txs").Items(), goTx), Ballots: value.Map(offer.Get("ballots").Items(), goBallot),
		}
		prevs := offer.Get("prev").Items()
		for _, prev := range prevs {
			b.Prev = name(prev.Int())
		}
		// A block in Go has no room for a second prev.
		_, err := universe.Add(b)
		valid := err == nil && len(prevs) <= 1
		counts[valid]++
		if valid != report.Get("taken").Bool() {
			t.Errorf("the model's error is %v, and TLC says %s", err, report)
		}
	}
	runJob(t, job)
	if counts[true] == 0 || counts[true]+counts[false] != 3*8*8*16 {
		t.Errorf("%d valid and %d invalid blocks are compared", counts[true], counts[false])
	}
}
