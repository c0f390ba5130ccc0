package lqr_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

// kroneckerCost is the naive twin of Loop.Cost.
func kroneckerCost(t *testing.T, p *lqr.Problem, k *mat.Dense) float64 {
	n, acl, f := p.States(), tp.ClosedLoop(p, k), k
	if p.C != nil {
		f = tp.Product(k, p.C)
	}
	w := tp.Along(p.Q, 1, tp.Product(f.T(), p.R, f))
	if p.N != nil {
		w = tp.Along(tp.Along(w, -1, tp.Product(p.N, f)), -1, tp.Product(f.T(), p.N.T()))
	}
	// P is symmetric, so the equation has an unknown and a row for each entry of one triangle.
	at := func(i, j int) int { return max(i, j)*(max(i, j)+1)/2 + min(i, j) }
	size := at(n, 0)
	operator, weight := mat.NewDense(size, size, nil), mat.NewVecDense(size, nil)
	for i := range n {
		for j := range i + 1 {
			row := operator.RawRowView(at(i, j))
			weight.SetVec(at(i, j), -w.At(i, j))
			for a := range n {
				if p.Dt == 0 {
					row[at(a, j)] += acl.At(a, i)
					row[at(i, a)] += acl.At(a, j)
					continue
				}
				for b := range n {
					row[at(a, b)] += acl.At(a, i) * acl.At(b, j)
				}
			}
			if p.Dt != 0 {
				row[at(i, j)]--
			}
		}
	}
	var triangle mat.VecDense
	testenv.Must(t, triangle.SolveVec(operator, weight))
	w.Apply(func(i, j int, _ float64) float64 { return triangle.AtVec(at(i, j)) }, w)
	return tp.Inner(w, p.Sx)
}

func TestCostAndItsDerivatives(t *testing.T) {
	for _, variant := range tp.Variants() {
		for seed, size := range [][2]int{{1, 1}, {1, 3}, {2, 1}, {5, 2}, {7, 9}, {16, 8}, {25, 5}} {
			t.Run(fmt.Sprint(variant, size), func(t *testing.T) {
				rng := tp.Source(seed)
				checkDerivatives(t, rng, variant.Random(rng, size[0], size[1]))
			})
		}
	}
}

func TestDerivativesWithFewOutputs(t *testing.T) {
	for seed, variant := range tp.Variants()[:4] {
		rng := tp.Source(seed)
		p := variant.Random(rng, 6, 3)
		p.A, p.C = tp.Along(p.A, -0.8+p.Dt, tp.Identity(6)), tp.Matrix(rng, 2, 6)
		checkDerivatives(t, rng, p)
	}
}

