package indexstore

// bloom is a Bloom filter in which all the bits of a hash lie in one block, so that a lookup
// reads memory once. An empty one excludes nothing.
type bloom []block

type block [4]uint64

const blockBits = 256

// blockOf uses the low bits, since the hashes of one filter share their high ones.
func (b bloom) blockOf(hash uint64) *block { return &b[uint64(uint32(hash))*uint64(len(b))>>32] }

// bitsOf returns a mask of two bits for each word of a block.
func bitsOf(hash uint64) (a, b, c, d uint64) {
	// The product's high bits depend on all of the hash, and not just on those that chose the block.
	mixed := hash * 0x9e3779b97f4a7c15 >> 16
	pair := func(bits uint64) uint64 { return 1<<(bits&63) | 1<<(bits>>6&63) }
	return pair(mixed), pair(mixed >> 12), pair(mixed >> 24), pair(mixed >> 36)
}

func (b bloom) add(hash uint64) {
	if len(b) > 0 {
		words := b.blockOf(hash)
		w, x, y, z := bitsOf(hash)
		words[0] |= w
		words[1] |= x
		words[2] |= y
		words[3] |= z
	}
}

// excludes is true only of a hash that was never added.
func (b bloom) excludes(hash uint64) bool {
	if len(b) == 0 {
		return false
	}
	words := b.blockOf(hash)
	w, x, y, z := bitsOf(hash)
	return w&^words[0]|x&^words[1]|y&^words[2]|z&^words[3] != 0
}
