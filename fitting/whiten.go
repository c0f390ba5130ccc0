package fitting

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Plain gradient layers with the steps w multiply the error along a curvature λ by Π(1 − wλ).
// The loss is therefore steep where many steps move together, and flat where two are exchanged,
// and Adam, which scales each parameter alone, converges slowly. For such layers the update is
// also whitened: multiplied by the inverse square root of the gradients' correlation matrix, in
// its few dominant eigenvectors. That estimate is a [checkpoints.Spread]. It carries over from
// stage to stage, since the layers of one are those of the next.
const (
	// correlationMemory is about how many updates the estimate reaches back.
	correlationMemory = 200
	// damping is added to each eigenvalue of the correlation, whose mean is 1. Empirical:
	// less trusts an estimate from few gradients too much.
	damping = 0.3
	// mostDirections are kept, and at most half of all. More make a checkpoint larger.
	mostDirections = 32
	// directionGrid rounds the directions, which keeps a checkpoint small.
	directionGrid = 1e4
)

// whitens reports whether the layers take plain gradient steps, as far as that is known. Matrices
// have too many numbers for a few eigenvectors to describe.
func (t *trainer) whitens() bool {
	return t.architecture.HasStep() && !t.architecture.Portable() && !t.architecture.HasMatrices()
}

// widen makes room in the spread for the parameters of new layers, which start as the last did.
func widen(spread *checkpoints.Spread, size, perLayer int) {
	if len(spread.Square) == 0 {
		spread.Square = make([]float64, size)
	}
	for len(spread.Square) < size {
		spread.Square = append(spread.Square, spread.Square[len(spread.Square)-perLayer])
	}
	for i, row := range spread.Directions {
		spread.Directions[i] = append(row, make([]float64, size-len(row))...)
	}
}

// fits reports whether a stored spread can be one of at most that many layers.
func fits(spread checkpoints.Spread, perLayer, layers int) bool {
	size := len(spread.Square)
	return size <= perLayer*layers && (size == 0 || size%perLayer == 0) && len(spread.Directions) <= size/2 &&
		(spread.Updates == 0 || spread.Updates > 0 && floats.Sum(spread.Square) > 0) &&
		!slices.ContainsFunc(spread.Square, func(x float64) bool { return x < 0 }) &&
		!slices.ContainsFunc(spread.Directions, func(row []float64) bool { return len(row) != size || kernel.MaxAbs(row) > correlationMemory })
}

// whitenedAdam is [adam] with the spread in place of the stage's own mean square.
func whitenedAdam(state *checkpoints.Stage, spread *checkpoints.Spread, gradient []float64, rate float64) {
	usual := math.Inf(1)
	if spread.Updates > 0 {
		usual = math.Sqrt(floats.Sum(spread.Square))
	}
	clipped, epsilon := clipAndAverage(state, gradient, usual)
	if clipped == nil {
		return
	}
	spread.Updates++
	share, meanWeight := 1/float64(min(spread.Updates, correlationMemory)), weightOf(meanDecay, state)
	scaled, step := make([]float64, len(gradient)), make([]float64, len(gradient))
	for i, g := range clipped {
		spread.Square[i] += share * (g*g - spread.Square[i])
		unit := math.Sqrt(spread.Square[i]) + epsilon
		scaled[i], step[i] = g/unit, state.Mean[i]/meanWeight/unit
	}
	spread.Directions = updateEigenvectors(spread.Directions, scaled, share)
	floats.AddScaled(state.Parameters, -rate, whiten(step, spread.Directions))
}

// updateEigenvectors is a step of an incremental eigendecomposition. The rows S are eigenvectors
// times the roots of their eigenvalues, so that S'S approximates the correlation. It returns the
// dominant such rows of (1 − share)·S'S + share·gg'.
func updateEigenvectors(rows [][]float64, g []float64, share float64) [][]float64 {
	var stacked, transposed, product kernel.Mat
	stacked.Resize(len(rows)+1, len(g))
	for i, row := range rows {
		floats.ScaleTo(stacked.Row(i), math.Sqrt(1-share), row)
	}
	floats.ScaleTo(stacked.Row(len(rows)), math.Sqrt(share), g)
	transposed.SetTranspose(stacked)
	product.SetProduct(1, stacked, transposed, 0)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(product.Rows, product.Data), true) {
		return rows
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	product.SetProduct(1, kernel.Of(&vectors), stacked, kernel.TransA)
	for i, x := range product.Data {
		product.Data[i] = math.Round(x*directionGrid) / directionGrid
	}
	largest := product.Data[max(product.Rows-min(mostDirections, len(g)/2), 0)*len(g):] // the eigenvalues rise
	return slices.Collect(slices.Chunk(largest, len(g)))
}

// whiten multiplies a step by the inverse square root of the damped correlation. The eigenvalues
// outside the rows are taken to be equal; all of them sum to len(step).
func whiten(step []float64, rows [][]float64) []float64 {
	factor := func(eigenvalue float64) float64 { return math.Sqrt((1 + damping) / (eigenvalue + damping)) }
	left := float64(len(step))
	for _, row := range rows {
		left -= floats.Dot(row, row)
	}
	rest := factor(max(left, 0) / float64(len(step)-len(rows)))
	whitened := floats.ScaleTo(make([]float64, len(step)), rest, step)
	for _, row := range rows {
		if eigenvalue := floats.Dot(row, row); eigenvalue > 0 {
			floats.AddScaled(whitened, (min(factor(eigenvalue), rest)-rest)*floats.Dot(row, step)/eigenvalue, row)
		}
	}
	return whitened
}
