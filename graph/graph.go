// Package graph stacks layers into a gorgonia graph, with a stability gate
// after each and a loss at the end, and runs it on a tape machine.
package graph

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Loss names what training minimises.
type Loss string

const (
	// NMSE is the mean of ‖K − K*‖²/‖K*‖² against the labels K*.
	NMSE Loss = "nmse"
	// Objective is the mean of F(K) over the LQR cost. It needs no labels.
	Objective Loss = "objective"
	// Gap is the mean of (F(K) − F(K*))/(F(K₀) − F(K*)), for a penalty. Unlike NMSE
	// it does not depend on units, so it suits sets of unlike plants.
	Gap Loss = "gap"
	// Custom is the mean of a loss of your own, the LossFunc of the settings.
	Custom Loss = "custom"
)

// Check returns an error unless the loss is one of those above.
func (l Loss) Check() error {
	if l != NMSE && l != Objective && l != Gap && l != Custom {
		return fmt.Errorf("unknown loss %q; use nmse, gap or objective", l)
	}
	return nil
}

// Settings describe a graph.
type Settings struct {
	BatchSize int  // the most samples in a run; zero means 1
	Loss      Loss // empty means NMSE
	// Stray adds to NMSE a charge for entries that the label does not have, as
	// [ops.Batch.NMSE] describes.
	Stray float64
	// Gradient adds the backward pass.
	Gradient bool
	// Layer is required for the Custom architecture, and ignored otherwise.
	Layer layers.Layer
	// LossFunc, if set, makes the loss Custom.
	LossFunc ops.LossFunc
}

// Network is the graph of one architecture, depth and loss. The weights are
// inputs of each run. Make one with [New]. It is not safe for concurrent use.
type Network struct {
	settings     Settings
	architecture *arch.Registered
	layout       program.Layout
	m, n         int
	batch        *ops.Batch
	machine      G.VM

	start, labels *G.Node
	given         []*mat.Dense // the labels of the run
	learned       learnedStart // its model is nil without one
	weights       [][]*G.Node  // a matrix is repeated for each sample

	gains, loss G.Value
	gradient    [][]G.Value // nil for a weight that its layer does not use
}

// namingAttempts bounds the tries at a graph whose nodes all have different
// hashes. A few thousand 32-bit hashes collide now and then; other names give others.
const namingAttempts = 20

// building serialises gorgonia's use of its package-level nodes.
var building sync.Mutex

// New builds the graph for a model's architecture, goal and depth, at the size of its
// nominal plant.
func New(model *checkpoints.Model, settings Settings) (*Network, error) {
	model = model.Clone() // a term keeps its goal's blocks
	term, err := model.Term()
	if err != nil {
		return nil, err
	}
	settings.BatchSize, settings.Loss = cmp.Or(settings.BatchSize, 1), cmp.Or(settings.Loss, NMSE)
	if settings.LossFunc != nil {
		settings.Loss = Custom
	}
	architecture, _ := model.Definition() // Term has checked it
	layout, _ := architecture.Layout(term)
	switch {
	case !architecture.HasStep() && settings.Layer == nil:
		return nil, errors.New("a custom model needs its layer; set Layer in the settings")
	case settings.Loss == Custom && settings.LossFunc == nil:
		return nil, errors.New("a custom loss needs its function; set LossFunc in the settings")
	case settings.Loss.Check() != nil:
		return nil, settings.Loss.Check()
	case settings.BatchSize < 1:
		return nil, fmt.Errorf("the batch size is %d; give a positive one", settings.BatchSize)
	}
	var nominal []*lqr.System
	if !architecture.HasStep() && model.Plant.C != nil { // see ops.Batch.Covariance
		system, err := lqr.NewSystem(context.Background(), model.Plant)
		if err != nil {
			return nil, err
		}
		nominal = append(nominal, system)
	}
	building.Lock()
	defer building.Unlock()
	for attempt := range namingAttempts {
		net := &Network{settings: settings, architecture: architecture, layout: layout}
		if model.Start != nil {
			net.learned.model = model
		}
		g, err := net.build(term, nominal, len(model.Layers), attempt)
		if err != nil {
			return nil, err
		}
		if g != nil {
			net.machine = G.NewTapeMachine(g)
			// The finalizer is for CUDA. Here it would keep the graph, which points
			// back at the machine, from ever being freed.
			runtime.SetFinalizer(net.machine, nil)
			return net, nil
		}
	}
	return nil, errors.New("gorgonia cannot tell the nodes of this graph apart; use fewer layers")
}

