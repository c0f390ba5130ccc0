package plants

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func TestOrdinaryFilesAreRead(t *testing.T) {
	const octave = "A[0 1 0 0 0 1 1 -2 3] B[0 1 0 0 1 0]"
	for name, want := range map[string]string{
		"octave_ss_beside_A_B.mat":   octave,
		"octave_char_beside_A_B.mat": octave,
		"literal.m":                  "A[0 1 -2 -0.5] B[0 1] Q[10 0 0 1] R[0.1]",
		"shift_jis.json":             "A[0 1.5 0 2.25 -1 1 0 0 -3.5] B[0 0 1.25 0 0 1] Q[1200.5 0 0 0 1 0 0 0 2.5] R[0.5 0 0 0.5] Sx[2 0 0 0 2 0 0 0 2]",
	} {
		data, err := os.ReadFile(filepath.Join("testdata", name))
		testenv.Must(t, err)
		for _, path := range []string{filepath.Join("testdata", name), file(t, string(data))} {
			p, report, err := Read(path, Options{})
			if got := outcome(report, err); got != "read" || describe(p) != want {
				t.Errorf("%s as %s: %s, %v", name, path, got, p)
			}
		}
	}
}

func TestRemedies(t *testing.T) {
	for name, want := range map[string]string{"octave_ss_alone.mat": "ssdata", "octave_save_z.mat": "save -v7"} {
		_, err := Load(filepath.Join("testdata", name))
		testenv.WantError(t, err, want)
	}
	_, err := ReadWeights("testdata/null_for_inf_weights.json")
	testenv.WantError(t, err, "W has null", `"inf"`)
	_, err = Load(file(t, "A = [0 1; 0 0];\nB = [0; 1/m];"))
	testenv.WantError(t, err, "B has no known value", "line 2")
}

// Octave's control package is not needed: an object of a class ss that inherits
// from lti is saved in the same way as its models are.
func TestFilesFromOctave(t *testing.T) {
	dir := t.TempDir()
	for class, body := range map[string]string{
		"lti": "o = class(struct('tsam', t), 'lti');",
		"ss":  "o = class(struct('a', 1), 'ss', lti(t));",
	} {
		folder := filepath.Join(dir, "@"+class)
		testenv.Must(t, os.Mkdir(folder, 0o777))
		testenv.Must(t, os.WriteFile(filepath.Join(folder, class+".m"), fmt.Appendf(nil, "function o = %s(t)\n%s\nend\n", class, body), 0o666))
	}
	testenv.Octave(t, dir, `
		A = [0 1; 2 3]; B = [0; 1]; c = ['ab'; 'cd']; sys = ss(0); sampled = ss(0.1);
		s = struct('c', c, 'A', A, 'cells', {{c, 1, c}}, 'sys', sys, 'many', struct('c', {c, c}), 'B', B);
		for v = {'-v6', '-v7'}
			save(v{1}, ['beside' v{1}], 'c', 'sys', 'A', 'B'); save(v{1}, ['last' v{1}], 'A', 'B', 'c');
			save(v{1}, ['inside' v{1}], 's'); save(v{1}, ['sampled' v{1}], 'sampled', 'A', 'B');
		end
		save -z -v6 zipped A B`)
	for _, version := range []string{"-v6", "-v7"} {
		for _, name := range []string{"beside", "last", "inside"} {
			if got := describe(load(t, filepath.Join(dir, name+version))); got != "A[0 1 2 3] B[0 1]" {
				t.Errorf("%s%s: got %s", name, version, got)
			}
		}
		_, err := Load(filepath.Join(dir, "sampled"+version))
		testenv.WantError(t, err, "sampled.lti.tsam is 0.1, a sample time", "Options.Ignore tsam")
	}
	_, err := Load(filepath.Join(dir, "zipped"))
	testenv.WantError(t, err, "gzip", "-v7")
}

func TestSparseWeights(t *testing.T) {
	got, err := ReadWeights("testdata/scipy_sparse_weights.npz")
	if err != nil || !mat.Equal(got, mat.NewDense(2, 3, slices.Repeat([]float64{1}, 6))) {
		t.Errorf("got %v, %v", got, err)
	}

	dir := t.TempDir()
	testenv.Python(t, dir, `
import numpy as np, scipy.sparse as sp
W = sp.coo_matrix(([1, 2, 3, 4], ([0, 0, 2, 2], [1, 1, 0, 3])), shape=(3, 4))
for f in "coo", "csr", "csc", "dia": sp.save_npz(f, W.asformat(f, copy=True))
np.savez("coords", format="coo", shape=W.shape, data=W.data, coords=[W.row, W.col])
np.savez("outside", format="coo", shape=(2, 2), data=W.data, row=W.row, col=W.col)`)
	for _, name := range []string{"coo", "csr", "csc", "coords"} {
		got, err := ReadWeights(filepath.Join(dir, name+".npz"))
		if err != nil || !mat.Equal(got, mat.NewDense(3, 4, []float64{0, 3, 0, 0, 0, 0, 0, 0, 3, 0, 0, 4})) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	for name, want := range map[string]string{"dia": "tocsr", "outside": "damaged"} {
		_, err := ReadWeights(filepath.Join(dir, name+".npz"))
		testenv.WantError(t, err, want)
	}
}

func TestStreamSurvivesBadRecords(t *testing.T) {
	const good, pretty = `{"A": 1, "B": 1}` + "\n", "{\n \"A\": 1,\n \"B\": 1\n}\n"
	contents := func(name string) string {
		data, err := os.ReadFile(filepath.Join("testdata", name))
		testenv.Must(t, err)
		return string(data)
	}
	for text, want := range map[string][]int{ // lines, negated where they are bad
		contents("lone_brace.jsonl"):               {-1, 2, 3},
		contents("shift_jis.json"):                 {1},
		"{\r\n  " + good + good:                    {-1, 2, 3},
		pretty + "{\n \"A\": 1,\n" + pretty + good: {1, -5, 7, 11},
		strings.Repeat("x", 1<<18) + "\n" + good:   {-1, 2},

		`{"A": 1,` + strings.Repeat(" ", 1<<18) + `"B": 1}` + "\n" + good: {1, 2},
	} {
		var got []int
		for s := NewStream(strings.NewReader(text), Options{}); ; {
			_, _, err := s.Next()
			if errors.Is(err, io.EOF) {
				break
			}
			if got = append(got, s.Line()); err != nil {
				got[len(got)-1] *= -1
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%.60q: got %v, want %v", text, got, want)
		}
	}
}
