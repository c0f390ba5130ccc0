package dynamics

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
)

// Each of three equal areas has two states, and each pole comes three times.
func TestRepeatedPolesAreEachInTheirOwnArea(t *testing.T) {
	identity := mat.NewDiagDense(3, []float64{1, 1, 1})
	// A slight change of basis couples the areas, so that LAPACK's eigenvectors mix them.
	mixing := mat.NewDense(6, 6, nil)
	mixing.Apply(func(i, j int, _ float64) float64 { return 0.01 * float64((3*i+j*j)%7-3) }, mixing)
	for i := range 6 {
		mixing.Set(i, i, 1)
	}
	for name, area := range map[string][]float64{"integrator": {0, 1, 0, -1}, "oscillator": {0, 1, -4, -1}} {
		for _, mixed := range []bool{false, true} {
			var a mat.Dense
			if a.Kronecker(identity, mat.NewDense(2, 2, area)); mixed {
				var right mat.Dense
				right.Mul(&a, mixing)
				testenv.Must(t, a.Solve(mixing, &right))
			}
			p := &lqr.Problem{A: &a, B: mixing}
			system, err := lqr.NewSystem(t.Context(), p)
			testenv.Must(t, err)
			loop, err := closeLoop(p, system, mat.NewDense(6, 6, nil))
			testenv.Must(t, err)
			slowest, _ := loop.Modes(3)
			var areas []int
			for _, mode := range slowest {
				for _, state := range mode.States {
					areas = append(areas, state/2)
				}
			}
			areas = slices.Compact(areas)
			if slices.Sort(areas); !slices.Equal(areas, []int{0, 1, 2}) {
				t.Errorf("%s, mixed %t: %v", name, mixed, slowest)
			}
		}
	}
}
