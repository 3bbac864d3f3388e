package cli

/*
#include <malloc.h>

// Pebble takes its caches and memtables from malloc. By default glibc keeps what
// is freed in an arena for each thread, and a validator's memory creeps upward.
__attribute__((constructor)) static void keep_one_arena(void) {
#ifdef __GLIBC__
	mallopt(M_ARENA_MAX, 1);
	mallopt(M_MMAP_THRESHOLD, 1 << 20);
#endif
}
*/
import "C"
