package store

import "golang.org/x/sys/unix"

// evictFromCache frees the memory that holds a synced file.
func evictFromCache(fd uintptr) { unix.Fadvise(int(fd), 0, 0, unix.FADV_DONTNEED) }
