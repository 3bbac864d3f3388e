package model

import (
	"math/rand/v2"
	"testing"
)

func TestDAGsBehaveAsSets(t *testing.T) {
	const size = 200
	random := rand.New(rand.NewPCG(1, 1))
	draw := func() (d DAG, members [size]bool) {
		for range random.IntN(4) {
			number := []int{0, 63, 64, 127, 128, 199}[random.IntN(6)]
			d, members[number] = d.with(&Block{number: number}), true
		}
		return d, members
	}
	for range 1000 {
		a, inA := draw()
		b, inB := draw()
		union, contains := a.Union(b), true
		for number := range size {
			block := &Block{number: number}
			if a.Has(block) != inA[number] || b.Has(block) != inB[number] ||
				union.Has(block) != (inA[number] || inB[number]) {
				t.Fatalf("block %d in %x, %x and their union %x", number, a, b, union)
			}
			contains = contains && (inA[number] || !inB[number])
		}
		if a.Contains(b) != contains {
			t.Fatalf("%x contains %x: %t", a, b, !contains)
		}
	}
}
