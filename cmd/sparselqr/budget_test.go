package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/sparsity"
)

func TestInferSearchesWhereTheLayersMissTheBudget(t *testing.T) {
	p, err := plants.Load("multiagent")
	testenv.Must(t, err)
	model, err := checkpoints.Untrained(p, checkpoints.ISPA, sparsity.Goal{Ball: sparsity.L0Ball, Budget: 6}, 3)
	testenv.Must(t, err)
	model.Plant.B.Scale(-1, model.Plant.B) // so that the nominal plant's gain is of no use
	path := filepath.Join(t.TempDir(), "net.json")
	testenv.Must(t, checkpoints.Save(path, model))
	if out := succeed(t, "infer", path, "multiagent", "--json"); !strings.Contains(out, `"stable":true`) || !strings.Contains(out, `"nonzeros":6,`) {
		t.Error(out)
	}
}
