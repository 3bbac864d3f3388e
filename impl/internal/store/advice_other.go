//go:build !linux

package store

import "sync/atomic"

func preferHugePages([]atomic.Uint64) {}
