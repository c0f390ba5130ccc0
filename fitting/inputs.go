package fitting

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

const (
	// An entry varies if its deviation is above this share of its matrix's largest entry. Less
	// is round-off, as sampling a plant leaves it.
	leastDeviation = 1e-13
	// An entry is redundant once the chosen ones predict it to this share of its deviation,
	// which is above the rounding of plants that were stored in single precision.
	redundant = 1e-4
)

// chooseInputs returns at most that many entries of the plants, of which all others are affine
// functions: one for each parameter that acts linearly, however many entries it moves. It is
// Gram-Schmidt with pivoting on the entries' standardised values.
func chooseInputs(ctx context.Context, plants []*lqr.Problem, most int) (chosen []checkpoints.Entry, err error) {
	inputs, values := varyingEntries(plants)
	left := make([]float64, len(inputs)) // the share of each one's deviation that is not predicted
	floats.AddConst(1, left)
	for len(chosen) < min(most, len(inputs)) && floats.Max(left) > redundant && ctx.Err() == nil {
		pivot := floats.MaxIdx(left)
		direction := values[pivot]
		floats.Scale(1/left[pivot], direction)
		chosen, left[pivot] = append(chosen, inputs[pivot]), 0
		for j, v := range values {
			if left[j] > redundant {
				kernel.Axpy(v, -kernel.Dot(v, direction), direction, v)
				left[j] = kernel.Norm(v)
			}
		}
	}
	return chosen, ctx.Err()
}

// varyingEntries returns those that vary, and each one's values less their mean, with a norm of one.
func varyingEntries(plants []*lqr.Problem) (inputs []checkpoints.Entry, values [][]float64) {
	first, count := parts.Of(plants[0]), float64(len(plants))
	v := make([]float64, len(plants))
	for _, part := range parts.All {
		whole := part.Value(first)
		if whole == nil {
			continue
		}
		rows, cols := whole.Dims()
		size := max(mat.Max(whole), -mat.Min(whole))
		for at := range rows * cols {
			in := checkpoints.Entry{Part: part.Name, Row: at / cols, Col: at % cols}
			for i, p := range plants {
				v[i] = part.At(parts.Of(p), in.Row, in.Col)
			}
			in.Mean = floats.Sum(v) / count
			floats.AddConst(-in.Mean, v)
			norm := kernel.Norm(v)
			if in.Deviation = norm / math.Sqrt(count); floats.Max(v) > floats.Min(v) && in.Deviation > leastDeviation*size {
				inputs, values = append(inputs, in), append(values, floats.ScaleTo(make([]float64, len(v)), 1/norm, v))
			}
		}
	}
	return inputs, values
}
