package ops

import (
	"slices"

	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
)

// Closed loops are cached by the node that holds the gain, so that a gate hands its
// factorisations to the next layer, and that to its backward pass.

// cacheBytes bounds the memory of the cached loops, unless a single loop for each sample
// takes more. Beyond it, nodes share the last cache, and backward passes factor again.
const cacheBytes = 128 << 20

// cache numbers the caches that the nodes ask for, in the order of building.
type cache int

// cachedLoop is one sample's entry in a cache.
type cachedLoop struct {
	loop   *lqr.Loop
	closed bool // on the sample's present plant
}

// ForwardOnly tells the batch not to keep factorisations for a backward pass,
// which saves memory and changes no result. Call it before adding nodes.
func (b *Batch) ForwardOnly() {
	if !b.unmade() {
		b.forwardOnly = true
	}
}

func (b *Batch) newCache() cache {
	b.caches++
	b.allocateCaches()
	return b.caches - 1
}

func (b *Batch) cacheFor(k *G.Node) cache {
	if _, known := b.cacheOf[k]; !known {
		b.cacheOf[k] = b.newCache()
	}
	return b.cacheOf[k]
}

// allocateCaches keeps as many caches as fit in cacheBytes. A loop's size follows the
// number of states, which a gain on outputs does not show, so Use calls this again.
func (b *Batch) allocateCaches() {
	// A loop holds up to this many states×states and inputs×states matrices.
	const squares, wides = 24, 6
	loopBytes := 8 * b.states * (squares*b.states + wides*b.m)
	count := min(int(b.caches), max(cacheBytes/(b.size*loopBytes), 1))
	if b.forwardOnly {
		count = min(count, 1)
	}
	for len(b.loops) < count {
		b.loops = append(b.loops, make([]cachedLoop, b.size))
	}
	b.loops = slices.Delete(b.loops, count, len(b.loops))
}

func (b *Batch) entry(c cache, i int) *cachedLoop {
	entry := &b.loops[min(int(c), len(b.loops)-1)][i]
	if entry.loop == nil {
		entry.loop = new(lqr.Loop)
	}
	return entry
}

// close returns sample i's loop closed with k.
func (b *Batch) close(c cache, i int, k []float64) (*lqr.Loop, error) {
	entry := b.entry(c, i)
	if entry.closed && slices.Equal(kernel.Flat(entry.loop.Gain()), k) {
		return entry.loop, nil
	}
	err := entry.loop.Close(b.systems[i], b.gain(k))
	entry.closed = err == nil
	return entry.loop, err
}
