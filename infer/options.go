package infer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/goals"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Options change what a network computes. Their zero value changes nothing.
//
// Adaptive layers take any of them. Metric layers take another goal or γ with a
// warning. Others, and any with a learned start, are bound to the goal that they were trained for.
type Options struct {
	// Goal replaces the model's: an l1 or block penalty, with any weights.
	Goal *sparsity.Goal
	// Gamma replaces the goal's γ.
	Gamma *float64
	// Layers replaces the depth. Past the trained depth, the last adaptive layer
	// repeats until it has converged. Other layers can only be cut short, after a learned start
	// even to [checkpoints.NoLayers].
	Layers int
	// LQRCost asks for the result's LQRCost, and so its Loss, after a learned start too. That takes a
	// Riccati solve. Networks that start from LQR's gain always give it.
	LQRCost bool
	// SkipPoles lets the result's Abscissa and MinDamping be NaN. The proof of stability needs no
	// poles, and they take two fifths of a learned start's time.
	SkipPoles bool
}

// With returns the network under other options. It is cheap enough to call for each
// plant, since the two share their working memory.
func (net *Network) With(options Options) (*Network, error) {
	if net == nil || net.model == nil {
		return nil, errNoModel
	}
	changed := *net
	changed.lqrCost, changed.skipPoles = net.lqrCost || options.LQRCost, net.skipPoles || options.SkipPoles
	switch changed.depth = cmp.Or(options.Layers, net.depth); {
	case changed.depth == checkpoints.NoLayers && net.model.Start != nil:
		changed.depth = 0
	case changed.depth > 0 && len(net.weights) == 0:
		return nil, errors.New("the network is a learned start without layers; train it with some, or use Network.Refine")
	case changed.depth < 0:
		return nil, fmt.Errorf("a network cannot have %d layers; give a positive number", changed.depth)
	case changed.depth > len(net.weights) && !net.architecture.Adaptive():
		return nil, fmt.Errorf("the network has %d layers, and only adaptive ones repeat; ask for at most that many", len(net.weights))
	}
	if options.Goal != nil {
		changed.goal = (&checkpoints.Model{Goal: *options.Goal}).Clone().Goal
		if g := &changed.goal; g.Penalty == "" && g.Ball == "" && g.Custom == nil {
			g.Penalty, g.Gamma = sparsity.L1, cmp.Or(g.Gamma, 1)
		}
	}
	if options.Gamma != nil {
		changed.goal.Gamma = *options.Gamma
	}
	if options.Goal == nil && changed.goal.Gamma == net.goal.Gamma {
		return &changed, nil
	}
	if net.model.Start != nil {
		return nil, fmt.Errorf("a learned start serves only the goal that it was trained for, %s; use the network general, or train one for this goal", goals.Level(net.term))
	}
	if !net.architecture.Portable() {
		return nil, fmt.Errorf("%s layers run only for the goal that they were trained for, %s; use the network general, or train one for this goal",
			net.architecture.Name(), goals.Level(net.term))
	}
	if term, err := changed.goal.Unsized(); err != nil {
		return nil, err
	} else if err := net.architecture.Accepts(term); err != nil {
		return nil, err
	}
	changed.term, changed.nominalGain = nil, nil
	return &changed, changed.scaleThresholds()
}

// scaleThresholds keeps each threshold the same multiple of γ as in training.
func (net *Network) scaleThresholds() error {
	if net.architecture.Adaptive() {
		return nil
	}
	trained, _ := net.model.Term() // New has checked it
	if trained.Goal().Gamma == 0 {
		return errors.New("the network was trained without a penalty, and has no thresholds to scale; use the network general")
	}
	net.weights = net.model.Table()
	for j, w := range net.architecture.Weights() {
		for _, row := range net.weights {
			if w.Role == arch.Threshold {
				row[j] *= net.goal.Gamma / trained.Level()
			}
		}
	}
	return nil
}

// Term returns the network's goal laid over p's gains. The goal's blocks apply if
// they fit. Otherwise those of p do or, if it has none, equal blocks go on repeating.
func (net *Network) Term(p *lqr.Problem) (*sparsity.Term, error) {
	if net == nil || net.model == nil {
		return nil, errNoModel
	}
	m, n := p.Dims()
	if m == 0 || n == 0 {
		_, err := lqr.NewSystem(context.Background(), p)
		return nil, err
	}
	nominal := net.model.Plant
	rows, cols := nominal.Dims()
	switch same := m == rows && n == cols; {
	case same && net.term != nil:
		return net.term, nil
	case !same && !net.model.Portable():
		return nil, fmt.Errorf("%s; use the network general, train a network for this plant, or use solve", goals.ContrastSizes(nominal, p, "plant"))
	case !same && nominal != nil && net.goal.Weights != nil && net.goal.Weights == net.model.Goal.Weights:
		return nil, fmt.Errorf("%s, and its goal has weights of that size; give a goal for this plant", goals.ContrastSizes(nominal, p, "plant"))
	}
	goal := net.goal
	if own := goal.Blocks; !own.IsZero() && (sum(own.Rows) != m || sum(own.Cols) != n) && goals.SameBlocks(own, net.model.Goal.Blocks) {
		goal.Blocks = sparsity.Blocks{}
		if p.InputBlocks == nil && min(len(own.Rows), len(own.Cols)) > 0 && slices.Min(own.Rows) == slices.Max(own.Rows) && slices.Min(own.Cols) == slices.Max(own.Cols) {
			goal.Blocks, _ = sparsity.Uniform(m, n, own.Rows[0], own.Cols[0]) // none, if they do not tile
		}
	}
	return solvers.TermFor(p, goal)
}

func sum(sizes []int) (total int) {
	for _, size := range sizes {
		total += size
	}
	return total
}

// warnings says how a plant and its term differ from those in training, for a pass that
// started from LQR's gain.
func (net *Network) warnings(p *lqr.Problem, term *sparsity.Term) []string {
	warnings := net.model.Warnings(p)
	if net.model.Start != nil && warnings == nil {
		return []string{"the learned start was unstable or far from a solution, so the network started from LQR's gain; check the residual, or use Network.Refine"}
	} else if net.model.Start != nil {
		return append(warnings, "the network therefore started from LQR's gain, and not from its learned start")
	}
	if term == net.term || net.architecture.Adaptive() {
		return warnings
	}
	trained, _ := net.model.Term() // New has checked it
	if goals.Same(trained, term) {
		return warnings
	}
	rows, cols := trained.Dims()
	m, n := term.Dims()
	return append(warnings, fmt.Sprintf("the network was trained for %s on %d×%d gains, and this is %s on %d×%d; check the residual, or use the network general",
		goals.Level(trained), rows, cols, goals.Level(term), m, n))
}
