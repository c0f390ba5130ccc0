package datafile

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

var design = []vars.Entry{
	vars.Matrix("K", mat.NewDense(2, 3, []float64{math.Pi, 0.1, -1.0 / 3, 1e21, 5e-324, 0})),
	vars.Scalar("cost", math.Inf(1)),
	vars.Vector("sizes", []int{2, 3}),
	vars.Text("status", "converged"),
	vars.Text("note", "γ = 1"),
}

// writeDesigns returns a folder with the design as k.mat, k.npz, k.json and k.csv.
func writeDesigns(t *testing.T) string {
	dir := t.TempDir()
	for ext := range writers {
		testenv.Must(t, Write(filepath.Join(dir, "k"+ext), design...))
	}
	return dir
}

func TestContentsDecideTheFormat(t *testing.T) {
	dir := writeDesigns(t)
	for ext, count := range map[string]int{".mat": 5, ".npz": 5, ".json": 5, ".csv": 1} {
		path := filepath.Join(dir, "renamed")
		testenv.Must(t, os.Rename(filepath.Join(dir, "k"+ext), path))
		records, err := Read(t.Context(), path)
		if err != nil || len(records) != 1 || len(records[0]) != count {
			t.Fatalf("%s: got %v, %v", ext, records, err)
		}
		for i, variable := range records[0] {
			got, err := variable.Load()
			want := design[i]
			if ext == ".json" && want.Name == "cost" {
				want = vars.Text("cost", "inf")
			}
			if err != nil || !slices.Equal(got.Data, want.Data) || got.Text != want.Text {
				t.Errorf("%s: %s is %v, %v", ext, want.Name, got, err)
			}
		}
	}
}

func TestSciPyOpensWhatWeWrite(t *testing.T) {
	testenv.Python(t, writeDesigns(t), `
import json, numpy as np, scipy.io
K = [[np.pi, 0.1, -1/3], [1e21, 5e-324, 0]]
for d in scipy.io.loadmat("k.mat", squeeze_me=True), np.load("k.npz"), json.load(open("k.json", encoding="utf-8")):
    assert np.array_equal(d["K"], K) and float(d["cost"]) == np.inf and list(d["sizes"]) == [2, 3], d
    assert d["status"] == "converged" and d["note"] == "\u03b3 = 1", d
assert np.array_equal(np.loadtxt("k.csv", delimiter=","), K)`)
}

func TestOctaveOpensWhatWeWrite(t *testing.T) {
	testenv.Octave(t, writeDesigns(t), `
		want = [pi 0.1 -1/3; 1e21 2^-1074 0];
		load k.mat
		assert(K, want); assert(cost, Inf); assert(sizes, [2 3]); assert(status, 'converged');
		assert(load('k.csv'), want);`)
}

func TestUnreadableFiles(t *testing.T) {
	for _, c := range []struct{ name, contents, want string }{
		{"a.json", " \r\n", "is empty"},
		{"a.mat", "MATLAB 5.0 MAT-file, Plat", "truncated"},
		{"a.mat", "<html>Not found</html>", "not a .mat file"},
		{"a.xls", "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00", "no format"},
		{"a.csv", "1,2\n3,?", "row 2, column 2"},
	} {
		_, err := Read(t.Context(), filepath.Join(testenv.WriteFiles(t, c.name, c.contents), c.name))
		testenv.WantError(t, err, c.name, c.want)
	}

	_, err := Read(t.Context(), t.TempDir())
	testenv.WantError(t, err, "A.csv")

	huge := filepath.Join(testenv.WriteFiles(t, "huge", ""), "huge")
	testenv.Must(t, os.Truncate(huge, vars.MaxBytes+1))
	if n := testenv.Allocated(func() { _, err = Read(t.Context(), huge) }); n > 1<<20 {
		t.Errorf("refusing took %d bytes", n)
	}
	testenv.WantError(t, err, "1 GiB")
}

func TestUnwritableFiles(t *testing.T) {
	dir := testenv.WriteFiles(t, "Q.csv", "1")
	at := func(name string) string { return filepath.Join(dir, name) }
	testenv.Must(t, Check(at("k.MAT"), dir))
	testenv.WantError(t, Check(at("Q.csv"), dir), "overwrite")
	testenv.WantError(t, Check(at("k.xlsx")), ".mat, .npz, .json or .csv")
	testenv.WantError(t, Write(at("k"), design...), ".mat, .npz, .json or .csv")
	testenv.WantError(t, Write(at("k.csv"), design[3]), "only a matrix")
	testenv.WantError(t, WriteAll(at("k.csv"), design), "several matrices")
	testenv.WantError(t, WriteAll(dir, design[:1]), "holds Q.csv")
	testenv.WantError(t, WriteAll(at("new"), design), "only a matrix")
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("left behind: %v", entries)
	}
}