func checkDerivatives(t *testing.T, rng *rand.Rand, p *lqr.Problem) {
	s, states := tp.System(t, p), p.States()
	m, n := s.Dims()
	k, v, w := tp.Along(s.Start(), 0.02, tp.Matrix(rng, m, n)), tp.Matrix(rng, m, n), tp.Matrix(rng, states, states)
	loop := tp.Closed(t, s, k)
	moved := func(h float64) *lqr.Loop { return tp.Closed(t, s, tp.Along(k, h, v)) }

	tp.Near(t, "J", loop.Cost(), kroneckerCost(t, p, k), 1e-12)
	tp.Near(t, "abscissa", loop.Abscissa(), tp.Abscissa(p, k), 1e-10)
	if !loop.Verified() || !(0 < loop.Decay() && loop.Decay() <= loop.Margin() && loop.Margin() <= loop.Speed()) {
		t.Errorf("verified %t, with decay %g, margin %g and speed %g", loop.Verified(), loop.Decay(), loop.Margin(), loop.Speed())
	}
	slope := tp.Inner(loop.Gradient(), v)
	// The slope is so small beside J that the usual step would leave its sixth digit to round-off.
	tp.Near(t, "<∇J,V>", slope, tp.Slope(func(h float64) float64 { return moved(10 * h).Cost() })/10, 1e-6)
	tp.Near(t, "a large change in J", moved(1e-2).CostAbove(loop), moved(1e-2).Cost()-loop.Cost(), 1e-9)
	tp.Near(t, "a change in J near round-off", moved(1e-12).CostAbove(loop), 1e-12*slope, 1e-2)

	got, want := mat.NewDense(m, n, nil), tp.Along(moved(1e-6).Gradient(), -1, moved(-1e-6).Gradient())
	want.Scale(0.5e6, want)
	for range 4 { // later products of a large loop take the modal path
		testenv.Must(t, loop.Hessian(got, v))
		tp.Same(t, "H[V]", got, want, 1e-7)
	}
	checkMatrix(t, rng, s, k)
	checkClosingForHessian(t, rng, s, loop)
	if loop.UsesEigenvectors() != (states >= 24) {
		t.Errorf("the modal path is in use: %t", loop.UsesEigenvectors())
	}
	testenv.Must(t, loop.CovarianceGradient(got, w))
	tp.Near(t, "<∇<W,L>,V>", tp.Inner(got, v), tp.Slope(func(h float64) float64 { return tp.Inner(w, moved(h).Covariance()) }), 1e-6)
	wLeft, wRight := tp.Matrix(rng, m, m), tp.Matrix(rng, n, n)
	testenv.Must(t, loop.MetricGradient(got, wLeft, wRight))
	tp.Near(t, "the metric's slope", tp.Inner(got, v), tp.Slope(func(h float64) float64 {
		left, right := moved(h).Metric()
		return tp.Inner(wLeft, left) + tp.Inner(wRight, right)
	}), 1e-6)
	z := tp.Matrix(rng, m, n)
	remainder := func(l *lqr.Loop, z, v *mat.Dense) float64 {
		product := mat.NewDense(m, n, nil)
		testenv.Must(t, l.Remainder(product, v))
		return tp.Inner(z, product)
	}
	tp.Near(t, "the remainder's symmetry", remainder(loop, z, k), remainder(loop, k, z), 1e-9)
	testenv.Must(t, loop.RemainderGradient(got, z, k))
	tp.Near(t, "the remainder's slope", tp.Inner(got, v), tp.Slope(func(h float64) float64 { return remainder(moved(h), z, k) }), 1e-6)

	if n >= states { // the start is then LQR's feedback, where the metric is the Hessian
		best := tp.Closed(t, s, s.Start())
		tp.Near(t, "the LQR cost", s.Cost(), kroneckerCost(t, p, s.Start()), 1e-11)
		left, right := best.Metric()
		testenv.Must(t, best.Hessian(got, v))
		tp.Same(t, "the metric", tp.Product(left, tp.Along(v, 1, v), right), got, 1e-8)
	}
}

// checkMatrix compares the matrix on some entries with a product, by Smith's sums.
func checkMatrix(t *testing.T, rng *rand.Rand, s *lqr.System, k *mat.Dense) {
	m, n := k.Dims()
	entries := rng.Perm(m * n)[:1+m*n*2/3]
	slices.Sort(entries)
	size := len(entries)
	matrix, part, v, whole := mat.NewDense(size, size, nil), tp.Matrix(rng, size, 1), mat.NewDense(m, n, nil), mat.NewDense(m, n, nil)
	for a, at := range entries {
		v.Set(at/n, at%n, part.At(a, 0))
	}
	testenv.Must(t, tp.Closed(t, s, k).HessianMatrix(matrix, entries))
	testenv.Must(t, tp.Closed(t, s, k).Hessian(whole, v))
	want := mat.NewDense(size, 1, nil)
	want.Apply(func(a, _ int, _ float64) float64 { return whole.At(entries[a]/n, entries[a]%n) }, want)
	tp.Same(t, "the matrix", tp.Product(matrix, part), want, 1e-8)
}

