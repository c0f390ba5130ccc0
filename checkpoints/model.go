// Package checkpoints holds a trained network as data, its versioned JSON file,
// and the trained networks that ship with the module.
package checkpoints

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Architecture names the kind of layer: a built-in one, or one given to [arch.Register].
type Architecture string

// The built-in architectures. Package arch has their formulas.
const (
	ISTA   Architecture = "ista"
	FISTA  Architecture = "fista"
	ISPA   Architecture = "ispa"
	Metric Architecture = "metric"
	// Adaptive runs at any size, γ and depth.
	Adaptive Architecture = "adaptive"
	// Custom is a layers.Layer, which only package graph can run.
	Custom Architecture = "custom"
)

// MaxLayers is the depth of the deepest network.
const MaxLayers = 1000

// Model is a network: what it computes, for which plants, and how it came about.
type Model struct {
	Architecture Architecture `json:"architecture"`
	Layers       []Weights    `json:"layers"`
	// More has each layer's weights after the third, if there are any. [Model.Table]
	// joins them to Layers, whose length alone is the depth.
	More [][]float64 `json:"more_weights,omitempty"`
	// Signature ties the model to a registered architecture.
	Signature *Signature    `json:"signature,omitempty"`
	Goal      sparsity.Goal `json:"goal"`
	// Radius is the greatest [Model.Distance] of a plant that it was trained on.
	Radius float64 `json:"radius"`
	// Ranges says the same for each part of the plant, such as "A". A checkpoint
	// may have only the radius.
	Ranges map[string]Range `json:"ranges,omitempty"`
	// Training is nil for an untrained model.
	Training *Training `json:"training,omitempty"`
	// Plant is the nominal plant. An adaptive model needs none.
	Plant *lqr.Problem `json:"-"`
	// Start, if set, gives the first layer its gain in place of LQR. There may then be no layers.
	Start *Start `json:"start,omitempty"`
}

// Untrained returns a model with its architecture's starting weights: those of ISTA
// at ρ = 100, or for Metric a step of 0.6 and, from the third layer, a mix of 0.3.
// Adaptive is then the solver Adaptive, and its plant may be nil. The model has its own
// copy of the plant and the goal.
func Untrained(plant *lqr.Problem, architecture Architecture, goal sparsity.Goal, layers int) (*Model, error) {
	definition, err := arch.Lookup(string(architecture))
	if err = cmp.Or(checkDepth(layers), err); err != nil {
		return nil, err
	}
	m := &Model{Architecture: architecture, Signature: signatureOf(definition), Goal: goal, Plant: plant}
	term, err := m.layGoal()
	if err != nil {
		return nil, err
	}
	if m.Goal = term.Goal(); plant == nil {
		m.Goal.Blocks = goal.Blocks
	}
	layout, err := definition.Layout(term)
	if err != nil {
		return nil, err
	}
	if definition.HasMatrices() {
		m.Signature.Width = layout.Width()
	}
	table := make([][]float64, layers)
	for i := range table {
		table[i] = program.Repeat(layout, definition.Untrained(i, m.Goal.Gamma))
	}
	m.SetTable(table)
	if err := m.Check(); err != nil {
		return nil, err
	}
	return m.Clone(), nil
}

func checkDepth(layers int) error {
	if layers < 1 || layers > MaxLayers {
		return fmt.Errorf("a network cannot have %d layers; give it 1 to %d", layers, MaxLayers)
	}
	return nil
}

// Check returns an error unless the model is valid.
func (m *Model) Check() error {
	_, err := m.check()
	return err
}

// Term validates the model, and returns its goal laid over its nominal plant's gains.
func (m *Model) Term() (*sparsity.Term, error) {
	term, err := m.check()
	if err == nil && m.Plant == nil {
		return nil, errors.New("the model has no nominal plant, and so no size; set its Plant, or ask its network for the term of a plant")
	}
	return term, err
}

func (m *Model) check() (*sparsity.Term, error) {
	term, err := m.layGoal()
	if err != nil {
		return nil, err
	}
	definition, err := m.Definition()
	if len(m.Layers) > 0 || m.Start == nil {
		err = cmp.Or(checkDepth(len(m.Layers)), err)
	}
	if err = cmp.Or(err, m.Start.check(m.Plant, term)); err != nil {
		return nil, err
	}
	layout, err := definition.Layout(term)
	if err != nil {
		return nil, err
	}
	if definition.HasMatrices() && m.width() != layout.Width() {
		return nil, fmt.Errorf("its layers have %d numbers each, and at its size %s layers have %d", m.width(), definition.Name(), layout.Width())
	}
	for i, weights := range m.Table() {
		if err := checkLayer(definition, layout, weights); err != nil && definition.HasMatrices() {
			return nil, fmt.Errorf("layer %d has weights that are not valid; %w", i+1, err)
		} else if err != nil {
			return nil, fmt.Errorf("layer %d has the weights %v; %w", i+1, weights, err)
		}
	}
	if err := definition.Accepts(term); err != nil {
		return nil, err
	}
	return term, nil
}

// checkLayer checks each matrix by its least and its greatest number, since a weight's range is an interval.
func checkLayer(definition *arch.Registered, layout program.Layout, row []float64) error {
	if len(row) != layout.Width() {
		return fmt.Errorf("%s layers have %d", definition.Name(), layout.Width())
	}
	var least, greatest []float64
	for _, span := range layout {
		numbers := row[span.From:span.To]
		least, greatest = append(least, slices.Min(numbers)), append(greatest, slices.Max(numbers))
	}
	return cmp.Or(definition.Check(least), definition.Check(greatest))
}

func (m *Model) layGoal() (*sparsity.Term, error) {
	if m == nil || m.Plant == nil {
		if m.servesAnyPlant() {
			return m.Goal.Unsized()
		}
		return nil, errors.New("the model has no plant; train or load one")
	}
	if !parts.Alike(m.Plant, m.Plant) {
		return nil, errors.New("the sizes of the model's nominal plant do not fit each other")
	}
	rows, cols := m.Plant.Dims()
	return sparsity.NewTerm(m.Goal, rows, cols, sparsity.Blocks{Rows: m.Plant.InputBlocks, Cols: m.Plant.StateBlocks})
}

// Portable reports whether the model runs at another size and γ than it was trained for.
func (m *Model) Portable() bool {
	if m == nil || m.Start != nil {
		return false
	}
	definition, err := arch.Lookup(string(m.Architecture))
	return err == nil && definition.Portable()
}

func (m *Model) servesAnyPlant() bool { return m.adaptive() && m.Portable() }

func (m *Model) adaptive() bool {
	if m == nil {
		return false
	}
	definition, err := arch.Lookup(string(m.Architecture))
	return err == nil && definition.Adaptive()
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
	c.More, c.Start = nil, m.Start.clone()
	for _, row := range m.More[:min(len(m.More), len(m.Layers))] {
		c.More = append(c.More, slices.Clone(row))
	}
	if s := m.Signature; s != nil {
		c.Signature = &Signature{slices.Clone(s.Weights), s.Step, s.Width}
	}
	if m.Plant != nil {
		c.Plant = parts.Clone(m.Plant)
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
