package mfile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/format/matfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// scripts each leave A = [1 −2 3; 4 5 −6].
var scripts = []string{
	"A = [1 -2 3; 4 5 -6]",
	"A=[1,-2,3;4,5,-6;];",
	"A = [\n  1, - 2, +3,\n\n  4. .5e1 -6d0;\n];\n",
	"clear all; close all; clc\nformat long\nA = [1 -2 ... the rest: ]\n 3 % first; [row]\n % none\n 4 5 -6] # done",
	"A = ...\n [1 4; -2 5; 3 -6]';",
	"A = 7, note = 'it''s 5% [off]'; A = [true -2 3\n4\t5\t-6];\n%{\nA = 1\n %{\n %}\nA = 2\n%}\n",
	"%{ not a block\nA = [1 -2 30E-1; 4 5 -6]; s.W = [Inf -inf]; none = [];",
}

func valueOfA(t *testing.T, all []vars.Var, err error) string {
	t.Helper()
	testenv.Must(t, err)
	v, err := all[slices.IndexFunc(all, func(v vars.Var) bool { return v.Name == "A" })].Load()
	testenv.Must(t, err)
	return fmt.Sprint(v.Shape, v.Data)
}

func TestLiterals(t *testing.T) {
	for _, script := range append(scripts, "A = [1\u00a0\u22122 3; 4 5 \u20136]", "pkg load control\nA = [1 -2 3...\n; 4 5 -6]") {
		all, err := Read([]byte(script))
		if got := valueOfA(t, all, err); got != "[2 3] [1 -2 3 4 5 -6]" {
			t.Errorf("%q: got %s", script, got)
		}
	}
}

func TestOctaveAgrees(t *testing.T) {
	var files []string
	for i, script := range scripts {
		files = append(files, fmt.Sprintf("s%d.m", i), script+fmt.Sprintf("\nsave -v7 s%d.mat A\n", i))
	}
	dir := testenv.WriteFiles(t, files...)
	testenv.Octave(t, dir, "s0; s1; s2; s3; s4; s5; s6")
	for i, script := range scripts {
		data, err := os.ReadFile(filepath.Join(dir, fmt.Sprintf("s%d.mat", i)))
		testenv.Must(t, err)
		theirs, theirErr := matfile.Read(data)
		ours, err := Read([]byte(script))
		if got, want := valueOfA(t, ours, err), valueOfA(t, theirs, theirErr); got != want {
			t.Errorf("%q: got %s, and Octave %s", script, got, want)
		}
	}
}

func TestExpressionsAreNamed(t *testing.T) {
	for _, line := range []string{
		"A = [1 - 2]", "A = [1-2]", "A = [1 + 2]", "A = [0 -k/m]", "A = [1/2]", "A = [1 2] * 3", "A = 2 * [1 2]", "A = eye(2)", "A = [1:3]",
		"A = [1 2i]", "A = [1e]", "A = [1.2.3]", "A = [1,,2]", "A = [[1, 2], [3, 4]]", "A = [Infinity]", "A = [1 2]''", "A = 1 2", "A =", "A == 1",
		"A(1, 2) = 3", "A += 1", "K = lqr(A, B, Q, R);", "clear B", "clcx", "if false", "A = [1 2 '];",
	} {
		_, err := Read([]byte("% plant\nB = [1\n2];\n" + line + "\nC = f(1)"))
		testenv.WantError(t, err, "line 4", line, "save('plant.mat'")
	}
}

func TestBadMatrices(t *testing.T) {
	for script, want := range map[string]string{
		"A = [1 2\n3]": "row of 1 in line 2", "\nA = [1 2\n3 4": "no ] for the [ of A in line 2",
		"A = [" + strings.Repeat("0 ", vars.MaxEntries+1) + "]": "limit",
	} {
		_, err := Read([]byte(script))
		testenv.WantError(t, err, want)
	}
}

func FuzzRead(f *testing.F) {
	for _, script := range scripts {
		f.Add([]byte(script))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		all, _ := Read(text)
		testenv.CheckVars(t, all)
	})
}