// checkClosingForHessian compares with a loop that has taken Smith's sums.
func checkClosingForHessian(t *testing.T, rng *rand.Rand, s *lqr.System, want *lqr.Loop) {
	var loop lqr.Loop
	testenv.Must(t, loop.CloseForHessian(s, want.Gain()))
	tp.Near(t, "J by modes", loop.Cost(), want.Cost(), 1e-12)
	tp.Near(t, "the abscissa by modes", loop.Abscissa(), want.Abscissa(), 1e-10)
	tp.Same(t, "∇J by modes", loop.Gradient(), want.Gradient(), 1e-10)
	m, n := s.Dims()
	v, some, all, entries := tp.Matrix(rng, m, n), mat.NewDense(m, n, nil), mat.NewDense(m, n, nil), rng.Perm(m * n)[:1+m*n/3]
	slices.Sort(entries)
	testenv.Must(t, loop.HessianOn(some, v, entries))
	testenv.Must(t, tp.Closed(t, s, want.Gain()).Hessian(all, v))
	all.Apply(func(i, j int, x float64) float64 {
		if some.At(i, j) == 0 && !slices.Contains(entries, i*n+j) {
			return 0
		}
		return x
	}, all)
	if tp.Same(t, "some entries of H[V]", some, all, 1e-9); !loop.Verified() {
		t.Error("there is no proof by modes")
	}
}

func TestLocateGivesPolesAlone(t *testing.T) {
	p := &lqr.Problem{A: tp.Diagonal(1, -1), B: tp.Identity(2)}
	s := tp.System(t, p)
	loop := tp.Closed(t, s, s.Gain())
	testenv.Must(t, loop.Locate(s, tp.Diagonal(4, 1)))
	if loop.Abscissa() != -2 || loop.Speed() != 3 || loop.Verified() || loop.Gain() != nil {
		t.Errorf("abscissa %g, speed %g, verified %t", loop.Abscissa(), loop.Speed(), loop.Verified())
	}
	testenv.WantError(t, loop.Locate(s, tp.Identity(3)), "must be 2×2")
}

func TestHessianMatrixRefusesBadEntries(t *testing.T) {
	s := tp.System(t, &lqr.Problem{A: tp.Diagonal(1, -1), B: tp.Identity(2)})
	for _, entries := range [][]int{nil, {0}, {1, 0}, {-1, 0}, {0, 4}} {
		testenv.WantError(t, tp.Closed(t, s, s.Gain()).HessianMatrix(tp.Identity(2), entries), "0 to 3")
		if len(entries) == 2 {
			testenv.WantError(t, tp.Closed(t, s, s.Gain()).HessianOn(tp.Identity(2), tp.Identity(2), entries), "0 to 3")
		}
	}
}

func TestLoopsDoNotDependOnCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	rng := tp.Source(1)
	s := tp.System(t, tp.Random(rng, mateq.MinPaired, 10))
	k := tp.Along(s.Gain(), 0.001, tp.Matrix(rng, 10, mateq.MinPaired))
	alone := tp.Closed(t, s, k).Gradient()
	runtime.GOMAXPROCS(2)
	var loop lqr.Loop
	for i := range 20 { // a second core joins in only if it is idle
		testenv.Must(t, loop.Close(s, []*mat.Dense{s.Gain(), k}[i%2]))
		if !loop.Verified() || i%2 == 1 && !mat.Equal(loop.Gradient(), alone) {
			t.Fatal("two cores give another result")
		}
	}
}

func TestRemainderFollowsItsFormula(t *testing.T) {
	for seed, variant := range []tp.Variant{{}, {Discrete: true}} {
		rng := tp.Source(seed)
		p := variant.Random(rng, 5, 2)
		s, v := tp.System(t, p), tp.Matrix(rng, 2, 5)
		k := tp.Along(s.Gain(), 0.02, tp.Matrix(rng, 2, 5))
		loop, drift, advance, step := tp.Closed(t, s, k), tp.ClosedLoop(p, k), tp.Identity(5), 0.0
		if variant.Discrete {
			drift, advance, step = tp.Along(drift, -1, advance), drift, 1
		}
		cost, l := loop.CostToGo(), loop.Covariance()
		h, f := (tp.Inner(cost, l)/loop.Cost()-step)/3, new(mat.Dense)
		testenv.Must(t, f.Inverse(tp.Along(tp.Identity(5), -h, drift)))
		symmetric := func(x *mat.Dense) *mat.Dense { return tp.Along(x, 1, mat.DenseCopyOf(x.T())) }
		e := tp.Along(tp.Product(p.R, k), -1, tp.Product(p.B.T(), cost, advance))
		dP := tp.Product(f.T(), symmetric(tp.Product(v.T(), e)), f)
		dL := tp.Product(f, symmetric(tp.Product(p.B, v, l, advance.T())), f.T())
		want, got := tp.Along(tp.Product(p.B.T(), dP, advance, l), 1, tp.Product(e, dL)), mat.NewDense(2, 5, nil)
		want.Scale(-2*(2*h+step), want)
		testenv.Must(t, loop.Remainder(got, v))
		tp.Same(t, fmt.Sprint(variant), got, want, 1e-10)
	}
}

