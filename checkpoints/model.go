// Package checkpoints holds a trained network as data, its versioned JSON file,
// and the trained networks that ship with the module.
package checkpoints

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Architecture names the kind of layer.
type Architecture string

// The architectures. Package layers has their formulas.
const (
	ISTA   Architecture = "ista"
	FISTA  Architecture = "fista"
	ISPA   Architecture = "ispa"
	Metric Architecture = "metric"
	// Custom is a user's own layer, which only package graph can run.
	Custom Architecture = "custom"
)

// MaxLayers is the depth of the deepest network.
const MaxLayers = 1000

// Weights are one layer's.
type Weights struct {
	W1 float64 `json:"w1"` // step
	W2 float64 `json:"w2"` // threshold
	W3 float64 `json:"w3"` // mix
}

// Model is a network: what it computes, for which plants, and how it came about.
type Model struct {
	Architecture Architecture  `json:"architecture"`
	Layers       []Weights     `json:"layers"`
	Goal         sparsity.Goal `json:"goal"`
	// Radius is the greatest [Model.Distance] of a plant that it was trained on.
	Radius float64 `json:"radius"`
	// Ranges says the same for each of "A", "B", "Q", "R" and "Sx". A checkpoint
	// may have only the radius.
	Ranges map[string]Range `json:"ranges,omitempty"`
	// Training is nil for an untrained model.
	Training *Training `json:"training,omitempty"`
	// Plant is the nominal plant.
	Plant *lqr.Problem `json:"-"`
}

// Untrained returns a model with the classical weights: those of ISTA at
// ρ = 100, or for Metric a step of 0.6 and, from the third layer, a mix of 0.3.
// It has its own copy of the plant and the goal.
func Untrained(plant *lqr.Problem, architecture Architecture, goal sparsity.Goal, layers int) (*Model, error) {
	m := &Model{Architecture: architecture, Goal: goal, Plant: plant}
	if err := checkDepth(layers); err != nil {
		return nil, err
	}
	m.Layers = make([]Weights, layers)
	term, err := m.Term()
	if err != nil {
		return nil, err
	}
	m.Goal = term.Goal()
	for i := range m.Layers {
		w := Weights{0.01, 0.01 * m.Goal.Gamma, 1}
		if architecture == Metric {
			w = Weights{0.6, 0.6 * m.Goal.Gamma, 0.3 * float64(min(i/2, 1))}
		}
		m.Layers[i] = w
	}
	return m.Clone(), nil
}

func checkDepth(layers int) error {
	if layers < 1 || layers > MaxLayers {
		return fmt.Errorf("a network cannot have %d layers; give it 1 to %d", layers, MaxLayers)
	}
	return nil
}

// Term validates the model, and returns its goal laid over its gains.
func (m *Model) Term() (*sparsity.Term, error) {
	if m == nil || m.Plant == nil {
		return nil, errors.New("the model has no plant; train or load one")
	}
	if err := errors.Join(checkDepth(len(m.Layers)), checkSizes(m.Plant)); err != nil {
		return nil, err
	}
	for i, w := range m.Layers {
		if !kernel.Finite([]float64{w.W1, w.W2, w.W3}) || w.W2 < 0 {
			return nil, fmt.Errorf("layer %d has the weights %v; they must be finite, and w2 not negative", i+1, w)
		}
	}
	inputs, states := m.Plant.Dims()
	term, err := sparsity.NewTerm(m.Goal, inputs, states, sparsity.Blocks{Rows: m.Plant.InputBlocks, Cols: m.Plant.StateBlocks})
	if err != nil {
		return nil, err
	}
	if !term.Differentiable() {
		return nil, fmt.Errorf("no network has a layer for %s; use the l1 or block penalty, or a ball", term)
	}
	switch ball := m.Goal.Ball != ""; m.Architecture {
	case ISTA, FISTA, Metric:
		if ball {
			return nil, fmt.Errorf("%s layers take a penalty, not %s; use Settings.Architecture ispa", m.Architecture, term)
		}
	case ISPA:
		if !ball {
			return nil, fmt.Errorf("ispa layers take a ball, not %s; make the dataset with Goal.Ball and Goal.Budget, or use Settings.Architecture fista", term)
		}
	case Custom:
	default:
		return nil, fmt.Errorf("unknown architecture %q; use ista, fista, ispa or metric", m.Architecture)
	}
	return term, nil
}

func checkSizes(p *lqr.Problem) error {
	m, n := p.Dims()
	for i, d := range [...]*mat.Dense{p.A, p.Q, p.Sx, p.R} {
		size := [...]int{n, n, n, m}[i]
		if d == nil && i > 0 {
			continue
		}
		if d == nil || d.RawMatrix().Rows != size || d.RawMatrix().Cols != size {
			return errors.New("the sizes of the model's nominal plant do not fit each other")
		}
	}
	return nil
}

// Clone returns a copy that shares no memory with m.
func (m *Model) Clone() *Model {
	if m == nil {
		return nil
	}
	c := *m
	c.Layers, c.Ranges, c.Training = slices.Clone(m.Layers), maps.Clone(m.Ranges), m.Training.clone()
	c.Goal.Weights = cloneMatrix(m.Goal.Weights)
	c.Goal.Blocks = sparsity.Blocks{Rows: slices.Clone(m.Goal.Blocks.Rows), Cols: slices.Clone(m.Goal.Blocks.Cols)}
	if m.Plant != nil {
		p := *m.Plant
		p.A, p.B, p.Q, p.R, p.Sx = cloneMatrix(p.A), cloneMatrix(p.B), cloneMatrix(p.Q), cloneMatrix(p.R), cloneMatrix(p.Sx)
		p.InputBlocks, p.StateBlocks = slices.Clone(p.InputBlocks), slices.Clone(p.StateBlocks)
		c.Plant = &p
	}
	return &c
}

func cloneMatrix(d *mat.Dense) *mat.Dense {
	switch {
	case d == nil:
		return nil
	case d.IsEmpty():
		return new(mat.Dense)
	}
	return mat.DenseCopyOf(d)
}
