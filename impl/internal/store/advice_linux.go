package store

import (
	"sync/atomic"
	"syscall"
	"unsafe"
)

// preferHugePages spares each random read a walk of the page tables. It is only advice.
func preferHugePages(words []atomic.Uint64) {
	syscall.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&words[0])), 8*len(words)), syscall.MADV_HUGEPAGE)
}
