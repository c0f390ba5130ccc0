package report

import (
	"bytes"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func TestSplicedJSONIsThePlainOne(t *testing.T) {
	term, err := sparsity.NewTerm(sparsity.Goal{Ball: sparsity.L0Ball}, 1, 2, sparsity.Blocks{})
	testenv.Must(t, err)
	result := func(k ...float64) *solvers.Result {
		return &solvers.Result{Design: solvers.Design{K: mat.NewDense(1, 2, k)}, Warnings: []string{`"polished_K":null <`}}
	}
	same, differing := result(1, 0.1), result(0, 2)
	same.Polished, differing.Polished = result(1, 0.1), result(0, 3)
	path := DescribePath([]*solvers.Result{same, differing}, PathRequest{Problem: &lqr.Problem{A: mat.NewDense(2, 2, nil), B: mat.NewDense(2, 1, []float64{1, 1}), Dt: 1}, Term: term, MaxLoss: new(1.0), Warnings: []string{"odd"}})
	var spliced, plain bytes.Buffer
	testenv.Must(t, path.WriteJSON(&spliced))
	testenv.Must(t, WriteJSON(&plain, path))
	if spliced.String() != plain.String() {
		t.Errorf("got %s\nwant %s", &spliced, &plain)
	}
}

// BenchmarkSaveFrontier describes and saves a frontier of the size of springs:50's.
func BenchmarkSaveFrontier(b *testing.B) {
	const m, n, count = 50, 100, 1300
	term, err := sparsity.NewTerm(sparsity.Goal{Ball: sparsity.L0Ball}, m, n, sparsity.Blocks{})
	testenv.Must(b, err)
	springs, err := plants.Load("springs:50")
	testenv.Must(b, err)
	random, points := rand.New(rand.NewPCG(1, 1)), make([]*solvers.Result, count)
	for i := range points {
		entries := make([]float64, m*n)
		for _, j := range random.Perm(m * n)[:count-i] {
			entries[j] = random.NormFloat64()
		}
		points[i] = &solvers.Result{Design: solvers.Design{K: mat.NewDense(m, n, entries)}}
		points[i].Polished = new(*points[i])
	}
	for _, name := range []string{"path.json", "path.mat", "path.npz"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				path := DescribePath(points, PathRequest{Problem: springs, Term: term, Frontier: true})
				testenv.Must(b, path.Save(filepath.Join(b.TempDir(), name)))
			}
		})
	}
}
