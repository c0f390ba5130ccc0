package main

import (
	"runtime"
	"syscall"
)

// makeRoom leaves that many untouched bytes free in the heap, in huge pages if the system
// has them. The advice stays with the addresses after the collector has freed them.
func makeRoom(bytes int) {
	_ = syscall.Madvise(make([]byte, bytes), syscall.MADV_HUGEPAGE) // small pages do as well, only later
	runtime.GC()
}
