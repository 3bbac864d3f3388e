//go:build !linux

package store

func evictFromCache(uintptr) {}
