package plants_test

import (
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/plants"
)

const (
	marketA = "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n2 1 2e3\n"
	marketB = "%%MatrixMarket matrix array integer general\n2 1\n0\n1\n"
)

func wantPendulum(t *testing.T, name, dir string) {
	t.Helper()
	p, err := plants.Load(dir)
	if err != nil || !mat.Equal(p.A, mat.NewDense(2, 2, []float64{0, 1, 2000, 0})) || !mat.Equal(p.B, mat.NewDense(2, 1, []float64{0, 1})) {
		t.Errorf("%s: got %v, %v", name, p, err)
	}
}

func TestFoldersOfDisplaysAndMatrixMarketFiles(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(marketA, "\n", "\r\n"))
	testenv.Must(t, err)
	for name, files := range map[string][]string{
		"display":            {"A.txt", "A =\n\n   1.0e+03 *\n\n   0   0.0010\n   2.0000   0\n", "B.txt", "0\n1\n"},
		"Matrix Market":      {"A.mtx", marketA, "B.mtx", marketB},
		"UTF-16 and CR":      {"A.MTX", wide, "B.mtx", "\ufeff" + strings.ReplaceAll(marketB, "\n", " \r")},
		"saved by Notepad":   {"A.mtx.txt", marketA, "B.csv", "0\n1\n"},
		"beside a CSV copy":  {"A.mtx", marketA, "B.mtx", "damaged", "b.csv", "0\n1\n"},
		"names on the right": {"A.csv", "0,1,angle\n2000,0,speed\n", "B.csv", "0,no torque\n1,direct\n"},
	} {
		wantPendulum(t, name, testenv.WriteFiles(t, files...))
	}
	_, err = plants.Load(testenv.WriteFiles(t, "A.mtx", "3 3 2\n1 2 1\n2 1 5\n", "B.csv", "0\n0\n1\n"))
	testenv.WantError(t, err, "A.mtx", "banner")

	k, err := plants.ReadGain(filepath.Join(testenv.WriteFiles(t, "gain", marketA), "gain"))
	if err != nil || k.At(1, 0) != 2000 {
		t.Errorf("got %v, %v", k, err)
	}
}

func TestTheRemedyForOpenFASTWorks(t *testing.T) {
	const linearisation = `
Linearized model: Predictions were generated on 01-Jan-2024 at 12:00:00 using OpenFAST
 linked with  NWTC Subroutine Library; ElastoDyn

Simulation information:
   Simulation time:                    60.0000 s
   Number of continuous states:         2
   Number of inputs:                    1

Order of continuous states:
   Row/Column Operating Point   Rotating Frame? Derivative Order Description
   ---------- ---------------   --------------- ---------------- -----------
          1    0.000E+00        F               2         ED Platform pitch, rad
          2    0.000E+00        F               2         ED First time derivative of Platform pitch, rad/s

Linearized state matrices:

A: 2 x 2
 0.000E+00	 1.000E+00
 2.000E+03	 0.000E+00
B: 2 x 1
 0.000E+00
 1.000E+00
`
	_, err := plants.Load(filepath.Join(testenv.WriteFiles(t, "turbine.1.lin", linearisation), "turbine.1.lin"))
	testenv.WantError(t, err, "OpenFAST", `under "A:" and "B:"`, "A.txt and B.txt")
	_, matrices, _ := strings.Cut(linearisation, "A: 2 x 2")
	a, b, _ := strings.Cut(matrices, "B: 2 x 1")
	wantPendulum(t, "the copied rows", testenv.WriteFiles(t, "A.txt", a, "B.txt", b))
}
