// Package layers writes one solver iteration as graph nodes.
//
// A [Layer] proposes the next gain. Package graph stacks layers and puts a
// stability gate after each, so a layer of your own cannot make a gain unstable.
//
// Such a layer may use any of gorgonia's operations, but has three weights and
// runs only in a graph. One written with package arch has any number, and is
// also served by package infer.
package layers

import (
	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Input is what a layer works with.
type Input struct {
	Ops  *ops.Batch
	Term *sparsity.Term
	// K holds the current stable gains, and Previous those one layer earlier.
	// Previous is nil in the first layer.
	K, Previous *G.Node
	// W1, W2 and W3 are the layer's scalar weights: a step, a threshold and a
	// mix. Training keeps the first two positive. A layer uses those it needs.
	W1, W2, W3 *G.Node
	// Last is set in the last layer, whose proposal should be sparse.
	Last bool
}

// Layer returns the proposed gains. Errors from in.Ops need no handling here:
// the graph reports them.
//
// Only W1, W2 and W3 are trained, so training refuses a layer that makes a variable
// of its own. For a fixed value, use gorgonia's NewConstant, or a variable whose name
// begins with "constant".
type Layer func(in Input) (*G.Node, error)
