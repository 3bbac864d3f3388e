package load

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
)

// A write is a transaction of the register application:
//
//	| key length: 2 | key: 16 hex digits | number: 8 | rival: 1 | noise ... |
//	                                     ^ KeyEnd               ^ MinWriteBytes
//
// Sizes are in bytes. All that follows the key is the value.
const (
	KeyEnd = 2 + 16
	// MinWriteBytes has room for the number and the mark of a rival.
	MinWriteBytes = KeyEnd + 8 + 1
)

// Writes makes transactions of one size, whose keys are scattered and whose
// values do not compress.
func Writes(size int) func(number uint64, rival bool) []byte {
	return func(number uint64, rival bool) []byte {
		var scattered [8]byte
		// An odd factor maps different numbers to different keys.
		binary.BigEndian.PutUint64(scattered[:], (number+1)*0x9e3779b97f4a7c15)
		tx := hex.AppendEncode(append(make([]byte, 0, size+8), 0, 16), scattered[:])
		tx = append(binary.BigEndian.AppendUint64(tx, number), 0)
		if rival {
			tx[MinWriteBytes-1] = 1
		}
		var noise rand.PCG
		noise.Seed(number, 0)
		for len(tx) < size {
			tx = binary.LittleEndian.AppendUint64(tx, noise.Uint64())
		}
		return tx[:size]
	}
}
