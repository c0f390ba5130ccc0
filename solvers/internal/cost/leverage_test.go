package cost

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

// Noise on one input adds its Gramian W to L, and so changes log det L by <L⁻¹, W>.
func TestLeverageFollowsEachInputsGramian(t *testing.T) {
	p := tp.Random(tp.Source(1), 6, 3)
	f := Of(tp.System(t, p))
	at := pointAt(t, f, f.Traits().Start)
	r, l := at.Metric()
	var inverse mat.Dense
	testenv.Must(t, inverse.Inverse(l))
	factors := make([]float64, 3)
	for i := range factors {
		b := p.B.ColView(i)
		gramian, err := lqr.Lyapunov(mat.DenseCopyOf(tp.ClosedLoop(p, at.Gain()).T()), tp.Product(b, b.T()))
		testenv.Must(t, err)
		factors[i] = math.Sqrt(tp.Inner(&inverse, gramian) / r.At(i, i))
	}
	least := slices.Min(factors)
	for _, most := range []float64{100, (1 + slices.Max(factors)/least) / 2} {
		d := tp.Diagonal(min(factors[0]/least, most), min(factors[1]/least, most), min(factors[2]/least, most))
		left, ok := new(Leverage).Left(f, at, most)
		if !ok {
			t.Fatal("no leverage")
		}
		tp.Same(t, "the left factor", left.Dense(), tp.Product(d, r, d), 1e-7)
	}
}

func TestLeverageRefusesAnInputThatDoesNothing(t *testing.T) {
	p := tp.Random(tp.Source(1), 6, 3)
	p.B.SetCol(1, make([]float64, 6))
	f := Of(tp.System(t, p))
	if left, ok := new(Leverage).Left(f, pointAt(t, f, f.Traits().Start), 100); ok {
		t.Errorf("the left factor is %v", left.Data)
	}
}
