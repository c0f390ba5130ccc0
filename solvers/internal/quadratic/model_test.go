package quadratic

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/sparsity"
)

func (p *Problem) setHessian(h *mat.Dense) {
	p.Hessian = func(dst, v kernel.Mat, entries []int) {
		kernel.Mul(row(dst.Data), 1, row(v.Data), kernel.Of(h), 0)
		for at := range dst.Data {
			if entries != nil && !slices.Contains(entries, at) {
				dst.Data[at] = 0
			}
		}
	}
	p.Matrix = func(dst kernel.Mat, entries []int) bool {
		for a, i := range entries {
			for b, j := range entries {
				dst.Row(a)[b] = h.At(i, j)
			}
		}
		return true
	}
}

// TestMinimiserAgainstProximalGradient covers both ways to minimise, on entries
// and on blocks.
func TestMinimiserAgainstProximalGradient(t *testing.T) {
	const m, n = 4, 6
	for seed := range 24 {
		rng := tp.Source(seed)
		h, side := tp.Definite(rng, m*n), 1+seed%2
		p := &Problem{
			K: kernel.Of(tp.Matrix(rng, m, n)), Gradient: kernel.Of(tp.Matrix(rng, m, n)), Gamma: 0.5,
			R: kernel.Of(tp.Definite(rng, m)), L: kernel.Of(tp.Definite(rng, n)), Radius: 1e3, Accuracy: 1e-16,
		}
		p.setHessian(h)
		for i := range m * n / side / side {
			weight := []float64{0, 2, 6, math.Inf(1)}[rng.IntN(4)]
			g := sparsity.Group{Row: i / (n / side) * side, Col: i % (n / side) * side, Rows: side, Cols: side, Weight: weight}
			if p.Groups = append(p.Groups, g); math.IsInf(weight, 1) {
				kernel.Copy(p.K.View(g.Row, g.Col, side, side), kernel.New(side, side))
			}
		}

		want, residual := p.K.Dense(), kernel.New(m, n)
		for range 3000 {
			const step = 0.15
			p.Hessian(residual, kernel.Of(tp.Along(want, -1, p.K.Dense())), nil)
			kernel.Axpy(residual.Data, 1, p.Gradient.Data, residual.Data)
			want = tp.Along(want, -step, residual.Dense())
			for _, g := range p.Groups {
				part := want.Slice(g.Row, g.Row+side, g.Col, g.Col+side).(*mat.Dense)
				part.Scale(max(1-step*p.Gamma*g.Weight/part.Norm(2), 0), part)
			}
		}
		for _, useDense := range []bool{false, true} {
			model := Model{useDense: useDense, dense: dense{damping: leastDamping}}
			step := model.Minimise(t.Context(), p)
			got := mat.NewDense(m, n, step.X)
			tp.Same(t, fmt.Sprint("the minimiser for seed ", seed, ", dense=", useDense), got, want, 1e-4)
			d := mat.NewVecDense(m*n, kernel.Flat(tp.Along(got, -1, p.K.Dense())))
			tp.Near(t, "<D,HD>", step.Quadratic, mat.Inner(d, h, d), 1e-6)
		}
	}
}

// free returns a problem without a penalty, on one row, with M = I and a diagonal H.
func free(radius float64, curvatures ...float64) *Problem {
	n := len(curvatures)
	p := &Problem{K: kernel.New(1, n), Gradient: kernel.New(1, n), R: half, L: kernel.Of(tp.Identity(n)), Radius: radius, Accuracy: 1e-10}
	for j := range n {
		p.Gradient.Data[j], p.Groups = 1, append(p.Groups, sparsity.Group{Col: j, Rows: 1, Cols: 1})
	}
	p.setHessian(tp.Diagonal(curvatures...))
	return p
}

func TestNegativeCurvatureIsFollowedToTheEdge(t *testing.T) {
	for _, useDense := range []bool{false, true} {
		for _, radius := range []float64{1e-3, 0.5} {
			model := Model{useDense: useDense}
			step := model.Minimise(t.Context(), free(radius, 1, -6))
			tp.Near(t, "the norm", step.Norm, kernel.Norm(step.X), 1e-9)
			if !(step.Norm > radius/5 && step.Norm <= overshoot*radius && step.Decrease(1) > step.Norm) {
				t.Errorf("dense=%t, radius %g: %+v", useDense, radius, step)
			}
		}
	}
}

