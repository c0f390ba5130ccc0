package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/sparsity"
)

// inUse returns the indices of a gain's nonzero columns and rows.
func inUse(k *mat.Dense) (sensors, actuators []int) {
	m, n := k.Dims()
	read := make([]bool, n)
	for i := range m {
		acts := false
		for j, x := range k.RawRowView(i) {
			read[j], acts = read[j] || x != 0, acts || x != 0
		}
		if acts {
			actuators = append(actuators, i)
		}
	}
	for j := range n {
		if read[j] {
			sensors = append(sensors, j)
		}
	}
	return sensors, actuators
}

// buysDevices reports whether the term counts sensors or actuators.
func buysDevices(term *sparsity.Term) bool {
	ball := term.Goal().Ball
	return ball == sparsity.SensorBall || ball == sparsity.ActuatorBall
}

// isWeighted reports whether the goal's weights do more than forbid, as those of a mask do.
func isWeighted(term *sparsity.Term) bool {
	weights := term.Goal().Weights
	return weights != nil && slices.ContainsFunc(weights.RawMatrix().Data, func(w float64) bool { return w != 1 && !math.IsInf(w, 1) })
}

// size is what makes one point of a path sparser than another: what a ball counts,
// with its weights, and otherwise the links or the nonzeros.
func (d *Design) size() float64 {
	switch {
	case d.Count != nil:
		return float64(*d.Count)
	case d.term.ByBlocks():
		return float64(*d.Links)
	}
	return float64(d.Nonzeros)
}

// sizeName names what [Design.size] measures.
func sizeName(term *sparsity.Term) string {
	goal, name := term.Goal(), "nonzeros"
	switch {
	case buysDevices(term):
		name = string(goal.Ball)
	case term.ByBlocks() && goal.FreeDiagonal:
		name = "links"
	case term.ByBlocks(): // an agent's own block counts, and is no link
		name = "blocks"
	}
	switch {
	case !term.Is(sparsity.CountingBall):
	case isWeighted(term):
		name += ", weighted"
	case goal.FreeDiagonal && !term.ByBlocks():
		name += " that are not free"
	}
	return name
}
