package main

import (
	"os"
	"runtime/debug"

	"github.com/sparselqr/sparselqr/internal/memory"
	"github.com/sparselqr/sparselqr/lqr"
)

// A solve in a new process spends up to half of its time on its first touch of each page
// of memory, and on collections that find nothing to free. The heap is the process's, so
// the command sees to that, and the library does not.

const (
	// smallHeap holds a solve of up to about 200 states.
	smallHeap = 32 << 20
	// leastUsable leaves room for Go to reserve address space, which it does 64 MB at a time
	// and twice that to align it, and for the stacks of its threads.
	leastUsable = 16 * smallHeap
	// solveMatrices is about the most matrices of n×n that a solve holds.
	solveMatrices = 80
)

// prepareHeap returns a ballast, for the caller to keep alive. That is never touched, and so
// takes no memory. The collector counts it, though, and waits until the heap has grown by as much.
// It does nothing where memory is limited to a few times that.
func prepareHeap() []byte {
	if memory.Usable() < leastUsable {
		return nil
	}
	return make([]byte, smallHeap/2)
}

// largeSlack is the percentage by which a large plant's heap may outgrow what is live, in
// place of Go's 100. Matrices hold no pointers, so collecting them often costs little.
const largeSlack = 10

// Below leastRoom, a solve touches too few pages to repay making room.
const leastRoom = 1 << 20

// makeRoomFor makes room for a solve of the plant. It keeps well within any limit on the
// address space.
func makeRoomFor(p *lqr.Problem) {
	const mostBytes, oneIn = 1<<31 - 1, 4
	n := float64(p.States())
	needed := solveMatrices * n * n * memory.EntryBytes
	if needed < leastRoom {
		return
	}
	if memory.Usable() >= leastUsable || needed > smallHeap {
		makeRoom(int(min(max(needed, smallHeap), mostBytes, memory.Usable()/oneIn)))
	}
	if needed > smallHeap && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(largeSlack)
	}
}
