package plants

import (
	"math"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func TestDesignsReadBack(t *testing.T) {
	k := mat.NewDense(2, 2, []float64{1.0 / 3, 0, -1e-300, 7})
	for _, ext := range []string{".mat", ".npz", ".json", ".csv"} {
		path := filepath.Join(t.TempDir(), "gain"+ext)
		testenv.Must(t, datafile.Write(path, vars.Matrix("K", k), vars.Matrix("polished_K", k.T()), vars.Text("status", "converged")))
		if got, err := ReadGain(path); err != nil || !mat.Equal(got, k) {
			t.Errorf("%s: got %v, %v", ext, got, err)
		}
		got, err := ReadGain(path + ":polished_K")
		if ext == ".csv" {
			testenv.WantError(t, err, "polished_K")
		} else if err != nil || !mat.Equal(got, k.T()) {
			t.Errorf("%s: got %v, %v", ext, got, err)
		}
	}
}

func file(t *testing.T, contents string) string {
	return filepath.Join(testenv.WriteFiles(t, "m", contents), "m")
}

func TestInfinityIsOnlyAWeight(t *testing.T) {
	want := mat.NewDense(1, 2, []float64{1, math.Inf(1)})
	for _, text := range []string{"1,Inf", `[1, "inf"]`, "[[1, Infinity]]", `{"mask": [1, 1e999], "n": 2, "by": "me"}`, `{"s": {"w": [1, Inf]}, "x": [0, 0]}`} {
		path := file(t, text)
		if got, err := ReadWeights(path); err != nil || !mat.Equal(got, want) {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
		if _, err := ReadGain(path); err == nil {
			t.Errorf("%s was accepted as a gain", text)
		}
	}
}

func TestBadMatrices(t *testing.T) {
	for text, want := range map[string]string{
		"[1, NaN]": "NaN in row 1, column 2", "[]": "empty", "[1] [2]": "2 records", "[[1], [2, 3]]": "different lengths",
		`{"a": [1, 2], "b": [3, 4]}`: "m:NAME", "{}": "no single matrix",
	} {
		_, err := ReadWeights(file(t, text))
		testenv.WantError(t, err, want)
	}
}

func TestFit(t *testing.T) {
	row := mat.NewDense(1, 3, []float64{1, 2, 3})
	for _, want := range []mat.Matrix{row, row.T()} {
		r, c := want.Dims()
		if got, err := Fit(row, r, c); err != nil || !mat.Equal(got, want) {
			t.Errorf("got %v, %v", got, err)
		}
	}
	for _, none := range []*mat.Dense{nil, {}} {
		_, err := Fit(none, 2, 3)
		testenv.WantError(t, err, "no matrix")
	}
	_, err := Fit(row, 2, 3)
	testenv.WantError(t, err, "1×3 but must be 2×3")
	_, err = Fit(mat.NewDense(3, 2, nil), 2, 3)
	testenv.WantError(t, err, "transpose")
}
