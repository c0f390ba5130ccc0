package infer_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// cancelledLater is a context that ends after it has been asked some times.
type cancelledLater struct {
	context.Context
	left  int64
	asked atomic.Int64
}

func (c *cancelledLater) Err() error {
	if c.asked.Add(1) > c.left {
		return context.Canceled
	}
	return nil
}

func TestGainDoesNotSearch(t *testing.T) {
	trained, _ := embedded(t, "multiagent-ista-10")
	goal := sparsity.Goal{Ball: sparsity.L0Ball, Budget: 6} // the layers miss it, and a search takes over a thousand solves
	model, err := checkpoints.Untrained(trained.Plant, checkpoints.ISPA, goal, 10)
	testenv.Must(t, err)
	net, err := infer.New(model)
	testenv.Must(t, err)
	refused := 0
	for seed := range 6 {
		p := *model.Plant
		p.A = tp.Along(p.A, 0.06*float64(seed), tp.Matrix(tp.Source(seed), 15, 15))
		quick, err := net.Gain(&p)
		if errors.Is(err, solvers.ErrInfeasible) && seed > 0 {
			testenv.WantError(t, err, "GainContext")
			refused++
		} else if err != nil || quick.Solves > 150 || quick.Nonzeros > 6 || !(tp.Abscissa(&p, quick.K) < 0) {
			t.Fatalf("seed %d: %+v, %v", seed, quick, err)
		}
		want, err := solvers.Solve(t.Context(), &p, solvers.ISPA{}, solvers.Settings{Goal: goal, MaxIter: 1})
		if err != nil {
			continue
		}
		if searched, err := net.GainContext(t.Context(), &p); err != nil || !mat.Equal(searched.K, want.K) {
			t.Errorf("seed %d: the search does not give the solver's gain; %v", seed, err)
		}
	}
	if refused == 0 {
		t.Error("the nominal plant's gain served every plant, so the refusal is not tested")
	}
	if _, err := net.GainContext(&cancelledLater{Context: t.Context(), left: 100}, model.Plant); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled search gives %v", err)
	}
	if _, err := infer.NewContext(&cancelledLater{Context: t.Context(), left: 100}, model); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled NewContext gives %v", err)
	}
}

func TestGainKeepsOffForbiddenEntriesThatTheLayersMiss(t *testing.T) {
	trained, _ := embedded(t, "multiagent-ista-10")
	weights := mat.NewDense(10, 15, nil)
	weights.Set(0, 0, math.Inf(1))
	model, err := checkpoints.Untrained(trained.Plant, checkpoints.ISTA, sparsity.Goal{Weights: weights}, 1)
	testenv.Must(t, err)
	model.Layers[0].W1, model.Layers[0].W2 = 0.01, 0
	for _, forbidden := range []int{1, 5} { // the second takes a search
		for j := range forbidden {
			model.Goal.Weights.Set(0, j, math.Inf(1))
			model.Goal.Weights.Set(1, j, math.Inf(1))
		}
		if result := gain(t, model, model.Plant); result.K.At(0, 0) != 0 || result.K.At(1, forbidden-1) != 0 || result.Solves > 150 {
			t.Errorf("%d solves give\n%v", result.Solves, mat.Formatted(result.K))
		}
	}
}

func TestTheNetworkHasItsOwnModel(t *testing.T) {
	model, net := embedded(t, "multiagent-fista-10")
	model.Plant.A.Scale(2, model.Plant.A)
	model.Goal.Blocks.Rows[0], model.Layers[0].W1, model.Radius = 99, math.NaN(), 99
	result, err := net.Gain(model.Plant)
	if err != nil || !strings.Contains(strings.Join(result.Warnings, ""), "far from the training set: A is 100%") {
		t.Errorf("%+v, %v", result, err)
	}
}

func TestAMatrixThatIsLeftOutIsNamed(t *testing.T) {
	model, _ := embedded(t, "multiagent-fista-10")
	model.Radius = 100 // nothing is far
	p := *model.Plant
	p.Q, p.R = nil, nil // they are the identity in training too
	if result := gain(t, model, &p); result.Warnings != nil {
		t.Error(result.Warnings)
	}
	p.Sx = nil
	model.Plant.R.Scale(1.01, model.Plant.R)
	if result := gain(t, model, &p); !strings.Contains(strings.Join(result.Warnings, ""), "leaves out R, Sx,") {
		t.Error(result.Warnings)
	}
}

func TestZeroNetwork(t *testing.T) {
	model, _ := embedded(t, "multiagent-fista-10")
	for _, net := range []*infer.Network{nil, {}} {
		_, err := net.Gain(model.Plant)
		testenv.WantError(t, err, "infer.New")
		_, err = net.Refine(t.Context(), model.Plant, nil)
		testenv.WantError(t, err, "infer.New")
	}
	_, err := infer.New(nil)
	testenv.WantError(t, err, "no plant")
}