// build returns a nil graph if two of its nodes have one hash. The nominal plant, if it
// is given, tells the ops the number of states.
func (net *Network) build(term *sparsity.Term, nominal []*lqr.System, depth, attempt int) (*G.ExprGraph, error) {
	g := G.NewGraph()
	net.m, net.n = term.Dims()
	net.batch = ops.NewBatch(net.settings.BatchSize, net.m, net.n)
	if !net.settings.Gradient {
		net.batch.ForwardOnly()
	}
	if nominal != nil {
		if err := net.batch.Use(nominal); err != nil {
			return nil, err
		}
	}
	gains := func(name string) *G.Node {
		return G.NewTensor(g, tensor.Float64, 3, G.WithShape(net.settings.BatchSize, net.m, net.n), G.WithName(name))
	}
	net.start = gains("K0")
	net.weights, net.gradient = make([][]*G.Node, depth), make([][]G.Value, depth)
	for i := range depth {
		for j, span := range net.layout {
			if name := fmt.Sprintf("w%d[%d]#%d", j+1, i, attempt); span.Of == nil {
				net.weights[i] = append(net.weights[i], G.NewScalar(g, tensor.Float64, G.WithName(name)))
			} else {
				net.weights[i] = append(net.weights[i], gains(name))
			}
		}
		net.gradient[i] = make([]G.Value, len(net.weights[i]))
	}
	k, err := net.stack(term)
	if err != nil {
		return nil, err
	}

	var loss *G.Node
	switch net.settings.Loss {
	case NMSE:
		net.labels = gains("labels")
		loss = net.batch.NMSE(k, net.labels, net.settings.Stray)
	case Gap:
		net.labels = gains("labels")
		loss = net.batch.Gap(term, k, net.start, net.labels)
	case Objective:
		loss = net.batch.Objective(term, k)
	case Custom:
		loss = net.batch.Loss(net.settings.LossFunc, k, net.label)
	}
	if err := net.batch.Err(); err != nil {
		return nil, err
	}
	if net.settings.Gradient {
		if err := net.refuseOtherWeights(g); err != nil {
			return nil, err
		}
		if err := net.differentiate(g, loss); err != nil {
			return nil, err
		}
	}
	G.Read(k, &net.gains)
	G.Read(loss, &net.loss)
	if !distinctHashes(g) {
		return nil, nil
	}
	return g, nil
}

func (net *Network) label(sample int) *mat.Dense {
	if net.given == nil {
		return nil
	}
	return net.given[sample]
}

// stack adds the layers, each with its gate, and returns the last gains.
func (net *Network) stack(term *sparsity.Term) (*G.Node, error) {
	var before *programLayer
	var previous *G.Node
	k := net.start
	if net.learned.model != nil {
		k = net.predict(term)
	}
	for i, w := range net.weights {
		var proposed *G.Node
		var err error
		if last := i == len(net.weights)-1; net.architecture.HasStep() {
			layer := &programLayer{
				code:  net.architecture.Program(i == 0, last),
				batch: net.batch, term: term, k: k, previous: previous, weights: w, before: before,
			}
			proposed, err = layer.proposal()
			before = layer
		} else {
			proposed, err = net.settings.Layer(layers.Input{Ops: net.batch, Term: term, K: k, Previous: previous, W1: w[0], W2: w[1], W3: w[2], Last: last})
		}
		if err != nil {
			return nil, fmt.Errorf("layer %d: %w", i+1, err)
		}
		if previous = k; net.architecture.Adaptive() {
			k = net.batch.DescentGate(term, proposed, k)
		} else {
			k = net.batch.Gate(proposed, k)
		}
	}
	return k, nil
}

// refuseOtherWeights returns an error if a custom layer has made an input node of its own.
// Training would leave it at its first value, and no checkpoint would hold it.
func (net *Network) refuseOtherWeights(g *G.ExprGraph) error {
	known := append(slices.Concat(net.weights...), net.start, net.labels, net.learned.features, net.learned.weights, net.learned.thresholds)
	for _, node := range g.AllNodes() {
		if node.IsVar() && !slices.Contains(known, node) && !strings.HasPrefix(node.Name(), "constant") {
			return fmt.Errorf("the layer makes the variable %q, and only W1, W2 and W3 are trained; for more weights, write the layer with package arch, "+
				`and for a fixed value, begin the node's name with "constant"`, node.Name())
		}
	}
	return nil
}

func (net *Network) differentiate(g *G.ExprGraph, loss *G.Node) error {
	var used G.Nodes
	var into []*G.Value
	for i, layer := range net.weights {
		for j, w := range layer {
			if g.To(w.ID()).Len() > 0 {
				used, into = append(used, w), append(into, &net.gradient[i][j])
			}
		}
	}
	if net.learned.model != nil {
		used, into = append(used, net.learned.weights), append(into, &net.learned.gradient)
	}
	gradients, err := G.Grad(loss, used...)
	if err != nil {
		return fmt.Errorf("cannot differentiate the network: %w", err)
	}
	for i, gradient := range gradients {
		G.Read(gradient, into[i])
	}
	return nil
}

func distinctHashes(g *G.ExprGraph) bool {
	var hashes []uint32
	for _, node := range g.AllNodes() {
		hashes = append(hashes, node.Hashcode())
	}
	slices.Sort(hashes)
	return len(hashes) == len(slices.Compact(hashes))
}
