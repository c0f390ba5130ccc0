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
	ballast := make([]byte, smallHeap/2)
	makeRoom(smallHeap)
	return ballast
}

// largeSlack is the percentage by which a large plant's heap may outgrow what is live, in
// place of Go's 100. Matrices hold no pointers, so collecting them often costs little.
const largeSlack = 10

// makeRoomFor is for a plant that outgrows smallHeap. It keeps well within any limit
// on the address space.
func makeRoomFor(p *lqr.Problem) {
	if n := float64(p.States()); solveMatrices*n*n*memory.EntryBytes > smallHeap {
		const mostBytes, oneIn = 1<<31 - 1, 4
		makeRoom(int(min(solveMatrices*n*n*memory.EntryBytes, mostBytes, memory.Usable()/oneIn)))
		if os.Getenv("GOGC") == "" {
			debug.SetGCPercent(largeSlack)
		}
	}
}
