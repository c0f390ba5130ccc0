package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"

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

// prepareHeap puts off the first collection until the heap has grown to smallHeap, so that a
// small solve has none. It reports false, and does nothing, where memory is limited to a few
// times that, or the user has set GOGC.
func prepareHeap() bool {
	if memory.Usable() < leastUsable || os.Getenv("GOGC") != "" {
		return false
	}
	const firstCollection = 4 << 20 // Go's, at its usual percentage
	debug.SetGCPercent(usualSlack * smallHeap / firstCollection)
	settleHeap = sync.OnceFunc(func() {
		ballast = make([]byte, smallHeap/2)
		debug.SetGCPercent(usualSlack)
	})
	runtime.AddCleanup(new([2]*int), func(settle func()) { settle() }, settleHeap)
	return true
}

var (
	// settleHeap returns to the usual percentage, with a ballast.
	settleHeap = func() {}
	// ballast is never touched, and so takes no memory. The collector counts it, though, and
	// waits until the heap has grown by as much.
	ballast []byte //nolint:unused // it only has to stay alive
)

const usualSlack = 100

// largeSlack is the percentage by which a large plant's heap may outgrow what is live, in
// place of usualSlack. Matrices hold no pointers, so collecting them often costs little.
const largeSlack = 10

// Below leastRoom, a solve touches too few pages to repay making room.
const leastRoom = 1 << 20

// makeRoomFor makes room for a solve of the plant. It keeps well within any limit on the
// address space.
func makeRoomFor(p *lqr.Problem) {
	const mostBytes, oneIn = 1<<31 - 1, 4
	needed := solveBytes(p)
	if needed < leastRoom {
		return
	}
	if settleHeap(); memory.Usable() >= leastUsable || needed > smallHeap {
		makeRoom(int(min(max(needed, smallHeap), mostBytes, memory.Usable()/oneIn)))
	}
	if needed > smallHeap && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(largeSlack)
	}
}

func solveBytes(p *lqr.Problem) float64 {
	n := float64(p.States())
	return solveMatrices * n * n * memory.EntryBytes
}

var collectOnce = sync.OnceFunc(runtime.GC)

// reuseRoomOf lets the margins take the pages that the plant's solve has touched, in place of
// new ones. The later plants of a list are left to the collector.
func reuseRoomOf(p *lqr.Problem) {
	if solveBytes(p) >= leastRoom {
		collectOnce()
	}
}
