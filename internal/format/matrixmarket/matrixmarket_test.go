package matrixmarket

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

const banner = "%%MatrixMarket matrix "

var (
	wide      = vars.Value{Shape: []int{2, 3}, Data: []float64{1, 0, -3, 4, 5, 0}}
	symmetric = vars.Value{Shape: []int{3, 3}, Data: []float64{1, 2, 3, 2, 0, 5, 3, 5, 6}}
	skew      = vars.Value{Shape: []int{3, 3}, Data: []float64{0, -2, -3, 2, 0, -5, 3, 5, 0}}
)

var readable = map[string]vars.Value{
	banner + "array real general\n%\n2 3\n1\n4\n0\n5\n-3\n0\n":                                   wide,
	banner + "coordinate integer general\n2 3 4\n2 2 5\n1 1 1\n1 3 -3\n2 1 4":                    wide,
	banner + "coordinate real general\n2 3 5\n2 2 4.5\n1 1 1\n1 3 -3\n2 1 4\n2 2 .5\n":           wide,
	"% by hand\n\n %MatrixMarket\tMATRIX  Array Real General\n 2\t3 \n1\n\n.4D1\n0\n+5\n−3\n0\n": wide,
	banner + "array real symmetric\n3 3\n1\n2\n3\n0\n5\n6\n":                                     symmetric,
	banner + "coordinate real symmetric\n3 3 5\n1 1 1\n2 1 2\n3 1 3\n3 2 5\n3 3 6\n":             symmetric,
	banner + "coordinate real hermitian\n3 3 5\n1 1 1\n1 2 2\n1 3 3\n2 3 5\n3 3 6\n":             symmetric,
	banner + "array real skew-symmetric\n3 3\n2\n3\n5\n":                                         skew,
	banner + "coordinate real skew-symmetric\n3 3 4\n2 1 2\n1 3 -3\n3 2 5\n1 1 0\n":              skew,
	banner + "coordinate pattern symmetric\n2 2 2\n2 1\n2\u00a02\n":                              {Shape: []int{2, 2}, Data: []float64{0, 1, 1, 1}},
	banner + "coordinate real general\n1 2 0\n":                                                  {Shape: []int{1, 2}, Data: []float64{0, 0}},
	banner + "array real general\n9000000000000000000 0\n":                                       {Shape: []int{9e18, 0}, Data: []float64{}},
}

var refused = map[string]string{
	"2 2 1\n1 1 1\n": "banner",
	"Title\n" + banner + "array real general\n1 1\n1\n":         "banner",
	banner + "array pattern general\n1 1\n":                     "banner",
	banner + "array real\n1 1\n1\n":                             "banner",
	banner + "array real upper\n1 1\n1\n":                       "banner",
	banner + "array complex hermitian\n1 1\n1 0\n":              "complex",
	banner + "array real general\n":                             "before the matrix's sizes",
	banner + "array real general\n1 1 1\n1\n":                   "line 2, the sizes",
	banner + "array real general\n-1 1\n":                       "line 2, the sizes",
	banner + "array real general\n2 1\n1\n":                     "1 of its 2 entries",
	banner + "array real general\n2 2\n1 2\n3 4\n":              "line 3, there is not exactly one entry",
	banner + "array real general\n1 1\n1,5\n":                   `"1,5" is not a number`,
	banner + "array real general\n1 1\n0x1p2\n":                 "is not a number",
	banner + "array real symmetric\n2 2\n1\n2\n2\n3\n":          "line 6, there are more entries than the 3",
	banner + "array real symmetric\n2 3\n":                      "square",
	banner + "coordinate real general\n2 2 1\n0 1 1\n":          "from 1",
	banner + "coordinate real general\n2 2 1\n1 3 1\n":          "not a place in a 2×2",
	banner + "coordinate real general\n2 2 1\n1 1\n":            "row, column, value",
	banner + "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n": "both (2,1) and (1,2)",
	banner + "coordinate real skew-symmetric\n2 2 1\n1 1 1\n":   "diagonal",
	banner + "coordinate real general\n2001 2000 0\n":           "above the limit",
	banner + "array real general\n4294967296 4294967296\n":      "above the limit",
	banner + "coordinate real general\n1 1 999999999999\n":      "truncated",
}

func TestLayouts(t *testing.T) {
	for text, want := range readable {
		if got, err := Read([]byte(text)); !Is([]byte(text)) || err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	if Is([]byte("% MatrixMarket file, converted\n1,2\n")) {
		t.Error("a comment passed for a banner")
	}
}

func TestRefusalsAreClearAndCheap(t *testing.T) {
	for text, want := range refused {
		var err error
		if n := testenv.Allocated(func() { _, err = Read([]byte(text)) }); n > 1<<20 {
			t.Errorf("%q: refusing took %d bytes", text, n)
		}
		testenv.WantError(t, err, want)
	}
}

func TestAgreesWithSciPy(t *testing.T) {
	dir := t.TempDir()
	testenv.Python(t, dir, `
import itertools, json, numpy as np, scipy.io, scipy.sparse as sp
rng = np.random.default_rng(1)
def save(name, m, **options):
    scipy.io.mmwrite(name + ".mtx", m, **options)
    back = scipy.io.mmread(name + ".mtx")
    back = back.toarray() if sp.issparse(back) else back
    json.dump({"Shape": back.shape, "Data": back.ravel().tolist()}, open(name + ".json", "w"))
for field, symmetry in itertools.product(["real", "integer", "pattern"], ["general", "symmetric", "skew-symmetric"]):
    m = rng.normal(size=(5, 5)) * (rng.random((5, 5)) < 0.5)
    m = m if field == "real" else (9 * m).astype(int)
    m = {"general": m[:3], "symmetric": m + m.T, "skew-symmetric": m - m.T}[symmetry]
    save("sparse" + field + symmetry, sp.coo_matrix(m), field=field, symmetry=symmetry)
    if field != "pattern":
        save("dense" + field + symmetry, m, field=field, symmetry=symmetry, comment="two\nlines")
save("repeated", sp.coo_matrix(([1.5, 2, 4], ([0, 0, 1], [2, 2, 0]))))`)
	paths, _ := filepath.Glob(filepath.Join(dir, "*.mtx"))
	if len(paths) != 16 {
		t.Fatalf("SciPy wrote %d files", len(paths))
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		testenv.Must(t, err)
		reference, err := os.ReadFile(strings.TrimSuffix(path, "mtx") + "json")
		testenv.Must(t, err)
		var want vars.Value
		testenv.Must(t, json.Unmarshal(reference, &want))
		if got, err := Read(text); err != nil || !slices.Equal(got.Shape, want.Shape) || !slices.Equal(got.Data, want.Data) {
			t.Errorf("%s: got %v, %v, want %v", filepath.Base(path), got, err, want)
		}
	}
}

// FuzzRead also checks that spacing changes nothing.
func FuzzRead(f *testing.F) {
	for text := range readable {
		f.Add(text)
	}
	for text := range refused {
		f.Add(text)
	}
	spread := strings.NewReplacer(" ", " \t", "\n", " \n\n ")
	f.Fuzz(func(t *testing.T, text string) {
		v, err := Read([]byte(text))
		if err != nil {
			return
		}
		testenv.CheckVars(t, []vars.Var{vars.Known("", v, nil)})
		if again, err := Read([]byte(spread.Replace(text))); err != nil || !slices.Equal(again.Shape, v.Shape) || slices.Compare(again.Data, v.Data) != 0 {
			t.Fatalf("with more space, %v became %v, %v", v, again, err)
		}
	})
}
