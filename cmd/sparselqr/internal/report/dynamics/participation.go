package dynamics

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"
)

const (
	// Above this many states, eigenvectors would take longer than the rest of a report.
	mostForVectors = 200
	// A state is named if its factor is at least this share of the largest.
	leastPart        = 0.5
	mostParticipants = 3
	// Two poles count as one repeated pole if they agree to more digits than a report shows,
	// or differ by round-off in the largest pole.
	samePole, poleRoundOff = 1e-6, 1e-12
	// Unit left and right eigenvectors whose product is below √ε belong to a defective pole.
	defective = 1.5e-8
)

// setParticipants gives each mode the states with the largest participation factors.
func (l *Loop) setParticipants(modes []Mode) {
	n, _ := l.matrix.Dims()
	var eigen mat.Eigen
	if n > mostForVectors || !eigen.Factorize(l.matrix, mat.EigenBoth) {
		return
	}
	values := eigen.Values(nil)
	factors := participation(&eigen, l.dt > 0)
	for m := range modes {
		nearest := 0
		for i, value := range values {
			if cmplx.Abs(value-modes[m].Pole) < cmplx.Abs(values[nearest]-modes[m].Pole) {
				nearest = i
			}
		}
		values[nearest] = cmplx.Inf() // an eigenvalue serves one mode
		parts := factors[nearest][:l.states]
		modes[m].States = slices.DeleteFunc(largest(parts, mostParticipants), func(i int) bool { return !(parts[i] > leastPart*slices.Max(parts)) })
	}
}

// participation returns the factors of each eigenvalue: for state i, |vᵢwᵢ| of its right and left
// eigenvectors, which does not depend on the state's unit (Pérez-Arriaga, Verghese and Schweppe, 1982).
func participation(eigen *mat.Eigen, discrete bool) [][]float64 {
	var left, right mat.CDense
	eigen.LeftVectorsTo(&left)
	eigen.VectorsTo(&right)
	values, rest := eigen.Values(nil), complex128(0)
	if discrete {
		rest = 1
	}
	roundOff := poleRoundOff * cmplx.Abs(cmplxs.MaxAbs(values))
	factors := make([][]float64, len(values))
	for first, pole := range values {
		if factors[first] != nil {
			continue
		}
		var copies []int
		var v, w [][]complex128
		for j, other := range values {
			if factors[j] == nil && cmplx.Abs(other-pole) <= samePole*cmplx.Abs(pole-rest)+roundOff {
				copies, v, w = append(copies, j), append(v, column(&right, j)), append(w, column(&left, j))
			}
		}
		if len(copies) > 1 {
			v, w = localise(v, w)
		}
		for at, j := range copies {
			factors[j] = make([]float64, len(values))
			for i := range values {
				factors[j][i] = cmplx.Abs(v[at][i] * w[at][i])
			}
		}
	}
	return factors
}

func column(m *mat.CDense, j int) []complex128 {
	rows, _ := m.Dims()
	c := make([]complex128, rows)
	for i := range c {
		c[i] = m.At(i, j)
	}
	return c
}

// localise chooses the eigenvectors of a repeated pole, which are any basis of their space, so
// that each pair is concentrated on states of its own. They are the columns and rows that Gaussian
// elimination with diagonal pivoting takes from the spectral projector, which is unique. A
// defective pole keeps its vectors.
func localise(v, w [][]complex128) (right, left [][]complex128) {
	p := projector(v, w)
	if p == nil {
		return v, w
	}
	for range v {
		pivot := 0
		for i := range p {
			if cmplx.Abs(p[i][i]) > cmplx.Abs(p[pivot][pivot]) {
				pivot = i
			}
		}
		row, col := slices.Clone(p[pivot]), make([]complex128, len(p))
		for i := range p {
			col[i] = p[i][pivot] / row[pivot]
			cmplxs.AddScaled(p[i], -col[i], row)
		}
		right, left = append(right, col), append(left, row)
	}
	return right, left
}

// projector returns the rows of V(WᴴV)⁻¹Wᴴ, or nil if WᴴV is singular. It makes the
// vectors biorthogonal by Gram-Schmidt, with pivoting among the left ones.
func projector(v, w [][]complex128) [][]complex128 {
	n := len(v[0])
	p := make([][]complex128, n)
	for i := range p {
		p[i] = make([]complex128, n)
	}
	w = slices.Clone(w)
	for _, x := range v {
		x = slices.Clone(x)
		cmplxs.Sub(x, apply(p, x))
		best, product := 0, complex128(0)
		for j, y := range w {
			if dot := cmplxs.Dot(y, x); cmplx.Abs(dot) > cmplx.Abs(product) {
				best, product = j, dot
			}
		}
		if cmplx.Abs(product) < defective*max(cmplxs.Norm(x, 2), 1) {
			return nil
		}
		row := make([]complex128, n) // yᴴ(I − P)
		for i, y := range w[best] {
			row[i] += cmplx.Conj(y)
			cmplxs.AddScaled(row, -cmplx.Conj(y), p[i])
		}
		for i := range p {
			cmplxs.AddScaled(p[i], x[i]/product, row)
		}
		w = slices.Delete(w, best, best+1)
	}
	return p
}

func apply(rows [][]complex128, x []complex128) []complex128 {
	y := make([]complex128, len(rows))
	for i, row := range rows {
		for j, entry := range row {
			y[i] += entry * x[j]
		}
	}
	return y
}
