package dynamics

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
)

func compare(t *testing.T, p *lqr.Problem, k *mat.Dense) *Comparison {
	t.Helper()
	system, err := lqr.NewSystem(t.Context(), p)
	testenv.Must(t, err)
	c, err := NewPlant(p, system).Compare(k)
	testenv.Must(t, err)
	return c
}

func TestAgreesWithSciPy(t *testing.T) {
	type loop struct {
		States, Inputs  jsonmat.Matrix
		Damping, Effort float64
	}
	type trial struct {
		A, B, E, C, Sx, K jsonmat.Matrix
		Dt                float64
		Stable            bool
		Times             []float64
		Disturbed         int
		Loops             []loop
	}
	const n, m = 5, 2
	source := rand.New(rand.NewPCG(1, 1))
	random := func(rows, cols int, scale, diagonal float64) *mat.Dense {
		x := mat.NewDense(rows, cols, nil)
		x.Apply(func(i, j int, _ float64) float64 {
			return scale*source.NormFloat64() + diagonal*float64(1-min(1, max(i-j, j-i)))
		}, x)
		return x
	}
	var trials []trial
	for variant := range 24 {
		p, columns := &lqr.Problem{A: random(n, n, 0.5, -1.5), B: random(n, m, 1, 0), Sx: new(mat.Dense)}, n
		root := random(n, n, 1, 0)
		p.Sx.Mul(root, root.T())
		size := []float64{0.03, 20}[variant>>2&1] // the large gain is unstable
		switch variant >> 3 {
		case 1:
			p.Dt, p.A = 0.1, random(n, n, 0.2, 0)
		case 2: // so slow that a step spans several periods
			p.Dt, p.A, p.B = 0.001, random(n, n, 0.0005, 0.998), random(n, m, 0.001, 0)
		}
		if variant&1 != 0 {
			p.C, columns = random(3, n, 1, 0), 3
		}
		if variant&2 != 0 {
			p.E = random(n, n, 0.2, 2)
			p.A.Mul(p.E, mat.DenseCopyOf(p.A))
		}
		k := random(m, columns, size, 0)
		c := compare(t, p, k)
		r, err := c.Respond()
		testenv.Must(t, err)
		of := func(l *Loop, r *Response) loop {
			return loop{jsonmat.Of(r.States), jsonmat.Of(r.Inputs), l.LeastDamping(), min(l.Effort(), math.MaxFloat64)}
		}
		trials = append(trials, trial{
			jsonmat.Of(p.A), jsonmat.Of(p.B), jsonmat.Of(p.E), jsonmat.Of(p.C), jsonmat.Of(p.Sx), jsonmat.Of(k), p.Dt,
			c.Gain.Stable, r.Times, r.Disturbed, []loop{of(c.Gain, r.Gain), of(c.LQR, r.LQR)},
		})
	}
	text, err := json.Marshal(trials)
	testenv.Must(t, err)
	testenv.Python(t, testenv.WriteFiles(t, "trials.json", string(text)), `
import json, numpy as np, scipy.linalg as la, scipy.signal as sig
kinds = set()
for t in json.load(open("trials.json")):
    A, B, Sx, K, times = (np.array(t[name]) for name in ("A", "B", "Sx", "K", "Times"))
    (n, m), dt = B.shape, t["Dt"]
    E, C = (np.array(t[name] or np.eye(n)) for name in "EC")
    A, B = la.solve(E, A), la.solve(E, B)
    X = (la.solve_discrete_are if dt else la.solve_continuous_are)(A, B, np.eye(n), np.eye(m))
    lqr = la.solve(np.eye(m) + B.T @ X @ B, B.T @ X @ A) if dt else B.T @ X
    lyapunov = la.solve_discrete_lyapunov if dt else lambda a, q: la.solve_continuous_lyapunov(a, -q)
    kinds.add((dt, t["Stable"]))
    for F, got in zip((K @ C, lqr), t["Loops"]):
        closed, start = A - B @ F, np.array(got["States"][0])
        loop = (closed, np.zeros((n, 1)), -F, np.zeros((m, 1)))
        if dt:
            at = np.rint(times / dt).astype(int)
            _, u, x = sig.dlsim(loop + (dt,), np.zeros(at[-1] + 1), x0=start)
            u, x = u[at], x[at]
        else:
            _, u, x = sig.lsim(loop, None, times, X0=start)
        assert abs(x - got["States"]).max() < 1e-8 * abs(x).max() and abs(u - got["Inputs"]).max() < 1e-8 * abs(u).max()
        s = np.log(la.eigvals(closed)) / dt if dt else la.eigvals(closed)
        assert abs((-s.real / abs(s)).min() - got["Damping"]) < 1e-8
        if s.real.max() > 0:
            assert not t["Stable"] and la.norm(x[-1]) > 10 * la.norm(x[0])
            continue
        assert abs(np.trace(F @ lyapunov(closed, Sx) @ F.T) / got["Effort"] - 1) < 1e-7
        if t["Stable"]:
            assert la.norm(x[-1]) < 0.05 * la.norm(x[0])
        if F is not lqr:
            starts = Sx / np.sqrt(np.diag(Sx))
            worst = np.argmax(np.diag(starts.T @ lyapunov(closed.T, np.eye(n) + F.T @ F) @ starts))
            assert worst == t["Disturbed"] and np.allclose(start, starts[:, worst])
assert len(kinds) == 6, kinds`)
}

