package main

import "syscall"

const maxAddressSpace = 6 << 30

// limitMemory binds every child, including the core's tests, which have no fuse.
func limitMemory() {
	// This fails only under a lower limit, which will do.
	_ = syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: maxAddressSpace, Max: maxAddressSpace})
}
