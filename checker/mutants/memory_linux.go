package main

import "syscall"

const maxAddressSpace = 6 << 30

// limitMemory limits the address space of every child, including the core's tests, which do not call fuse.Arm.
func limitMemory() {
	// This fails only under a lower limit, which will do.
	_ = syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: maxAddressSpace, Max: maxAddressSpace})
}