func TestRemainderOfNoCostIsZero(t *testing.T) {
	s := tp.System(t, &lqr.Problem{A: tp.Diagonal(-1, -2), B: tp.Identity(2), Q: tp.Diagonal(0, 0)})
	loop, got := tp.Closed(t, s, s.Gain()), tp.Identity(2)
	if testenv.Must(t, loop.Remainder(got, tp.Identity(2))); mat.Norm(got, 1) != 0 {
		t.Errorf("got %v", mat.Formatted(got))
	}
}

// A chain of nearly equal lags has nearly parallel eigenvectors.
func TestHessianDistrustsPoorEigenvectors(t *testing.T) {
	const n = 24
	rng := tp.Source(1)
	p := &lqr.Problem{A: mat.NewDense(n, n, nil), B: tp.Matrix(rng, n, 2)}
	for i := range n {
		if p.A.Set(i, i, -1-0.01*float64(i)); i > 0 {
			p.A.Set(i, i-1, 0.5)
		}
	}
	loop, v := tp.Closed(t, tp.System(t, p), mat.NewDense(2, n, nil)), tp.Matrix(rng, 2, n)
	first, later := mat.NewDense(2, n, nil), mat.NewDense(2, n, nil)
	testenv.Must(t, loop.Hessian(first, v))
	for range 20 {
		testenv.Must(t, loop.Hessian(later, v))
	}
	tp.Same(t, "a later product", later, first, 1e-9)
	if err := loop.HessianMatrix(tp.Identity(1), []int{0}); !errors.Is(err, lqr.ErrDefective) {
		t.Errorf("the matrix: %v", err)
	}
}

func TestSharpeningKeepsWhatFloat64GetsRight(t *testing.T) {
	for i, variant := range tp.Variants() {
		rng := tp.Source(i)
		p := variant.Random(rng, 5, 2)
		m, n := p.Dims()
		s := tp.System(t, p)
		loop := tp.Closed(t, s, tp.Along(s.Start(), 0.01, tp.Matrix(rng, m, n)))
		plain := mat.DenseCopyOf(loop.Gradient())
		loop.Sharpen()
		tp.Same(t, fmt.Sprint(variant), loop.Gradient(), plain, 1e-10)
	}
}

// With A = −1, B = R = 1 and Q = k² + 2k, the gain k is exactly optimal.
func TestSharpeningFindsAnExactZero(t *testing.T) {
	plain := 0.0
	for k := 1000001.0; k < 1000020; k++ {
		a := tp.Rows([]float64{-1, 0}, []float64{0, -1})
		loop := tp.Closed(t, tp.System(t, &lqr.Problem{A: a, B: tp.Diagonal(1, 1), Q: tp.Diagonal(k*k+2*k, 3)}), tp.Diagonal(k, 1))
		plain = max(plain, mat.Norm(loop.Gradient(), 2))
		if loop.Sharpen(); mat.Norm(loop.Gradient(), 2) > 1e-25 {
			t.Errorf("k = %g: the gradient is %g", k, mat.Norm(loop.Gradient(), 2))
		}
	}
	if plain < 1e-20 {
		t.Error("float64 is as exact, so nothing is tested")
	}
}

