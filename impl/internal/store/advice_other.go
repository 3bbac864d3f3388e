//go:build !linux

package store

func preferHugePages([]uint64) {}
func evictFromCache(uintptr)   {}
