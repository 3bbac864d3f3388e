package indexstore

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A large filter lies outside Go's heap. There the collector would allow as much garbage again.
const leastMappedBlocks = 1 << 10

func newBloom(blocks int) (bloom, error) {
	if blocks < leastMappedBlocks {
		return make(bloom, blocks), nil
	}
	memory, err := unix.MmapPtr(-1, 0, nil, uintptr(blocks)*blockBits/8,
		unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE|unix.MAP_POPULATE)
	if err != nil {
		return nil, fmt.Errorf("no memory for the filter of indexes: %w", err)
	}
	return unsafe.Slice((*block)(memory), blocks), nil
}

func (b bloom) free() {
	if len(b) >= leastMappedBlocks {
		unix.MunmapPtr(unsafe.Pointer(&b[0]), uintptr(len(b))*blockBits/8)
	}
}
