package disguise

import (
	"math/rand/v2"
	"slices"
)

// spelling rewrites names without changing their order. It looks at the byte at position. If that is
// the nth from first on, it is replaced by first and the nth of the endings, which are sorted. With
// position 1, first '0' and the endings "A" and "B", k0 becomes k0A and k1 becomes k0B. The zero value
// changes nothing.
type spelling struct {
	position int
	first    byte
	endings  []string
}

// Indexes is how many of k0, k1 and so on are disguised. Each takes one ending.
const Indexes = 6

const commonPrefix = "-pay-from-the-same-account-"

// families are endings that a careless implementation merges or misorders. Each
// is sorted by bytes. Where an ending is a prefix of another, that goes on with
// a byte above the letters, so that the rest of a name cannot change the order.
var families = [][]string{
	// Ids of 32 bytes that differ in the last. The two short ones leave room for a final "!".
	{
		commonPrefix + "a", commonPrefix + "b",
		commonPrefix + "ca", commonPrefix + "cb", commonPrefix + "cc", commonPrefix + "cd",
	},
	// UTF-16 puts what is above U+FFFF before U+E000, and signed bytes put z last.
	{"z", "\u00e9", "\ue000", "\uff5e", "\uffe6", "\U0001d11e", "\U0001f600", "\U00020000"},
	// Case folding, and the order of a dictionary.
	{"A", "B", "a", "b", "\u00c9", "\u00e9"},
	// Three spellings of one letter, and two each of two more.
	{"A\u030a", "e\u0301", "o\u0308", "\u00c5", "\u00e9", "\u00f6", "\u212b"},
	// Numbers, in their order and in their other spellings.
	{"+9", "010", "10", "1e1", "2", "9"},
	// Prefixes of each other, some only by white space.
	{"", "~", "~~", "\u0085", "\u00a0", "\u00a0\u00a0", "\u2028", "\u3000"},
	// What JSON escapes, and what separates the parts of a key.
	{"\x01", "\t", " ", `"`, ",", "/", ":", `\`, "\x7f"},
}

func drawSpelling(random *rand.Rand, position int, first byte) spelling {
	drawn := random.IntN(len(families) + 1)
	if drawn == len(families) {
		return spelling{}
	}
	endings := slices.Clone(families[drawn])
	for len(endings) > Indexes {
		at := random.IntN(len(endings))
		endings = slices.Delete(endings, at, at+1)
	}
	return spelling{position, first, endings}
}

func (s spelling) of(name string) string {
	if len(name) <= s.position {
		return name
	}
	rank := int(name[s.position]) - int(s.first)
	if rank < 0 || rank >= len(s.endings) {
		return name
	}
	return name[:s.position] + string(s.first) + s.endings[rank] + name[s.position+1:]
}
