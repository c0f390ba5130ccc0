package mateq

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// withPole returns a matrix whose eigenvalues are exactly the pole and negative
// integers: a triangular one, mixed by similarities that do not round.
func withPole(rng *rand.Rand, n int, pole float64, mixes int) kernel.Mat {
	a := kernel.New(n, n)
	for i := range n {
		a.Row(i)[i] = -float64(1 + rng.IntN(3))
		for j := range i {
			a.Row(i)[j] = float64(rng.IntN(5) - 2)
		}
	}
	a.Data[0] = pole
	for range mixes {
		i, j := rng.IntN(n), rng.IntN(n-1)
		j = (i + 1 + j) % n
		kernel.Axpy(a.Row(i), 1, a.Row(j), a.Row(i))
		for k := range n {
			a.Row(k)[j] -= a.At(k, i)
		}
	}
	return a
}

// verdicts returns what the proof says in float64 alone, and in the end.
func verdicts(f Feedback) (plain, final bool) { return verdictsIn(Continuous, f) }

func verdictsIn(domain Domain, f Feedback) (plain, final bool) {
	solver := Lyapunov{Domain: domain}
	var tuning Tuning
	var proof Proof
	var loop, gain kernel.Mat
	if gain.Set(f.K); f.C.Rows > 0 {
		gain.SetProduct(1, f.K, f.C, 0)
	}
	(&Equation{Domain: domain, A: f.A, B: f.B}).SetLoop(&loop, gain)
	solver.Tune(&tuning, loop, loop)
	solver.Factor(loop, &tuning)
	return proof.start(f, &solver) && proof.holds(), proof.Stable(f, &solver)
}

func openLoop(a kernel.Mat) Feedback {
	return Feedback{A: a, B: kernel.New(a.Rows, 1), K: kernel.New(1, a.Rows)}
}

func TestProofOnMatricesOfKnownPoles(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	doubleDouble, refused := 0, 0
	for range 300 {
		n := 2 + rng.IntN(9)
		for _, pole := range []float64{-1, -0x1p-10, -0x1p-30, 0, 0x1p-30, 1} {
			plain, final := verdicts(openLoop(withPole(rng, n, pole, 4*n)))
			switch {
			case pole >= 0 && final, pole < -1e-6 && !final:
				t.Fatalf("n=%d, pole %g: proved=%t", n, pole, final)
			case pole < 0 && !final:
				refused++
			case final && !plain:
				doubleDouble++
			}
		}
	}
	if doubleDouble < 20 || refused > 15 {
		t.Errorf("twice the precision proved %d more, and %d stable matrices were refused", doubleDouble, refused)
	}
}

// BK rounds to zero, which leaves A − BK negative. The exact one is positive.
func TestProofAllowsForTheRoundingOfTheLoop(t *testing.T) {
	f := Feedback{
		A: kernel.Over(1, 1, []float64{-0x1p-70}),
		B: kernel.Over(1, 3, []float64{1, 1, 1}),
		K: kernel.Over(3, 1, []float64{1, -0x1p-60, -1}),
	}
	if plain, final := verdicts(f); plain || final {
		t.Errorf("proved an unstable loop: %t in float64, %t in the end", plain, final)
	}
	var riccati Riccati // with this Q, X is 1 and the gain is that K
	if riccati.Solve(t.Context(), &Equation{A: f.A, B: f.B, Q: kernel.Over(1, 1, []float64{0x1p-69}), RinvBt: f.K}) == nil {
		t.Errorf("the Riccati solver returned the unstable gain %v", riccati.K.Data)
	}
}

func TestDefiniteAllowsForItsRoundOff(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	for range 200 {
		root := kernel.New(2, 3) // small integers, so X is exactly singular
		for i := range root.Data {
			root.Data[i] = float64(rng.IntN(199) - 99)
		}
		p := &Proof{Feedback: openLoop(kernel.New(3, 3))}
		p.x.SetProduct(1, root, root, kernel.TransA)
		if p.definite() || newDDProof(p).definite() {
			t.Fatalf("%v is singular", p.x.Data)
		}
		if p.x.AddDiagonal(0x1p-36); !newDDProof(p).definite() {
			t.Fatalf("%v is definite", p.x.Data)
		}
	}
}

func TestDoubleDoubleKeepsItsBound(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	exact := func(x dd) *big.Rat {
		return new(big.Rat).Add(new(big.Rat).SetFloat64(x.hi), new(big.Rat).SetFloat64(x.lo))
	}
	for trial := range 2000 {
		x, y := twoProduct(rng.NormFloat64(), rng.NormFloat64()), twoProduct(rng.NormFloat64(), rng.NormFloat64())
		if trial%2 == 0 {
			y = twoSum(x.hi, y.lo) // a difference then cancels
		}
		for got, want := range map[dd]*big.Rat{
			x.plus(y): new(big.Rat).Add(exact(x), exact(y)), x.minus(y): new(big.Rat).Sub(exact(x), exact(y)),
			x.times(y): new(big.Rat).Mul(exact(x), exact(y)), x.over(y): new(big.Rat).Quo(exact(x), exact(y)),
		} {
			if miss, _ := want.Sub(want, exact(got)).Float64(); math.Abs(miss) > ddRoundOff/4*math.Abs(got.hi) {
				t.Fatalf("%v and %v gave %v, off by %g", x, y, got, miss)
			}
		}
	}
}