// Plain proximal steps would take thousands.
func TestExtrapolationCopesWithAPoorMetric(t *testing.T) {
	var curvatures []float64
	for j := range 30 {
		curvatures = append(curvatures, math.Pow(1e3, float64(j)/29))
	}
	step, products := new(iterative).minimise(t.Context(), free(1e3, curvatures...))
	for j, x := range step.X {
		tp.Near(t, "an entry", x, -1/curvatures[j], 1e-3)
	}
	if products >= maxProducts {
		t.Errorf("%d products", products)
	}
}

func TestManyProductsLeadToTheMatrix(t *testing.T) {
	var easy, hard Model
	easy.Minimise(t.Context(), free(1e3, 1, 1.1, 1.2))
	hard.Minimise(t.Context(), free(1e3, 1e-2, 0.1, 1, 3, 10, 30, 100, 300, 1e3, 1e4))
	if easy.useDense || !hard.useDense {
		t.Errorf("dense: %t for the easy model, and %t for the hard one", easy.useDense, hard.useDense)
	}
}

func TestColumnsAreTakenOnlyWhereStepsCostAsMuch(t *testing.T) {
	for _, spread := range []float64{1.5, 1e6} {
		const n = 40
		var curvatures []float64
		for j := range n {
			curvatures = append(curvatures, math.Pow(spread, float64(j)/n))
		}
		p, model, products := free(1e3, curvatures...), Model{useDense: true}, 0
		multiply := p.Hessian
		p.Hessian = func(dst, v kernel.Mat, entries []int) { products++; multiply(dst, v, entries) }
		p.Matrix = func(kernel.Mat, []int) bool { return false }
		model.Minimise(t.Context(), p)
		products = 0
		tp.Near(t, "an entry", model.Minimise(t.Context(), p).X[1], -1/curvatures[1], 1e-2)
		if (products == n) != (spread > 2) || products > n {
			t.Errorf("spread %g: %d products", spread, products)
		}
	}
}

// Entry 2 is out of the working set, but the metric would bring it in.
func TestStepStaysInItsWorkingSet(t *testing.T) {
	h := tp.Identity(leastColumns)
	h.Set(0, 2, 0.9)
	h.Set(2, 0, 0.9)
	p := free(1e3, slices.Repeat([]float64{1}, leastColumns)...)
	p.setHessian(h)
	p.L, p.Gamma = kernel.Of(h), 1
	clear(p.Gradient.Data)
	for j := range p.Groups {
		p.Groups[j].Weight = 1
	}
	p.Gradient.Data[0], p.Gradient.Data[5], p.K.Data[7] = 10, 0.5, 3
	var model Model
	step := model.Minimise(t.Context(), p)
	want := mat.NewDense(1, leastColumns, nil)
	want.Set(0, 0, -9)
	want.Set(0, 7, 2)
	tp.Same(t, "the step", mat.NewDense(1, leastColumns, step.X), want, 1e-9)
	if got := model.iterative.working.entries; !slices.Equal(got, []int{0, 5, 7}) || p.Groups[2].Weight != 1 {
		t.Errorf("the working set is %v", got)
	}
	model = Model{useDense: true, dense: dense{damping: leastDamping}}
	tp.Same(t, "the exact step", mat.NewDense(1, leastColumns, model.Minimise(t.Context(), p).X), want, 1e-9)
	if got := model.dense.entries; !slices.Equal(got, []int{0, 7}) {
		t.Errorf("the exact step's working set is %v", got)
	}
	clear(p.Gradient.Data)
	clear(p.K.Data)
	tp.Same(t, "the step with an empty set", mat.NewDense(1, leastColumns, model.Minimise(t.Context(), p).X), p.K.Dense(), 0)
}

func TestWorkingSetDoesNotDependOnScale(t *testing.T) {
	for _, scale := range []float64{1e-200, 1, 1e200} {
		p := free(1, 1, 1, 1)
		p.Gradient.SetScaled(scale, p.Gradient)
		p.Gamma, p.Groups[0].Weight, p.Groups[1].Weight, p.Groups[2].Weight = scale, math.Inf(1), 1, 2
		var w workingSet
		if w.choose(p, denseThreshold); !slices.Equal(w.entries, []int{1}) {
			t.Errorf("at %g it is %v", scale, w.entries)
		}
	}
}
