package checkpoints

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
)

// Weights are the first three of a layer. [Model.Table] has all, however many.
type Weights struct {
	W1 float64 `json:"w1"` // step
	W2 float64 `json:"w2"` // threshold
	W3 float64 `json:"w3"` // mix
}

// inWeights is how many fit in [Weights].
const inWeights = 3

// Signature says what a registered architecture was when a model was made.
type Signature struct {
	Weights []string `json:"weights"` // their names, in order
	Step    string   `json:"step"`    // the digest of its formula
	// Width is the count of a layer's numbers, if some weights are matrices.
	Width int `json:"width,omitempty"`
}

// signatureOf is nil where the name says it all: for a built-in architecture
// whose weights are those of [Weights].
func signatureOf(a *arch.Registered) *Signature {
	s := &Signature{Step: a.Digest()}
	for _, w := range a.Weights() {
		s.Weights = append(s.Weights, w.Name)
	}
	if a.BuiltIn() && slices.Equal(s.Weights, []string{"w1", "w2", "w3"}) {
		return nil
	}
	return s
}

// Definition returns the model's architecture. It is an error if none is
// registered under its name, or one with other weights or another step.
func (m *Model) Definition() (*arch.Registered, error) {
	if m == nil {
		return nil, errors.New("there is no model; train or load one")
	}
	a, err := arch.Lookup(string(m.Architecture))
	if err != nil {
		return nil, err
	}
	const remedy = "register the layer that it was trained with, or train again"
	switch has, want := m.Signature, signatureOf(a); {
	case has == nil && want == nil:
	case has == nil:
		return nil, fmt.Errorf("the model does not say which layer %s it is for; make it by training, or with checkpoints.Untrained", a.Name())
	case want == nil:
		return nil, fmt.Errorf("the model is for a layer of your own, not the built-in %s; train it again under another name", a.Name())
	case !slices.Equal(has.Weights, want.Weights):
		return nil, fmt.Errorf("the model has the weights %v, but %s layers have %v; %s", has.Weights, a.Name(), want.Weights, remedy)
	case has.Step != want.Step:
		return nil, fmt.Errorf("the model is for another step than the one registered as %s; %s", a.Name(), remedy)
	}
	return a, nil
}

// width returns the count of a layer's numbers.
func (m *Model) width() int {
	if m.Signature == nil {
		return inWeights
	}
	return cmp.Or(max(m.Signature.Width, 0), len(m.Signature.Weights))
}

// Table returns a copy of all weights: a row for each layer, in the order in
// which the architecture lists them. A matrix has its numbers there row by row.
func (m *Model) Table() [][]float64 {
	if m == nil {
		return nil
	}
	table := make([][]float64, len(m.Layers))
	for i, w := range m.Layers {
		table[i] = []float64{w.W1, w.W2, w.W3}[:min(m.width(), inWeights)]
		if i < len(m.More) {
			table[i] = append(table[i], m.More[i]...)
		}
	}
	return table
}

// Matrix returns a weight of a layer, from 0, as [arch.Layer.Matrix] gives it to the step.
func (m *Model) Matrix(layer int, name string) (*mat.Dense, error) {
	term, err := m.Term()
	if err != nil {
		return nil, err
	}
	definition, _ := m.Definition() // Term has checked it
	layout, _ := definition.Layout(term)
	j := slices.IndexFunc(definition.Weights(), func(w arch.Weight) bool { return w.Name == name })
	if j < 0 || layer < 0 || layer >= len(m.Layers) {
		return nil, fmt.Errorf("there is no weight %q in layer %d; give one of the architecture's, and a layer from 0 to %d", name, layer, len(m.Layers)-1)
	}
	rows, cols := term.Dims()
	span, entries := layout[j], make([]float64, rows*cols)
	if span.Of == nil {
		span.Of = make([]int, len(entries))
	}
	span.Spread(entries, m.Table()[layer])
	return mat.NewDense(rows, cols, entries), nil
}

// SetTable replaces the layers with a copy of the rows of a [Model.Table].
func (m *Model) SetTable(table [][]float64) {
	m.Layers, m.More = make([]Weights, len(table)), nil
	for i, row := range table {
		var first [inWeights]float64
		copy(first[:], row)
		m.Layers[i] = Weights{first[0], first[1], first[2]}
		if len(row) > inWeights {
			m.More = append(m.More, slices.Clone(row[inWeights:]))
		}
	}
}
