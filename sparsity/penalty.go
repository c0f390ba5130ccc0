package sparsity

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

func (m measure) value(x float64) float64 {
	switch m {
	case count:
		return 1
	case logarithm:
		return math.Log1p(x / epsilon)
	}
	return x
}

// slope returns the derivative at x, from the right.
func (m measure) slope(x float64) float64 {
	switch {
	case m == norm:
		return 1
	case m == logarithm:
		return 1 / (x + epsilon)
	case x == 0:
		return math.Inf(1)
	}
	return 0
}

// shrink returns the y ≥ 0 with the least ½(y − x)² + a·value(y).
func (m measure) shrink(x, a float64) float64 {
	switch m {
	case count:
		if x*x > 2*a {
			return x
		}
	case logarithm:
		// The stationary points are the roots of (y − x)(y + ε) + a.
		y := (x - epsilon + math.Sqrt((x+epsilon)*(x+epsilon)-4*a)) / 2
		if y > 0 && y*(y/2-x)+a*m.value(y) < 0 {
			return y
		}
	case norm:
		return max(x-a, 0)
	}
	return 0
}

// Value returns G(k), which is +Inf if a forbidden entry is not zero.
func (t *Term) Value(k *mat.Dense) float64 {
	if t.goal.Custom != nil {
		return t.goal.Custom.Value(k)
	}
	gain := kernel.Of(k)
	if t.exceptions == nil {
		return t.sum(&gain)
	}
	for _, e := range t.exceptions {
		if e.Weight > 0 && e.magnitude(&gain) != 0 {
			return math.Inf(1)
		}
	}
	return t.sum(t.counted(new(kernel.Mat), &gain))
}

func (t *Term) sum(k *kernel.Mat) float64 {
	sum := 0.0
	if t.measure == norm && t.grouping == byEntry {
		for i := range k.Rows {
			groups := t.groups[i*k.Cols:][:k.Cols]
			for j, x := range k.Row(i) {
				if x != 0 {
					sum += groups[j].Weight * math.Abs(x)
				}
			}
		}
		return sum
	}
	for i := range t.groups {
		g := &t.groups[i]
		if x := g.magnitude(k); x != 0 {
			sum += g.Weight * t.measure.value(x)
		}
	}
	return sum
}

// Objective returns the cost plus γG(k); for a ball, the cost alone.
func (t *Term) Objective(cost float64, k *mat.Dense) float64 {
	if t.goal.Gamma == 0 {
		return cost
	}
	return cost + t.goal.Gamma*t.Value(k)
}

// leastThreshold keeps a zero threshold from cancelling an infinite weight.
const leastThreshold = 1e-200

// Prox sets dst, which may be k, to the X with the least ½‖X − k‖² + a·G(X).
// For a ball it is the projection, whatever a is. Forbidden entries become zero.
func (t *Term) Prox(dst, k *mat.Dense, a float64) {
	out, in := kernel.Of(dst), kernel.Of(k)
	switch {
	case t.goal.Custom != nil:
		t.goal.Custom.Prox(dst, k, a)
	case t.Is(AnyPenalty):
		t.shrink(&out, &in, a)
	case t.Is(CountingBall):
		t.keepLargest(&out, &in)
	default:
		t.projectNorms(&out, &in)
	}
}

func (t *Term) shrink(dst, k *kernel.Mat, a float64) {
	a = max(a, leastThreshold)
	if t.measure == norm && t.grouping == byEntry {
		for i := range k.Rows {
			in := k.Row(i)
			out, groups := dst.Row(i)[:len(in)], t.groups[i*k.Cols:][:len(in)]
			for j, x := range in {
				out[j] = softThreshold(x, a*groups[j].Weight)
			}
		}
		return
	}
	for i := range t.groups {
		g, factor := &t.groups[i], 0.0
		if x := g.magnitude(k); x > 0 {
			factor = t.measure.shrink(x, a*g.Weight) / x
		}
		g.combine(dst, factor, k, 0, k)
	}
}

func softThreshold(x, a float64) float64 {
	switch {
	case x > a:
		return x - a
	case x < -a:
		return x + a
	}
	return 0
}
