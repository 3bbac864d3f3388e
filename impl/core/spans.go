package core

import (
	"cmp"
	"iter"
	"slices"
)

// span is the numbers from first to last.
type span struct{ first, last uint64 }

// spans is a set of numbers. The spans are in order, with gaps between them.
// Sets share memory, so no operation changes one.
type spans []span

func (s spans) has(number uint64) bool {
	at, _ := slices.BinarySearchFunc(s, number, func(s span, number uint64) int { return cmp.Compare(s.last, number) })
	return at < len(s) && s[at].first <= number
}

// all yields the members in rising order.
func (s spans) all() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for _, part := range s {
			for number := part.first; number <= part.last; number++ {
				if !yield(number) {
					return
				}
			}
		}
	}
}

func (s spans) with(number uint64) spans { return unite(append(slices.Clone(s), span{number, number})) }

func (s spans) union(other spans) spans {
	if len(other) == 0 || slices.Equal(s, other) {
		return s
	}
	return unite(slices.Concat(s, other))
}

// unite makes a set of spans that may overlap and be in any order. It overwrites them.
func unite(parts []span) spans {
	slices.SortFunc(parts, func(a, b span) int { return cmp.Compare(a.first, b.first) })
	united := parts[:0]
	for _, part := range parts {
		if end := len(united) - 1; end >= 0 && part.first <= united[end].last+1 {
			united[end].last = max(united[end].last, part.last)
		} else {
			united = append(united, part)
		}
	}
	return slices.Clone(united)
}

func (s spans) minus(other spans) (rest spans) {
	for _, part := range s {
		for len(other) > 0 && other[0].last < part.first {
			other = other[1:]
		}
		for _, cut := range other {
			if cut.first > part.last {
				break
			}
			if cut.first > part.first {
				rest = append(rest, span{part.first, cut.first - 1})
			}
			part.first = cut.last + 1
		}
		if part.first <= part.last {
			rest = append(rest, part)
		}
	}
	return rest
}
