package ops_test

import (
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/ops"
)

// withOutputs returns copies of a stable plant with two inputs, and small gains for them.
func withOutputs(t *testing.T, count, states, outputs int) (*lqr.Problem, []*lqr.System, input) {
	rng := tp.Source(1)
	p := tp.Random(rng, states, 2)
	p.A, p.C = tp.Along(p.A, -2, tp.Identity(states)), tp.Matrix(rng, outputs, states)
	k := tp.Matrix(rng, 2, outputs)
	k.Scale(0.01, k)
	return p, slices.Repeat([]*lqr.System{tp.System(t, p)}, count), input{[]int{count, 2, outputs}, slices.Repeat(k.RawMatrix().Data, count)}
}

func TestCovarianceWithOutputsIsWhole(t *testing.T) {
	const states = 5
	for _, outputs := range []int{2, 7} {
		p, systems, k := withOutputs(t, 2, states, outputs)
		covariance := func(x G.Nodes) *G.Node {
			b := ops.NewBatch(2, 2, outputs)
			testenv.Must(t, b.Use(systems))
			return b.Covariance(x[0])
		}
		g := G.NewGraph()
		var value G.Value
		G.Read(covariance(G.Nodes{k.node(g, "k")}), &value)
		testenv.Must(t, G.NewTapeMachine(g).RunAll())
		if shape := value.Shape(); !slices.Equal(shape, []int{2, states, states}) {
			t.Fatalf("with %d outputs, L has the shape %v", outputs, shape)
		}
		l := mat.NewDense(states, states, numbers(value)[states*states:])
		half := tp.Product(tp.ClosedLoop(p, mat.NewDense(2, outputs, k.data[:2*outputs])), l)
		tp.Same(t, "−Acl·L − L·Acl'", tp.Along(tp.Along(mat.NewDense(states, states, nil), -1, half), -1, mat.DenseCopyOf(half.T())), p.Sx, 1e-12)
		checkGradients(t, covariance, []input{k}, 1)

		g, b := G.NewGraph(), ops.NewBatch(2, 2, outputs)
		b.Covariance(k.node(g, "k"))
		testenv.Must(t, b.Use(systems))
		testenv.WantError(t, G.NewTapeMachine(g).RunAll(), "a plant has 5", "call Use")
	}
}

func TestTheCacheKeepsToItsLimitWithOutputs(t *testing.T) {
	const count, states, outputs, layers = 20, 80, 4, 12
	_, systems, gains := withOutputs(t, count, states, outputs)
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / (1 << 20)
	}
	before := live()
	g, b := G.NewGraph(), ops.NewBatch(count, 2, outputs)
	k, step := gains.node(g, "k"), input{data: []float64{1e-4}}.node(g, "step")
	for range layers {
		k = b.Gate(b.Descend(k, b.Gradient(k), step), k)
	}
	testenv.Must(t, b.Use(systems))
	testenv.Must(t, G.NewTapeMachine(g).RunAll())
	held := live() - before
	if held > 128 {
		t.Errorf("the batch holds %.0f MB", held)
	}
	runtime.KeepAlive(b)
}
