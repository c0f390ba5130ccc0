package header

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// harmless returns a controller whose plant is stable under any gain of modest size.
func harmless(k *mat.Dense) Controller {
	m, n := k.Dims()
	p := &lqr.Problem{A: mat.NewDense(n, n, nil), B: mat.NewDense(n, m, nil)}
	for i := range n {
		p.A.Set(i, i, -1)
		p.B.Set(i, i%m, 1e-12)
	}
	return Controller{Problem: p, K: k, Method: "newton", Status: solvers.Converged}
}

func written(t *testing.T, c Controller, o Options) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "gain.h")
	testenv.Must(t, Save(path, c, o))
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	return string(text)
}

// compile builds the sources in dir, as C99 with cc or as C++ with c++, into dir/program.
func compile(t *testing.T, dir, compiler string, sources ...string) (complaints string, err error) {
	t.Helper()
	if _, err := exec.LookPath(compiler); err != nil && os.Getenv("SPARSELQR_REQUIRE_TOOLS") != "1" {
		t.Skipf("%s is not installed", compiler)
	}
	flags := map[string]string{"cc": "-std=c99", "c++": "-std=c++11 -x c++"}[compiler] +
		" -Wall -Wextra -Werror -pedantic -Wconversion -Wdouble-promotion -o program"
	cmd := exec.CommandContext(t.Context(), compiler, append(strings.Fields(flags), sources...)...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// probe prints u for each unit vector x, and then for x[j] = j + 1. It starts u off
// with a value that must not survive.
const probe = `#include <stdio.h>
#include "gain.h"
#include "gain.h"
int main(void) {
    for (int trial = 0; trial <= %[1]s_X_SIZE; trial++) {
        %[3]s x[%[1]s_X_SIZE], u[%[1]s_U_SIZE];
        for (int j = 0; j < %[1]s_X_SIZE; j++) x[j] = (%[3]s)(trial == %[1]s_X_SIZE ? j + 1 : j == trial);
        for (int i = 0; i < %[1]s_U_SIZE; i++) u[i] = 99;
        %[2]s(x, u);
        for (int i = 0; i < %[1]s_U_SIZE; i++) printf("%%.17g\n", (double)u[i]);
    }
    return 0;
}
`

// checkComputes holds the compiled header to −Kx: bit for bit on the unit vectors.
func checkComputes(t *testing.T, c Controller, o Options, compiler string) {
	t.Helper()
	s := source{c, o}
	scalar, _, _ := s.scalar()
	dir := testenv.WriteFiles(t, "gain.h", written(t, c, o), "unused.c", "#include \"gain.h\"\n",
		"main.c", fmt.Sprintf(probe, strings.ToUpper(s.function()), s.function(), scalar))
	if complaints, err := compile(t, dir, compiler, "main.c", "unused.c"); err != nil {
		t.Fatalf("%s: %v\n%s", compiler, err, complaints)
	}
	out, err := exec.CommandContext(t.Context(), filepath.Join(dir, "program")).Output()
	testenv.Must(t, err)
	var printed []float64
	for field := range strings.FieldsSeq(string(out)) {
		x, err := strconv.ParseFloat(field, 64)
		testenv.Must(t, err)
		printed = append(printed, x)
	}
	m, n := c.K.Dims()
	u := mat.NewDense(n+1, m, printed)
	for i := range m {
		var sum, size float64
		roundOff := 0x1p-52
		for j, k := range c.K.RawRowView(i) {
			if o.Float {
				k, roundOff = float64(float32(k)), 0x1p-23
			}
			if u.At(j, i) != -k {
				t.Errorf("K[%d,%d] acts as %v, want %v", i, j, -u.At(j, i), k)
			}
			sum, size = sum-k*float64(j+1), size+math.Abs(k)*float64(j+1)
		}
		if !(math.Abs(u.At(n, i)-sum) <= float64(n)*roundOff*size) {
			t.Errorf("u[%d] is %v, want %v", i, u.At(n, i), sum)
		}
	}
}

func TestComputesMinusKx(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	k := mat.NewDense(4, 9, nil)
	k.Apply(func(i, _ int, _ float64) float64 {
		return float64(min(i, random.IntN(2))) * random.NormFloat64() * math.Pow(10, float64(random.IntN(13)-6)) // row 0 is zero
	}, k)
	k.SetRow(3, []float64{1, -2, 1e6, 0.1, 5e-324, -1e-42, 0, 100000, 1.0 / 3})
	for _, compiler := range []string{"cc", "c++"} {
		checkComputes(t, harmless(k), Options{}, compiler)
		checkComputes(t, harmless(k), Options{Name: "pitch_Law2", Float: true}, compiler)
		checkComputes(t, harmless(mat.NewDense(2, 3, nil)), Options{}, compiler)
	}
}

func TestTouchesOnlyTheNonzeros(t *testing.T) {
	text := written(t, harmless(mat.NewDense(2, 3, []float64{0, 0, 2, 0, 0, -3})), Options{})
	if strings.Count(text, "* x[") != 2 || strings.Count(text, "* x[2]") != 2 || !strings.Contains(text, "void sparselqr_step(const double *x, double *u)") {
		t.Error(text)
	}
}

func TestNamesStayComments(t *testing.T) {
	names := []string{"*/ + 1 /*", "/*/", "a??/", "???/\n", `back\`, "*\\\n/ + 1", "*??/\n/", "cr\r#error", "Zürich", "\u202eright", "nul\x00\xff", "%d"}
	c := harmless(mat.NewDense(len(names), len(names), nil))
	for i := range names {
		c.K.Set(i, i, float64(i+1))
	}
	c.Rows, c.Columns, c.Warnings = names, names, names
	c.Command, c.Version, c.Status = strings.Join(names, " "), names[0], solvers.Status(names[0])
	checkComputes(t, c, Options{}, "cc")
	checkComputes(t, c, Options{}, "c++")
	if text := written(t, c, Options{}); !strings.Contains(text, `x[8] /* "Zürich" */`) || !strings.Contains(text, `u[8] = /* "Zürich" */`) {
		t.Error(text)
	}
}

func TestTwoGainsNeedTwoNames(t *testing.T) {
	first, second := harmless(mat.NewDense(1, 1, []float64{1})), harmless(mat.NewDense(1, 1, []float64{2}))
	for name, clashes := range map[string]bool{"": true, "other": false} {
		dir := testenv.WriteFiles(t, "a.h", written(t, first, Options{}), "b.h", written(t, second, Options{Name: name}),
			"main.c", "#include \"a.h\"\n#include \"b.h\"\nint main(void) { return 0; }\n")
		if complaints, err := compile(t, dir, "cc", "main.c"); (err != nil) != clashes || strings.Contains(complaints, "redefinition") != clashes {
			t.Errorf("with the name %q: %v\n%s", name, err, complaints)
		}
	}
}

func TestOnlyAConvergedDesignLooksSo(t *testing.T) {
	c := harmless(mat.NewDense(1, 1, []float64{1}))
	for _, c.Status = range []solvers.Status{solvers.Converged, solvers.Stalled, solvers.Interrupted, solvers.Approximate} {
		for _, c.Polishing = range []solvers.Status{"", solvers.Converged, solvers.Interrupted} {
			text, converged := written(t, c, Options{}), c.Status == solvers.Converged && c.Polishing != solvers.Interrupted
			if strings.Contains(text, "NOT CONVERGED") == converged || strings.Contains(text, "_CONVERGED 1") != converged || !strings.Contains(text, string(c.Status)) {
				t.Error(text)
			}
		}
	}
}

func TestFloatIsRefusedUnlessStable(t *testing.T) {
	scalar := func(x float64) *mat.Dense { return mat.NewDense(1, 1, []float64{x}) }
	for _, c := range []struct {
		a, b, dt, k float64
		want        string
	}{
		{1 + 1e-8, 1, 0, 1 + 2e-8, "no longer proved stable"}, // the gain rounds to 1
		{1e8 + 3, 1, 1, 1e8 + 3, "no longer proved stable"},   // floats are 8 apart here
		{1, 1e50, 0, 2e-50, "no longer proved stable"},        // the gain rounds to 0
		{1, 1e-40, 0, 2e40, "no float can hold"},
	} {
		p, path := &lqr.Problem{A: scalar(c.a), B: scalar(c.b), Dt: c.dt}, filepath.Join(t.TempDir(), "gain.h")
		if d, err := solvers.Check(t.Context(), p, scalar(c.k), sparsity.Goal{}); err != nil || !d.Stable {
			t.Fatalf("%v is not stable in doubles: %v", c, err)
		}
		testenv.WantError(t, Save(path, Controller{Problem: p, K: scalar(c.k)}, Options{Float: true}), c.want)
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%v was written", c)
		}
	}
}

func TestBadFunctionNames(t *testing.T) {
	for _, name := range []string{"2x", "a-b", "a b", "f(void);int g", "_f", "a__b", "f_", "int", "class", "main", "zürich", "f\n"} {
		testenv.WantError(t, Options{Name: name}.Check(), "cannot name a C function")
	}
}
