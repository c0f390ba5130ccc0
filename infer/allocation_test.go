//go:build !race

package infer_test

import (
	"runtime"
	"testing"
)

// The race detector makes sync.Pool drop what it holds.
func TestAllocatesOnlyTheResult(t *testing.T) {
	// AllocsPerRun counts on one processor, which cannot see what another has pooled.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	p := builtIn(t, "multiagent")
	for _, name := range []string{"multiagent-fista-10", "multiagent-metric-10", "general"} {
		_, net := embedded(t, name)
		_, _ = net.Gain(p)                                                       // two passes warm both loops, whichever ends up as the current one
		if n := testing.AllocsPerRun(20, func() { _, _ = net.Gain(p) }); n > 3 { // the Result, its K, and K's entries
			t.Errorf("%s: %g allocations", name, n)
		}
	}
}
