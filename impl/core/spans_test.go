package core

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func spansOf(bits uint32) (s spans) {
	for number := range uint64(32) {
		if bits>>number&1 == 1 {
			s = s.with(number + 1)
		}
	}
	return s
}

func TestSpansAreSets(t *testing.T) {
	threeOfFour := weights{of: []int64{1, 1, 1, 1}, ftm: 3}
	rapid.Check(t, func(t *rapid.T) {
		bits := rapid.SliceOfN(rapid.Uint32(), 4, 4).Draw(t, "sets")
		w, x, y, z := bits[0], bits[1], bits[2], bits[3]
		for name, c := range map[string][2]spans{
			"union": {spansOf(x).union(spansOf(y)), spansOf(x | y)},
			"minus": {spansOf(x).minus(spansOf(y)), spansOf(x &^ y)},
			"common": {threeOfFour.sharedByQuorum([]spans{
				spansOf(w), spansOf(x), spansOf(y), spansOf(z),
			}), spansOf(w&x&(y|z) | y&z&(w|x))},
		} {
			if !slices.Equal(c[0], c[1]) {
				t.Fatalf("%s gives %v, and not %v", name, c[0], c[1])
			}
		}
		for number := range uint64(34) {
			want := number > 0 && uint64(x)>>(number-1)&1 == 1
			if spansOf(x).has(number) != want || slices.Contains(slices.Collect(spansOf(x).all()), number) != want {
				t.Fatalf("%v has %d: %v", spansOf(x), number, !want)
			}
		}
	})
}