func TestModes(t *testing.T) {
	// An undamped spring, a lag and an integrator, apart from each other.
	a := mat.NewDense(4, 4, []float64{1e-17, 1, 0, 0, -4, 0, 0, 0, 0, 0, -3, 0, 0, 0, 0, -1e-12})
	open, err := compare(t, &lqr.Problem{A: a, B: mat.NewDense(4, 1, []float64{0, 1, 1, 1})}, mat.NewDense(1, 4, nil)).Open()
	testenv.Must(t, err)
	slowest, _ := open.Modes(5)
	if len(slowest) != 3 || slowest[0].Rate != 0 || real(slowest[1].Rate) != 0 || math.Abs(slowest[1].Frequency()-1/math.Pi) > 1e-12 {
		t.Fatalf("got %v", slowest)
	}
	for i, want := range [][]int{{3}, {0, 1}, {2}} {
		if got := slices.Sorted(slices.Values(slowest[i].States)); !slices.Equal(got, want) {
			t.Errorf("mode %d is in the states %v, want %v", i, got, want)
		}
	}
}

func TestResponseShowsWhatMatters(t *testing.T) {
	for name, c := range map[string]struct {
		a, sx       []float64
		state       int
		least, most float64 // the last time
	}{
		"an unstable mode that Sx hides":     {[]float64{-1, 0, 0, 0.5}, []float64{1, 0, 0, 0}, 1, 4, 20},
		"a slow mode that nothing excites":   {[]float64{-1, 0, 0, -1e-6}, []float64{1, 0, 0, 0}, 0, 3, 10},
		"a double integrator, which drifts":  {[]float64{0, 1, 0, 0}, []float64{1, 0, 0, 1}, 1, 1, 100},
		"a spring that rings for a lifetime": {[]float64{0, 1, -1, -1e-6}, []float64{0, 0, 0, 1}, 1, 100, 400},
	} {
		p := &lqr.Problem{A: mat.NewDense(2, 2, c.a), B: mat.NewDense(2, 1, []float64{1, 1}), Sx: mat.NewDense(2, 2, c.sx)}
		r, err := compare(t, p, mat.NewDense(1, 2, nil)).Respond()
		testenv.Must(t, err)
		if last := r.Times[len(r.Times)-1]; r.Disturbed != c.state || r.Gain.States.At(0, c.state) != 1 || last < c.least || last > c.most || len(r.Times) < steps/2 {
			t.Errorf("%s: state %d is followed to %g in %d steps", name, r.Disturbed, last, len(r.Times))
		}
	}
}
