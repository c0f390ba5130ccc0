// Package arch defines the kinds of layer that a network can have.
//
// An [Architecture] is one value: a name, weights, and a step that is written
// once against the operations of a [Layer]. Once it is registered, it trains,
// saves, loads, and is served by package infer like the built-in ones. A gate
// after each layer rejects an unstable gain, so no step can produce one.
//
// This package does not link gorgonia.
package arch

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Architecture is a kind of layer.
type Architecture struct {
	// Name stands for it in checkpoints and settings.
	Name string
	// Takes holds the kinds of term that it works with.
	Takes sparsity.Kind
	// Weights are the numbers and matrices that each layer learns for itself.
	Weights []Weight
	// States names the matrices, of a gain's size, that a layer hands to the next.
	States []string
	// Step proposes the next gain. It only describes a formula: [Register] calls
	// it for each place that a layer can have, and keeps the operations that it
	// used. In the last layer it must return the result of Shrink, ShrinkEach,
	// Project, MetricStep or AdaptiveStep, which is what makes the network's gain sparse.
	Step func(l *Layer) Gain
	// Untrained, if set, adjusts the starting weights of a network that will not
	// be trained. Layers count from 0, and a matrix has one value for all its numbers.
	Untrained func(layer int, weights []float64)
}

// Registered is an architecture that has been checked, with its step recorded.
type Registered struct {
	definition Architecture
	builtIn    bool
	programs   map[place]*program.Program
	digest     string
}

// place is all that a step knows of where its layer stands.
type place struct{ first, last bool }

var places = []place{{true, false}, {false, false}, {false, true}, {true, true}}

func compile(a Architecture) (*Registered, error) {
	a.Weights, a.States = slices.Clone(a.Weights), slices.Clone(a.States)
	if a.Takes == 0 || a.Takes&^differentiable != 0 {
		return nil, errors.New("set Takes to sparsity.NormPenalty, or to kinds of ball")
	}
	if err := checkWeights(a.Weights); err != nil {
		return nil, err
	}
	r := &Registered{definition: a, programs: map[place]*program.Program{}}
	if a.Step == nil {
		return r, nil
	}
	var all []*program.Program
	for _, at := range places {
		p, err := record(&a, at)
		if err != nil {
			return nil, err
		}
		r.programs[at], all = p, append(all, p)
	}
	r.digest = program.Digest(all...)
	return r, r.checkAdaptive(all)
}

// checkAdaptive checks the conditions under which adaptive layers run on any plant.
func (r *Registered) checkAdaptive(programs []*program.Program) error {
	for _, p := range programs {
		for position, in := range p.Code {
			if (in.Op == program.AdaptiveStep) != (r.Adaptive() && position == p.Proposal) {
				return errors.New("it mixes AdaptiveStep with other steps; take one in every layer, and return it")
			}
		}
	}
	if r.Adaptive() && slices.ContainsFunc(r.definition.Weights, func(w Weight) bool { return w.Role == Step || w.Role == Threshold }) {
		return errors.New("it has an AdaptiveStep and weights with units; use the roles Plain, RelativeStep and GammaFactor")
	}
	return nil
}

// Adaptive reports whether the layers are [Layer.AdaptiveStep]s. They then never raise
// the objective and may repeat, and if they are Portable they need no nominal plant.
func (r *Registered) Adaptive() bool { return r.HasStep() && r.Program(true, true).Adapts() }

// Portable reports whether trained layers can run at another size and γ, which takes
// steps that do not scale with the plant, and no weight that is a matrix.
func (r *Registered) Portable() bool {
	if r.HasMatrices() {
		return false
	}
	_, first := r.FirstStep()
	return r.Adaptive() || first.Role == RelativeStep && !slices.ContainsFunc(r.definition.Weights, func(w Weight) bool { return w.Role == Step })
}

// differentiable holds the terms whose proximal step has a backward pass.
const differentiable = sparsity.NormPenalty | sparsity.AnyBall

// Name returns the architecture's name.
func (r *Registered) Name() string { return r.definition.Name }

// Weights returns a copy of the description of a layer's weights.
func (r *Registered) Weights() []Weight { return slices.Clone(r.definition.Weights) }

// States returns how many matrices a layer hands to the next.
func (r *Registered) States() int { return len(r.definition.States) }

// BuiltIn reports whether the architecture ships with this module.
func (r *Registered) BuiltIn() bool { return r.builtIn }

// HasStep is false only for "custom", whose step is gorgonia code that the
// caller brings along.
func (r *Registered) HasStep() bool { return r.definition.Step != nil }

// Digest identifies the step's formula, to tell it from another of the same name.
func (r *Registered) Digest() string { return r.digest }

// Program returns the recorded step of a layer, for this module's packages to run.
func (r *Registered) Program(first, last bool) *program.Program {
	return r.programs[place{first, last}]
}

// Accepts returns an error, with a remedy, unless the layers work with the term.
func (r *Registered) Accepts(term *sparsity.Term) error {
	switch takes := r.definition.Takes; {
	case !term.Differentiable():
		return fmt.Errorf("no network has a layer for %s; use the l1 or block penalty, or a ball", term)
	case term.Is(takes):
		return nil
	case takes == sparsity.NormPenalty:
		return fmt.Errorf("%s layers take a penalty, not %s; use Settings.Architecture %s", r.Name(), term, Default(term))
	case term.Is(sparsity.AnyPenalty):
		return fmt.Errorf("%s layers take a ball, not %s; make the dataset with Goal.Ball and Goal.Budget, or use Settings.Architecture %s", r.Name(), term, Default(term))
	}
	return fmt.Errorf("%s layers do not take %s; use Settings.Architecture %s", r.Name(), term, Default(term))
}
