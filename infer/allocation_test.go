//go:build !race

package infer_test

import "testing"

// The race detector makes sync.Pool drop what it holds.
func TestAllocatesOnlyTheResult(t *testing.T) {
	for _, name := range []string{"multiagent-fista-10", "multiagent-metric-10"} {
		model, net := embedded(t, name)
		if n := testing.AllocsPerRun(20, func() { _, _ = net.Gain(model.Plant) }); n > 3 { // the Result, its K, and K's entries
			t.Errorf("%s: %g allocations", name, n)
		}
	}
}
