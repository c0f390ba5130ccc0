package main

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// maxStates bounds the plants, so that the network has seen only small ones.
const maxStates = 40

// between is uniform in the logarithm.
func between(rng *rand.Rand, least, most float64) float64 {
	return least * math.Pow(most/least, rng.Float64())
}

// families make A and B for about n states.
var families = []func(rng *rand.Rand, n int) (a, b *mat.Dense){dense, oscillators, network, chains, timeScales}

// generate returns a plant of the family, in units that differ by up to two decades.
func generate(rng *rand.Rand, family int) *lqr.Problem {
	a, b := families[family](rng, int(between(rng, 4, maxStates)))
	n, m := b.Dims()
	spread, units := between(rng, 1, 10), make([]float64, n)
	for i := range units {
		units[i] = between(rng, 1/spread, spread)
	}
	a.Apply(func(i, j int, x float64) float64 { return x * units[i] / units[j] }, a)
	b.Apply(func(i, _ int, x float64) float64 { return x * units[i] }, b)
	p, price := &lqr.Problem{A: a, B: b, R: mat.NewDense(m, m, nil)}, between(rng, 0.1, 10)
	for i := range m {
		p.R.Set(i, i, price)
	}
	return p
}

// sparse returns normal entries of that size, each with that probability.
func sparse(rng *rand.Rand, rows, cols int, density, size float64) *mat.Dense {
	d := mat.NewDense(rows, cols, nil)
	d.Apply(func(int, int, float64) float64 {
		if rng.Float64() >= density {
			return 0
		}
		return size * rng.NormFloat64()
	}, d)
	return d
}

// someInputs returns from two inputs to one for every other state.
func someInputs(rng *rand.Rand, n int) int { return int(between(rng, 2, float64(n)/2+1)) }

// dense is a mildly unstable plant without structure.
func dense(rng *rand.Rand, n int) (a, b *mat.Dense) {
	a = sparse(rng, n, n, 1, 1/math.Sqrt(float64(n)))
	shift := between(rng, 0.3, 1.2)
	for i := range n {
		a.Set(i, i, a.At(i, i)-shift)
	}
	return a, sparse(rng, n, someInputs(rng, n), 1, 1)
}

// oscillators are lightly damped masses on a random tree of springs, some of them driven.
func oscillators(rng *rand.Rand, n int) (a, b *mat.Dense) {
	masses := n / 2
	inputs, damping := 1+rng.IntN(masses), between(rng, 0.01, 1)
	a, b = mat.NewDense(2*masses, 2*masses, nil), mat.NewDense(2*masses, inputs, nil)
	pull := func(on, toward int, k float64) {
		a.Set(masses+on, toward, a.At(masses+on, toward)+k)
		a.Set(masses+on, on, a.At(masses+on, on)-k)
	}
	for i := range masses {
		a.Set(i, masses+i, 1)
		a.Set(masses+i, masses+i, -damping)
		if i > 0 {
			other, k := rng.IntN(i), between(rng, 0.3, 30)
			pull(i, other, k)
			pull(other, i, k)
		}
	}
	for input, mass := range rng.Perm(masses)[:inputs] {
		b.Set(masses+mass, input, 1)
	}
	return a, b
}

// network is unstable agents of two states and one input, with a few links.
func network(rng *rand.Rand, n int) (a, b *mat.Dense) {
	n -= n % 2
	a, b = sparse(rng, n, n, 3/float64(n), between(rng, 0.1, 1)), mat.NewDense(n, n/2, nil)
	for i := 0; i < n; i += 2 {
		a.Set(i, i+1, 1)
		a.Set(i+1, i, rng.NormFloat64())
		a.Set(i+1, i+1, rng.NormFloat64())
		b.Set(i+1, i/2, 1)
	}
	return a, b
}

// chains are lags and integrators in series behind each input, weakly coupled.
func chains(rng *rand.Rand, n int) (a, b *mat.Dense) {
	length := 2 + rng.IntN(3)
	n -= n % length
	a, b = sparse(rng, n, n, 2/float64(n), 0.2), mat.NewDense(n, n/length, nil)
	for i := range n {
		a.Set(i, i, -float64(rng.IntN(2))*between(rng, 0.1, 10))
		if i%length == 0 {
			b.Set(i, i/length, 1)
		} else {
			a.Set(i, i-1, between(rng, 0.3, 3))
		}
	}
	return a, b
}

// timeScales is a sparse plant whose states' rates span up to four decades.
func timeScales(rng *rand.Rand, n int) (a, b *mat.Dense) {
	a, b = sparse(rng, n, n, 4/float64(n), 0.5), sparse(rng, n, someInputs(rng, n), 0.4, 1)
	spread := between(rng, 3, 100)
	for i := range n {
		a.Set(i, i, -1)
		rate := between(rng, 1/spread, spread)
		for _, row := range [][]float64{a.RawRowView(i), b.RawRowView(i)} {
			for j := range row {
				row[j] *= rate
			}
		}
	}
	return a, b
}
