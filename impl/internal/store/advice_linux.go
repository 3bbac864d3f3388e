package store

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// preferHugePages spares each random read a walk of the page tables.
func preferHugePages(words []uint64) {
	unix.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&words[0])), 8*len(words)), unix.MADV_HUGEPAGE)
}

// evictFromCache frees the memory that holds a synced file.
func evictFromCache(fd uintptr) { unix.Fadvise(int(fd), 0, 0, unix.FADV_DONTNEED) }
