package testplant

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// ExactlyStable decides whether A − BKC is stable by the Routh-Hurwitz criterion
// in arithmetic of unlimited precision, so without any round-off. It suits up to a
// dozen states, and problems without E.
func ExactlyStable(p *lqr.Problem, k *mat.Dense) bool {
	n := p.States()
	feedback := product(exactMatrix(p.B), exactMatrix(k))
	if p.C != nil {
		feedback = product(feedback, exactMatrix(p.C))
	}
	loop := exactMatrix(p.A)
	for i, row := range loop {
		for j, entry := range row {
			entry.Sub(entry, feedback[i][j])
		}
	}
	// The extra row shows what integers multiplies by.
	scaled := integers(append(loop, []*big.Float{big.NewFloat(1)}))
	polynomial := characteristic(scaled[:n])
	if p.Dt != 0 {
		polynomial = bilinear(polynomial, scaled[n][0])
	}
	return polynomial[0].Sign() > 0 && hurwitz(polynomial)
}

// exact returns x as a number whose sums and products are never rounded.
func exact(x float64) *big.Float { return big.NewFloat(x).SetPrec(big.MaxPrec) }

func exactMatrix(d *mat.Dense) [][]*big.Float {
	a := make([][]*big.Float, d.RawMatrix().Rows)
	for i := range a {
		for _, x := range d.RawRowView(i) {
			a[i] = append(a[i], exact(x))
		}
	}
	return a
}

func product(a, b [][]*big.Float) [][]*big.Float {
	c := make([][]*big.Float, len(a))
	for i, row := range a {
		for j := range b[0] {
			sum := exact(0)
			for k, x := range row {
				sum.Add(sum, exact(0).Mul(x, b[k][j]))
			}
			c[i] = append(c[i], sum)
		}
	}
	return c
}

// bilinear returns (s − 1)ⁿ c(z) at z = radius·(s + 1)/(s − 1), by Horner's rule. Its
// roots are left of the axis where those of c are within the radius.
func bilinear(c []*big.Int, radius *big.Int) []*big.Int {
	times := func(poly []*big.Int, root int64) []*big.Int { // by s − root
		out := append(slices.Clone(poly), new(big.Int))
		for i, x := range poly {
			out[i+1] = new(big.Int).Sub(out[i+1], new(big.Int).Mul(x, big.NewInt(root)))
		}
		return out
	}
	sum, power := c[:1], []*big.Int{big.NewInt(1)}
	for _, coefficient := range c[1:] {
		sum, power = times(sum, -1), times(power, 1)
		for i, x := range sum {
			sum[i] = new(big.Int).Mul(x, radius)
			sum[i].Add(sum[i], new(big.Int).Mul(coefficient, power[i]))
		}
	}
	return sum
}

// integers multiplies a matrix by its largest denominator. All are powers of two.
func integers(a [][]*big.Float) [][]*big.Int {
	bits := 0
	for _, row := range a {
		for _, x := range row {
			bits = max(bits, int(x.MinPrec())-x.MantExp(nil))
		}
	}
	scaled := make([][]*big.Int, len(a))
	for i, row := range a {
		for _, x := range row {
			whole, _ := new(big.Float).SetMantExp(x, bits).Int(nil)
			scaled[i] = append(scaled[i], whole)
		}
	}
	return scaled
}

// characteristic returns the coefficients of det(sI − a), the highest first, by
// the recurrence of Faddeev and LeVerrier: M ← a(M + cI), c = −trace(M)/step.
func characteristic(a [][]*big.Int) []*big.Int {
	n, coefficients := len(a), []*big.Int{big.NewInt(1)}
	m, next, term := make([]big.Int, n*n), make([]big.Int, n*n), new(big.Int)
	for step := 1; step <= n; step++ {
		for i := range n {
			m[i*n+i].Add(&m[i*n+i], coefficients[step-1])
		}
		trace := new(big.Int)
		for i, row := range a {
			for j := range n {
				sum := next[i*n+j].SetInt64(0)
				for k, x := range row {
					sum.Add(sum, term.Mul(x, &m[k*n+j]))
				}
			}
			trace.Add(trace, &next[i*n+i])
		}
		m, next, coefficients = next, m, append(coefficients, trace.Quo(trace, big.NewInt(int64(-step))))
	}
	return coefficients
}

// hurwitz reports whether the first column of a polynomial's Routh array is
// positive. The two current rows are interleaved, and scaled to stay integers.
func hurwitz(c []*big.Int) bool {
	for ; len(c) > 1; c = c[1:] {
		if c[1].Sign() <= 0 {
			return false
		}
		divisor := new(big.Int)
		for i := 2; i < len(c); i += 2 {
			if c[i].Mul(c[i], c[1]); i+1 < len(c) {
				c[i].Sub(c[i], new(big.Int).Mul(c[0], c[i+1]))
			}
			divisor.GCD(nil, nil, divisor, c[i])
		}
		for i := 2; i < len(c) && divisor.Sign() > 0; i += 2 {
			c[i].Quo(c[i], divisor)
		}
	}
	return true
}

// Integrators returns a plant on which computed poles mislead: a chain of
// integrators and slow lags behind each input, with a few weak couplings from
// earlier states. A thin gain often leaves it a pole at exactly zero.
func Integrators(rng *rand.Rand, n, m int) *lqr.Problem {
	a, b := mat.NewDense(n, n, nil), mat.NewDense(n, m, nil)
	decades := func(count float64) float64 { return math.Pow(10, -count*rng.Float64()) }
	for i := range n {
		if input := i * m / n; i == 0 || input != (i-1)*m/n {
			b.Set(i, input, decades(1))
		} else {
			a.Set(i, i-1, decades(1))
		}
		if rng.IntN(2) == 0 {
			a.Set(i, i, -decades(5))
		}
		if i > 1 && rng.IntN(2) == 0 {
			a.Set(i, rng.IntN(i-1), rng.NormFloat64()*decades(2))
		}
	}
	return &lqr.Problem{A: a, B: b}
}

// InOtherUnits returns the same problem with each state, input and output rescaled by up
// to that many powers of ten, either way.
func InOtherUnits(rng *rand.Rand, p *lqr.Problem, decades float64) *lqr.Problem {
	n, m := p.B.Dims()
	draw := func(count int) (factors, inverses []float64) {
		for range count {
			factor := math.Pow(10, decades*(2*rng.Float64()-1))
			factors, inverses = append(factors, factor), append(inverses, 1/factor)
		}
		return factors, inverses
	}
	scaled := func(left []float64, d *mat.Dense, right []float64) *mat.Dense {
		out := mat.NewDense(len(left), len(right), nil)
		out.Apply(func(i, j int, _ float64) float64 {
			switch {
			case d != nil:
				return left[i] * right[j] * d.At(i, j)
			case i == j:
				return left[i] * right[j]
			}
			return 0
		}, out)
		return out
	}
	state, perState := draw(n)
	_, perInput := draw(m)
	other := *p
	other.A, other.B = scaled(state, p.A, perState), scaled(state, p.B, perInput)
	other.Q, other.R, other.Sx = scaled(perState, p.Q, perState), scaled(perInput, p.R, perInput), scaled(state, p.Sx, state)
	if p.N != nil {
		other.N = scaled(perState, p.N, perInput)
	}
	if p.E != nil {
		other.E = scaled(state, p.E, perState)
	}
	if p.C != nil {
		output, _ := draw(p.C.RawMatrix().Rows)
		other.C = scaled(output, p.C, perState)
	}
	return &other
}
