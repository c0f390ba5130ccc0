package infer_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/sparsity"
)

// The files are the networks that release 35bc835 embedded, and the gains are those that its
// command gave for the plant multiagent. Never rewrite them.
func TestReleasedNetworksInferAsTheyDid(t *testing.T) {
	text, err := os.ReadFile("testdata/released-gains.json")
	testenv.Must(t, err)
	var gains map[string][]float64
	testenv.Must(t, json.Unmarshal(text, &gains))
	paths, _ := filepath.Glob("testdata/released/*.json")
	if len(paths) != 8 {
		t.Fatal(paths)
	}
	for _, path := range paths {
		model, err := checkpoints.Load(path)
		testenv.Must(t, err)
		net, err := infer.New(model)
		testenv.Must(t, err)
		got, err := net.Gain(builtIn(t, "multiagent"))
		testenv.Must(t, err)
		want := mat.NewDense(10, 15, gains[filepath.Base(path)])
		if tp.Same(t, path, got.K, want, 1e-9); got.Nonzeros != sparsity.Nonzeros(want) {
			t.Errorf("%s gives %d nonzeros", path, got.Nonzeros)
		}
	}
}
