package header

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/augment"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
)

// output returns what a program prints, given the body of its main function.
func output(t *testing.T, compiler, header, body string) string {
	t.Helper()
	dir := testenv.WriteFiles(t, "gain.h", header, "unused.c", "#include \"gain.h\"\n",
		"main.c", "#include <stdio.h>\n#include \"gain.h\"\nint main(void) {\n"+body+"\nreturn 0;\n}\n")
	if complaints, err := compile(t, dir, compiler, "main.c", "unused.c"); err != nil {
		t.Fatalf("%s: %v\n%s\n%s", compiler, err, complaints, header)
	}
	out, err := exec.CommandContext(t.Context(), filepath.Join(dir, "program")).Output()
	testenv.Must(t, err)
	return string(out)
}

func TestAScheduleHoldsItsTable(t *testing.T) {
	c := harmless(mat.NewDense(2, 2, nil))
	c.K, c.Plants = nil, []solvers.Plant{{Problem: c.Problem}, {Problem: c.Problem}}
	c.Schedule = []Point{{"hover", mat.NewDense(2, 2, []float64{1, 0, 0, -2})}, {`*/ "Zü"??/`, mat.NewDense(2, 2, []float64{0.5, 0, 3, 0})}}
	text := written(t, c, Options{Name: "law", Float: true})
	got := output(t, "cc", text, `for (int p = 0; p < LAW_POINTS; p++) {
		float x[2] = {1, 10}, u[2];
		law(law_gains[p], x, u);
		printf("%s %d %g %g;", law_ids[p], LAW_K_SIZE, (double)u[0], (double)u[1]);
	}`)
	if got != `hover 3 -1 20;*/ "Zü"??/ 3 -0.5 -3;` || !strings.Contains(text, "NOTHING IS PROVED BETWEEN THE POINTS") {
		t.Error(got, text)
	}
}

func TestFloatIsProvedOnEveryPlant(t *testing.T) {
	scalar := func(x float64) *mat.Dense { return mat.NewDense(1, 1, []float64{x}) }
	easy, hard := &lqr.Problem{A: scalar(0), B: scalar(1)}, &lqr.Problem{A: scalar(1 + 1e-8), B: scalar(1)}
	c := Controller{Problem: easy, Plants: []solvers.Plant{{Problem: easy}, {Problem: hard}}, K: scalar(1 + 2e-8)}
	testenv.WantError(t, Save(filepath.Join(t.TempDir(), "gain.h"), c, Options{Float: true}), "no longer proved stable")
}

// coupledTanks runs ẋ = Ax + u + load in steps of 0.01, and prints x and the integrals at the
// end of each of three phases: a setpoint within the limits, one beyond them, and the first again.
const coupledTanks = `
	typedef %s real;
	const real u_min[2] = {-3, -3}, u_max[2] = {3, 3}, setpoints[3][2] = {{1, -1}, {%s}, {1, -1}};
	const int steps[3] = {4000, 100000, 4000};
	double plant[2] = {0, 0};
	law_state state = {{99, 99}};
	law_reset(&state);
	for (int phase = 0; phase < 3; phase++) {
		for (int step = 0; step < steps[phase]; step++) {
			const real x[2] = {(real)plant[0], (real)plant[1]}, *r = setpoints[phase];
			real u[2];
			law(&state, %s, phase ? u_min : NULL, phase ? u_max : NULL, u);
			if (phase && (u[0] > 3 || u[0] < -3 || u[1] > 3 || u[1] < -3)) return 1;
			plant[0] += 0.01 * (-(double)x[0] + 0.8 * (double)x[1] + (double)u[0] + 0.5);
			plant[1] += 0.01 * (0.3 * (double)x[0] - (double)x[1] + (double)u[1] - 0.25);
		}
		printf("%%g %%g %%g %%g ", plant[0], plant[1], (double)state.z[0], (double)state.z[1]);
	}`

func TestIntegralsReachTheSetpointAndRecoverFromSaturation(t *testing.T) {
	continuous := &lqr.Problem{A: testplant.Rows([]float64{-1, 0.8}, []float64{0.3, -1}), B: testplant.Identity(2), InputBlocks: []int{1, 1}, StateBlocks: []int{1, 1}}
	for _, c := range []struct {
		sample              float64
		float, schedule     bool
		compiler            string
		tooFar, inArguments string
	}{
		{0.01, false, false, "cc", "50, -1", "x, r"},
		{0, true, false, "cc", "-50, 40", "x, r, 0.01f"},
		{0.01, false, true, "c++", "50, 50", "law_gains[1], x, x, r"},
	} {
		m, err := augment.New(t.Context(), continuous, augment.Options{Sample: c.sample, Integrals: augment.Integrals{C: testplant.Identity(2)}})
		testenv.Must(t, err)
		k := m.Order.ToUser(testplant.System(t, m.Problem).Gain())
		controller := Controller{Problem: m.Problem, Plants: m.Plants, Order: m.Order, K: k, Integrals: 2, Outputs: testplant.Identity(2)}
		if c.schedule {
			controller.K, controller.Outputs, controller.Schedule = nil, nil, []Point{{"off", mat.NewDense(2, 4, nil)}, {"on", k}}
		}
		o := Options{Name: "law", Float: c.float}
		scalar, _, _ := source{controller, o}.scalar()
		var got []float64
		for field := range strings.FieldsSeq(output(t, c.compiler, written(t, controller, o), fmt.Sprintf(coupledTanks, scalar, c.tooFar, c.inArguments))) {
			x, err := strconv.ParseFloat(field, 64)
			testenv.Must(t, err)
			got = append(got, x)
		}
		for _, x := range [][]float64{got[0:2], got[8:10]} {
			if !(math.Hypot(x[0]-1, x[1]+1) < 1e-3) {
				t.Errorf("%+v: the outputs end at %v, and their setpoints are 1 and -1", c, x)
			}
		}
		// Without anti-windup they would reach tens of thousands.
		if integrals := got[6:8]; !(max(slices.Max(integrals), -slices.Min(integrals)) < 50) {
			t.Errorf("%+v: the integrals wound up to %v", c, integrals)
		}
		t.Log(got)
	}
}
