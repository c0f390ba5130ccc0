// Package ops holds the gorgonia operations from which solver iterations are
// unrolled. All have symbolic gradients.
//
// The methods of a [Batch] each add one node that works on a whole mini-batch,
// on all cores and with the same result on any number of them. Gains are
// float64 tensors of shape (samples, m, n) and weights are scalars, so
// gorgonia's own operations mix freely with these. [Lyapunov] and [Stein] are plain
// ops on matrices.
package ops

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/lqr"
)

// Batch builds the ops of one graph, and holds the plants that they run on.
//
// Make one with [NewBatch]. Its first error sticks: the methods that add nodes
// then return nil, and Err returns it. A Batch is not safe for concurrent use.
type Batch struct {
	id         int64
	size, m, n int
	ops        int
	err        error

	systems []*lqr.System
	count   int
	states  int // the most that any of the systems has, or n before the first Use

	cacheOf     map[*G.Node]cache
	caches      cache          // how many the nodes have asked for
	loops       [][]cachedLoop // by cache and sample
	spares      *sync.Pool     // of loops, for the gates
	forwardOnly bool
	// rejected has a flag for each gate and sample.
	rejected [][]bool
}

var (
	batches      atomic.Int64
	errNoBatch   = errors.New("the batch has no size; make it with ops.NewBatch")
	errNoSystems = errors.New("the batch has no plants; call Use before running the graph")
)

// NewBatch returns a batch for up to size samples with m×n gains.
func NewBatch(size, m, n int) *Batch {
	b := &Batch{id: batches.Add(1), size: size, m: m, n: n, states: n, cacheOf: map[*G.Node]cache{}}
	b.spares = &sync.Pool{New: func() any { return new(lqr.Loop) }}
	if min(size, m, n) < 1 {
		b.err = fmt.Errorf("a batch of %d gains of size %d×%d is empty; give positive sizes", size, m, n)
	}
	return b
}

// Use sets the plants for the next run, and forgets the last run's error. With
// fewer than the batch's size, the samples left over are zero and ignored.
func (b *Batch) Use(systems []*lqr.System) error {
	if b.unmade() {
		return errNoBatch
	}
	if len(systems) < 1 || len(systems) > b.size {
		return fmt.Errorf("got %d plants; the batch takes 1 to %d", len(systems), b.size)
	}
	states := 0
	for _, s := range systems {
		if s == nil {
			return errors.New("a plant of the batch is nil")
		}
		if m, n := s.Dims(); m != b.m || n != b.n {
			return fmt.Errorf("a plant has %d inputs and %d states; the batch is for %d and %d", m, n, b.m, b.n)
		}
		states = max(states, s.States())
	}
	if states != b.states {
		b.loops = nil // a loop keeps the memory of the largest plant that it has met
	}
	b.systems, b.count, b.states, b.err = systems, len(systems), states, nil
	b.allocateCaches()
	for _, loops := range b.loops {
		for i := range loops {
			loops[i].closed = false
		}
	}
	return nil
}

// Err returns the first error in building or running. Unlike the tape
// machine's copy of it, it works with errors.Is.
func (b *Batch) Err() error {
	if b.unmade() {
		return errNoBatch
	}
	return b.err
}

// unmade reports whether b is nil or zero.
func (b *Batch) unmade() bool { return b == nil || b.id == 0 }

func (b *Batch) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

// Rejections returns, for each gate in the order of building, how many samples
// it rejected in the last run.
func (b *Batch) Rejections() []int {
	if b.unmade() {
		return nil
	}
	counts := make([]int, len(b.rejected))
	for i, gate := range b.rejected {
		for _, rejected := range gate[:b.count] {
			if rejected {
				counts[i]++
			}
		}
	}
	return counts
}

func (b *Batch) gains() tensor.Shape         { return tensor.Shape{b.size, b.m, b.n} }
func (b *Batch) gain(v []float64) *mat.Dense { return mat.NewDense(b.m, b.n, v) }

// expect checks the shapes of an op's arguments.
func (b *Batch) expect(op string, shape tensor.Shape, nodes ...*G.Node) {
	for _, node := range nodes {
		switch {
		case node == nil:
			b.fail(fmt.Errorf("%s got a nil node", op))
		case node.Dtype() != tensor.Float64 || !slices.Equal(node.Shape(), shape):
			b.fail(fmt.Errorf("%s got %v of shape %v; it needs float64 of shape %v", op, node.Dtype(), node.Shape(), shape))
		}
	}
}
