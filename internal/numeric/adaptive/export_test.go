package adaptive

import "testing"

// LimitKeptFactors lets a small step meet the limit on memory, until the test ends.
func LimitKeptFactors(t *testing.T, bytes int) {
	usual := keptBytes
	keptBytes = func(int) int { return bytes }
	t.Cleanup(func() { keptBytes = usual })
}
