package core

import (
	"math/rand/v2"
	"testing"
)

// Enough keys that some share the bits of their hash that a slot keeps.
func TestAChangeSetIsAMapThatKeepsItsOrder(t *testing.T) {
	var set changeSet[int, int]
	random := rand.New(rand.NewPCG(1, 2))
	for _, keys := range []int{3, 400_000, 100} {
		want, order := map[int]int{}, []int{}
		for step := range 2 * keys {
			key := random.IntN(keys)
			value, present := want[key]
			if got := set.find(hashOf(key), key); present != (got != nil) || present && got.value != value {
				t.Fatalf("key %d has %v, and not %d", key, got, value)
			}
			want[key] = step
			if !present {
				order = append(order, key)
			}
			set.set(change[int, int]{key, step, true})
		}
		for at, key := range order {
			if len(set.list) != len(order) || set.list[at].key != key {
				t.Fatalf("change %d of %d is not for key %d", at, len(set.list), key)
			}
		}
		set.reset()
	}
}
