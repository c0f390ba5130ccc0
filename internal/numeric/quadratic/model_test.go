package quadratic

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
)

// TestMinimiserAgainstProximalGradient covers both ways to minimise, on entries
// and on blocks.
func TestMinimiserAgainstProximalGradient(t *testing.T) {
	const m, n = 4, 6
	for seed := range 24 {
		rng := tp.Source(seed)
		h, side := tp.Definite(rng, m*n), 1+seed%2
		p := &Problem{
			K: kernel.Of(tp.Matrix(rng, m, n)), Gradient: kernel.Flat(tp.Matrix(rng, m, n)),
			R: kernel.Of(tp.Definite(rng, m)), L: kernel.Of(tp.Definite(rng, n)), Accuracy: 1e-16,
			Hessian: func(dst, v kernel.Mat) { mat.NewVecDense(m*n, dst.Data).MulVec(h, mat.NewVecDense(m*n, v.Data)) },
		}
		for i := range m * n / side / side {
			price := []float64{0, 1, 3, math.Inf(1)}[rng.IntN(4)]
			g := Group{i / (n / side) * side, i % (n / side) * side, side, side, price}
			if p.Groups = append(p.Groups, g); math.IsInf(price, 1) {
				kernel.Copy(p.K.View(g.Row, g.Col, side, side), kernel.New(side, side))
			}
		}

		want, slope := p.K.Dense(), kernel.New(m, n)
		for range 3000 {
			const step = 0.15
			p.Hessian(slope, kernel.Of(tp.Along(want, -1, p.K.Dense())))
			kernel.Axpy(slope.Data, 1, p.Gradient, slope.Data)
			want = tp.Along(want, -step, slope.Dense())
			for _, g := range p.Groups {
				part := want.Slice(g.Row, g.Row+side, g.Col, g.Col+side).(*mat.Dense)
				part.Scale(max(1-step*g.Price/part.Norm(2), 0), part)
			}
		}
		for _, dense := range []bool{false, true} {
			model := Model{useDense: dense}
			step := model.Minimise(t.Context(), p)
			got := mat.NewDense(m, n, step.X)
			tp.Same(t, "the minimiser", got, want, 1e-4)
			d := mat.NewVecDense(m*n, kernel.Flat(tp.Along(got, -1, p.K.Dense())))
			tp.Near(t, "<D,HD>", step.Quadratic, mat.Inner(d, h, d), 1e-6)
		}
	}
}

func TestDampingRisesUntilTheModelIsConvex(t *testing.T) {
	for _, dense := range []bool{false, true} {
		identity := kernel.Of(tp.Diagonal(1, 1))
		model := Model{useDense: dense}
		step := model.Minimise(t.Context(), &Problem{
			K: kernel.New(1, 2), Gradient: []float64{1, 1}, R: identity.View(0, 0, 1, 1), L: identity, Accuracy: 1e-6,
			Groups:  []Group{{0, 0, 1, 1, 0}, {0, 1, 1, 1, 0}},
			Hessian: func(dst, v kernel.Mat) { dst.Data[0], dst.Data[1] = v.Data[0], -6*v.Data[1] },
		})
		if !(step.Damping > 3 && step.Damping < 13 && step.Linear < 0) {
			t.Errorf("dense=%t: %+v", dense, step)
		}
	}
}