// In these units B underflows to zero, and hides the BK that makes the loop unstable.
func TestProofAllowsForUnderflowInBalancing(t *testing.T) {
	scalar := func(x float64) kernel.Mat { return kernel.Over(1, 1, []float64{x}) }
	f := Feedback{A: scalar(-0x1p-100), B: scalar(0x1p-1000), K: scalar(-0x1p920)}
	var solver Lyapunov
	if !solver.Factor(f.A, &Tuning{scaling: Scaling{0x1p100}, shift: 0x1p-100}) {
		t.Fatal("A is stable")
	}
	if new(Proof).Stable(f, &solver) {
		t.Error("proved an unstable loop")
	}
}

func TestDiscreteProofOnMatricesOfKnownPoles(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	doubleDouble := 0
	for range 150 {
		n := 2 + rng.IntN(7)
		for _, pole := range []float64{0, 1 - 0x1p-10, 1 - 0x1p-30, 1, 1 + 0x1p-30, -1 + 0x1p-10, -1 + 0x1p-30, -1, -1 - 0x1p-30} {
			var a kernel.Mat
			a.SetScaled(0.25, withPole(rng, n, 4*pole, 4*n))
			plain, final := verdictsIn(Discrete, openLoop(a))
			if size := math.Abs(pole); size >= 1 && final || size < 1-1e-6 && !final {
				t.Fatalf("n=%d, pole %g: proved=%t", n, pole, final)
			}
			if final && !plain {
				doubleDouble++
			}
		}
	}
	if doubleDouble < 20 {
		t.Errorf("twice the precision proved only %d more", doubleDouble)
	}
}

// KC rounds to a stable gain. The exact one is unstable.
func TestProofKeepsKCInItsParts(t *testing.T) {
	for domain, a := range map[Domain]float64{Continuous: -0x1p-30, Discrete: 1 - 0x1p-30} {
		f := Feedback{
			A: kernel.Over(1, 1, []float64{a}), B: kernel.Over(1, 1, []float64{1}),
			K: kernel.Over(1, 3, []float64{1, 1, 1}), C: kernel.Over(3, 1, []float64{0x1p40, -0x1p-20, -0x1p40}),
		}
		if plain, final := verdictsIn(domain, f); plain || final {
			t.Errorf("domain %d: proved an unstable loop: %t in float64, %t in the end", domain, plain, final)
		}
	}
}

// With E = 3, A = 1 and B = 3, the gain just below 1/3 is unstable, by less than
// the rounding of A/E.
func TestProofAllowsForTheDivisionByE(t *testing.T) {
	eq := Equation{A: kernel.Over(1, 1, []float64{1}), B: kernel.Over(1, 2, []float64{3, 3})}
	var d Descriptor
	d.Factor(kernel.Over(1, 1, []float64{3}))
	d.Divide(eq.A, &eq.Slack.A)
	d.Divide(eq.B, &eq.Slack.B)
	f := eq.Feedback(kernel.Over(2, 1, []float64{1.0 / 3, 0x1p-58}), kernel.Mat{})
	solver, proof := Lyapunov{}, Proof{}
	solver.Factor(kernel.Over(1, 1, []float64{-0x1p-58}), &Tuning{shift: 0x1p-58})
	if proof.Stable(f, &solver) {
		t.Error("proved an unstable loop")
	}
	if f.Slack = (Slack{}); !proof.Stable(f, &solver) {
		t.Error("the rounded loop is stable, and was not proved so")
	}
}

func TestResidualErrorBoundsTheRoundOff(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 10))
	for _, domain := range []Domain{Continuous, Discrete} {
		for _, size := range []float64{1e-6, 1, 1e6} {
			p := &Proof{Feedback: Feedback{B: random(rng, 5, 2, 0), K: random(rng, 2, 3, 0), C: random(rng, 3, 5, 0)}, domain: domain}
			p.A.SetScaled(size, random(rng, 5, 5, 0))
			p.x = random(rng, 5, 5, 3)
			p.x.AddTranspose(0.5)
			var rounded kernel.Mat
			rounded.Set(p.roundedResidual())
			doubleDouble := newDDProof(p)
			doubleDouble.setResidual()
			if got, bound := kernel.Distance(rounded.Data, doubleDouble.residual.Data), p.residualError(kernel.Eps/2); !(got <= bound) {
				t.Errorf("domain %d, size %g: the error %g exceeds its bound %g", domain, size, got, bound)
			}
		}
	}
}
