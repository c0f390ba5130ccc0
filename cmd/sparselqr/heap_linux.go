package main

import (
	"runtime"
	"syscall"
)

// makeRoom leaves about that many untouched bytes free in the heap, in huge pages if the
// system has them. The advice stays with the addresses after the collector has freed them.
func makeRoom(bytes int) {
	// Go clears, and so touches, the whole of a piece that overlaps any used memory.
	var pieces [][]byte
	for range bytes / smallHeap {
		piece := make([]byte, smallHeap)
		_ = syscall.Madvise(piece, syscall.MADV_HUGEPAGE) // small pages serve too, only slower
		pieces = append(pieces, piece)
	}
	runtime.KeepAlive(pieces)
	runtime.GC()
}