func TestCloseRefusesBadGains(t *testing.T) {
	s := tp.System(t, &lqr.Problem{A: tp.Diagonal(1, -1), B: tp.Rows([]float64{1}, []float64{0})})
	var loop lqr.Loop
	for _, k := range []float64{0, 1, 1 + 2.3e-16, -1e30} {
		if err := loop.Close(s, tp.Rows([]float64{k, 0})); !errors.Is(err, lqr.ErrUnstable) {
			t.Errorf("K=%g: %v", k, err)
		}
		if loop.Gradient() != nil || !math.IsInf(loop.Cost(), 1) || loop.Verified() || loop.Hessian(tp.Diagonal(1), tp.Diagonal(1)) == nil {
			t.Errorf("K=%g: an unstable loop gave results", k)
		}
	}
	testenv.WantError(t, loop.Close(s, tp.Diagonal(1, 1)), "2×2", "1×2")
	testenv.WantError(t, loop.Close(s, tp.Rows([]float64{2, math.NaN()})), "NaN", "column 2")
	testenv.WantError(t, loop.Close(s, nil), "missing")
	if above := loop.CostAbove(nil); !math.IsNaN(above) {
		t.Errorf("%g above no loop", above)
	}
	testenv.WantError(t, loop.Close(new(lqr.System), tp.Diagonal(1)), "NewSystem")
}

func TestViewsAreReadAsMatrices(t *testing.T) {
	rng := tp.Source(1)
	p := tp.Random(rng, 6, 4)
	view := func(d *mat.Dense, rows, cols int) *mat.Dense { return d.Slice(1, rows+1, 1, cols+1).(*mat.Dense) }
	views := &lqr.Problem{A: view(p.A, 4, 4), B: view(p.B, 4, 2), Q: view(p.Q, 4, 4), R: view(p.R, 2, 2), Sx: view(p.Sx, 4, 4)}
	s := tp.System(t, views)
	k := view(tp.Matrix(rng, 4, 6), 2, 4)
	k.Copy(s.Gain())
	tp.Near(t, "J", tp.Closed(t, s, k).Cost(), kroneckerCost(t, views, k), 1e-12)
}

func TestNoAllocationOnceWarm(t *testing.T) {
	var s lqr.System // reused, so that nothing of one variant may linger in the next
	var loop lqr.Loop
	for _, variant := range append(tp.Variants(), tp.Variant{}) {
		p := variant.Random(tp.Source(1), 15, 10)
		m, n := p.Dims()
		dst := mat.NewDense(m, n, nil)
		if count := testing.AllocsPerRun(10, func() {
			testenv.Must(t, s.Reset(t.Context(), p))
			testenv.Must(t, loop.Close(&s, s.Start()))
			testenv.Must(t, loop.Hessian(dst, loop.Gradient()))
			testenv.Must(t, loop.Remainder(dst, loop.Gradient()))
			loop.Verified()
			loop.Metric()
			loop.Margin()
		}); count != 0 {
			t.Errorf("%v: %g allocations", variant, count)
		}
		fresh := tp.System(t, p)
		tp.Near(t, "the cost", loop.Cost(), tp.Closed(t, fresh, fresh.Start()).Cost(), 0)
	}
}

// BenchmarkCostAndGradient reports how many times faster a whole evaluation is
// than gonum's Schur form alone, with which the classical one begins.
func BenchmarkCostAndGradient(b *testing.B) {
	p, err := plants.Load("multiagent")
	testenv.Must(b, err)
	s := tp.System(b, p)
	loop := tp.Closed(b, s, s.Gain())
	b.ReportAllocs()
	for b.Loop() {
		_ = loop.Close(s, s.Gain())
		loop.Gradient()
	}
	ours := float64(b.Elapsed()) / float64(b.N)

	const n, runs = 15, 2000
	var impl gonum.Implementation
	var acl mat.Dense
	acl.Mul(p.B, s.Gain())
	acl.Sub(p.A, &acl)
	h, u, work, began := make([]float64, n*n), make([]float64, n*n), make([]float64, 5000), time.Now()
	for range runs {
		copy(h, acl.RawMatrix().Data)
		impl.Dgehrd(n, 0, n-1, h, n, work[:n-1], work[3*n:], 4000)
		copy(u, h)
		impl.Dorghr(n, 0, n-1, u, n, work[:n-1], work[3*n:], 4000)
		impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1, h, n, work[n:2*n], work[2*n:3*n], u, n, work[3*n:], 4000)
	}
	b.ReportMetric(float64(time.Since(began))/runs/ours, "×gonum-schur")
}
