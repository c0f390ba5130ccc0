package solvers_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

var methods = []solvers.Method{solvers.Newton{}, solvers.ISTA{}, solvers.FISTA{}, solvers.BarzilaiBorwein{}, solvers.ADMM{}, solvers.ISPA{}, solvers.GraSP{}, solvers.Prune{Effort: 0.1}}

// goals has every penalty and every ball, for a 3×6 gain.
func goals() []sparsity.Goal {
	all := []sparsity.Goal{
		{Ball: sparsity.L0Ball, Budget: 7}, {Ball: sparsity.BlockL0Ball, Budget: 1},
		{Ball: sparsity.L1Ball, Budget: 2}, {Ball: sparsity.BlockBall, Budget: 1.5},
		{Penalty: sparsity.WeightedL1, Gamma: 0.05, Reweights: sparsity.EveryIteration},
	}
	for _, name := range []sparsity.PenaltyName{sparsity.L1, sparsity.Block, sparsity.WeightedL1, sparsity.WeightedBlock,
		sparsity.Card, sparsity.BlockCard, sparsity.Log, sparsity.BlockLog} {
		all = append(all, sparsity.Goal{Penalty: name, Gamma: 0.1})
	}
	return all
}

func agents(seed int) *lqr.Problem {
	p := tp.Random(tp.Source(seed), 6, 3)
	p.InputBlocks, p.StateBlocks = []int{1, 2}, []int{4, 2}
	return p
}

func TestEveryMethodOnEveryGoal(t *testing.T) {
	t.Parallel()
	runs := 0
	for seed := range 6 {
		p, pristine := agents(seed), agents(seed)
		start := mat.DenseCopyOf(tp.System(t, p).Gain())
		for _, goal := range goals() {
			if seed%2 == 1 {
				goal.Weights = tp.Rows([]float64{1, math.Inf(1)}, []float64{1, 0})
			}
			term, err := solvers.TermFor(p, goal)
			testenv.Must(t, err)
			for _, method := range solvers.Methods() {
				if method.Abilities().Dense || solvers.Applies(method, term) != nil {
					continue
				}
				runs++
				r := solve(t, p, method, solvers.Settings{Goal: goal, Init: start, Polish: true, MaxIter: 300})
				used := term.Value(r.K)
				if math.IsInf(used, 1) || goal.Ball != "" && used > goal.Budget {
					t.Errorf("seed %d, %s, %v: G = %g", seed, method.Name(), term, used)
				}
				if r.Status == solvers.Converged && !(r.Residual <= 0.05) || r.Status != solvers.Converged && len(r.Warnings) == 0 {
					t.Errorf("seed %d, %s, %v: %s, residual %g, warnings %q", seed, method.Name(), term, r.Status, r.Residual, r.Warnings)
				}
				if polished := r.Polished; polished.Status != solvers.Converged || polished.Cost > r.Cost*(1+1e-12) ||
					polished.Nonzeros > r.Nonzeros || !(tp.Abscissa(p, polished.K) < 0) {
					t.Errorf("seed %d, %s, %v: polishing gave %+v", seed, method.Name(), term, polished)
				}
			}
		}
		for i, pair := range [][2]*mat.Dense{{p.A, pristine.A}, {p.B, pristine.B}, {p.Q, pristine.Q}, {p.R, pristine.R}, {p.Sx, pristine.Sx}, {start, tp.System(t, p).Gain()}} {
			if !mat.Equal(pair[0], pair[1]) {
				t.Errorf("seed %d: input %d was modified", seed, i)
			}
		}
	}
	if want := 6 * (9*4 + 5 + 5 + 4 + 2 + 2); runs < want { // a new method adds to these
		t.Errorf("%d runs, want at least %d", runs, want)
	}
}

func TestObjectiveNeverRises(t *testing.T) {
	for seed := range 10 {
		for _, method := range []solvers.Method{solvers.ISTA{Rho: 0.1}, solvers.FISTA{Rho: 1}, solvers.Newton{}} {
			p, last := agents(seed), math.Inf(1)
			solve(t, p, method, solvers.Settings{Goal: sparsity.Goal{Gamma: 0.5}, MaxIter: 200, Progress: func(at solvers.Progress) {
				if at.Objective > last*(1+1e-13) || !(tp.Abscissa(p, at.K) < 0) {
					t.Errorf("seed %d, %s, iteration %d: %.15g after %.15g", seed, method.Name(), at.Iterations, at.Objective, last)
				}
				last = at.Objective
			}})
		}
	}
}

func TestMethodsAgreeAtEqualResiduals(t *testing.T) {
	for seed := range 4 {
		for _, penalty := range []sparsity.PenaltyName{sparsity.L1, sparsity.Block} {
			settings := solvers.Settings{Goal: sparsity.Goal{Penalty: penalty, Gamma: 0.3, FreeDiagonal: seed%2 == 0}, Residual: 1e-6, MaxIter: 50000}
			want := solve(t, agents(seed), solvers.Newton{}, settings)
			for _, method := range []solvers.Method{solvers.ISTA{Rho: 5}, solvers.FISTA{}, solvers.BarzilaiBorwein{}, solvers.ADMM{Rho: 5}} {
				got := solve(t, agents(seed), method, settings)
				if got.Status != solvers.Converged || got.Residual > 1e-6 || tp.Error(got.K, want.K) > 1e-4 {
					t.Errorf("seed %d, %s, %s: %s at %g, off by %g", seed, penalty, method.Name(), got.Status, got.Residual, tp.Error(got.K, want.K))
				}
			}
		}
	}
}

// stiff has states whose units differ by four orders of magnitude.
func stiff(seed int) *lqr.Problem {
	p := tp.Random(tp.Source(seed), 8, 3)
	unit := func(i int) float64 { return math.Pow(10, float64(i%5)-2) }
	p.A.Apply(func(i, j int, x float64) float64 { return x * unit(i) / unit(j) }, p.A)
	p.B.Apply(func(i, _ int, x float64) float64 { return x * unit(i) }, p.B)
	p.InputBlocks, p.StateBlocks = []int{1, 2}, []int{1, 2, 2, 3}
	return p
}

func TestNewtonConvergesWhereISTAOwnsUp(t *testing.T) {
	t.Parallel()
	var unconverged []string
	for seed := range 12 {
		for _, penalty := range []sparsity.PenaltyName{sparsity.L1, sparsity.Block} {
			p, settings := stiff(seed), solvers.Settings{Goal: sparsity.Goal{Penalty: penalty, Gamma: 100}, MaxIter: 300}
			newton, ista := solve(t, p, nil, settings), solve(t, p, solvers.ISTA{}, settings)
			if newton.Status != solvers.Converged {
				unconverged = append(unconverged, fmt.Sprint(seed, " ", penalty))
			} else if newton.Residual > 1e-4 {
				t.Errorf("seed %d, %s: Newton is %s at %g", seed, penalty, newton.Status, newton.Residual)
			}
			if ista.Residual > 0.05 && (ista.Status == solvers.Converged || !strings.Contains(strings.Join(ista.Warnings, ""), "the method newton")) {
				t.Errorf("seed %d, %s: ISTA is %s at %g, with %q", seed, penalty, ista.Status, ista.Residual, ista.Warnings)
			}
		}
	}
	// One run follows a curved valley for thousands of iterations, and says so.
	if len(unconverged) > 1 {
		t.Errorf("Newton did not converge on %q", unconverged)
	}
	r := solve(t, load(t, "multiagent"), solvers.ISTA{Rho: 1e9}, solvers.Settings{})
	if r.Status != solvers.Stalled || !strings.Contains(r.Warnings[0], "the method newton") {
		t.Errorf("tiny steps gave %s, with %q", r.Status, r.Warnings)
	}
}

func TestSingularSxCannotDriftUnnoticed(t *testing.T) {
	// The second state is unstable and never excited, so feeding it back only costs.
	p := &lqr.Problem{A: tp.Diagonal(-1, 1), B: tp.Diagonal(1, 1), Sx: tp.Diagonal(1, 0)}
	for _, method := range methods[:5] {
		r := solve(t, p, method, solvers.Settings{})
		if r.Status == solvers.Converged || r.Abscissa > -1e-12 || r.Abscissa > -1e-2 && !strings.Contains(r.Warnings[0], "Sx is singular") {
			t.Errorf("%s: %s at the abscissa %g, with %q", method.Name(), r.Status, r.Abscissa, r.Warnings)
		}
	}
}

func TestLimitsAndCancellationKeepAStableGain(t *testing.T) {
	p := load(t, "multiagent")
	for i, method := range methods {
		var settings solvers.Settings
		if i >= 5 {
			settings.Goal = sparsity.Goal{Ball: sparsity.L0Ball, Budget: 40}
		}
		limited := settings
		limited.MaxIter = 2
		if r := solve(t, p, method, limited); r.Status != solvers.IterationLimit || r.Iterations != 2 || len(r.Warnings) == 0 {
			t.Errorf("%s at its limit: %s after %d", method.Name(), r.Status, r.Iterations)
		}
		ctx, cancel := context.WithCancel(t.Context())
		best := math.Inf(1)
		settings.Progress = func(at solvers.Progress) {
			if best = min(best, at.Objective); at.Iterations == 3 {
				cancel()
			}
		}
		r, err := solvers.Solve(ctx, p, method, settings)
		cancel()
		if err != nil || r.Status != solvers.Interrupted || r.Objective > best*(1+1e-12) || !(tp.Abscissa(p, r.K) < 0) {
			t.Errorf("%s when cancelled: %+v, %v", method.Name(), r, err)
		}
	}
}

func TestSearchForAStableStart(t *testing.T) {
	p := load(t, "multiagent")
	k0 := tp.System(t, p).Gain()
	forbidden := mat.NewDense(10, 15, nil)
	forbidden.Apply(func(i, j int, _ float64) float64 {
		if i < 2 && j < 3 || i == 1 {
			return math.Inf(1)
		}
		return 1
	}, forbidden)
	for _, goal := range []sparsity.Goal{{Ball: sparsity.L0Ball, Budget: 6}, {Ball: sparsity.L1Ball, Budget: 12}, {Weights: forbidden}} {
		term, err := solvers.TermFor(p, goal)
		testenv.Must(t, err)
		projected := mat.DenseCopyOf(k0)
		if term.Prox(projected, projected, 0); tp.Abscissa(p, projected) < 0 {
			t.Errorf("%v: the projection is stable, so nothing is tested", term)
		}
		r := solve(t, p, nil, solvers.Settings{Goal: goal, MaxIter: 50})
		if used := term.Value(r.K); math.IsInf(used, 1) || goal.Ball != "" && used > goal.Budget {
			t.Errorf("%v: G = %g", term, used)
		}
	}
}

func TestErrorsSayWhatToChange(t *testing.T) {
	two := &lqr.Problem{A: tp.Diagonal(1, 2), B: tp.Diagonal(1, 1)}
	one := sparsity.Goal{Ball: sparsity.L0Ball, Budget: 1}
	for _, c := range []struct {
		method   solvers.Method
		settings solvers.Settings
		is       error
		want     string
	}{
		{nil, solvers.Settings{Goal: one}, solvers.ErrInfeasible, "smallest budget reached is 2"},
		{nil, solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.L1Ball, Budget: 2}}, solvers.ErrInfeasible, "smallest budget reached is 3"},
		{nil, solvers.Settings{Goal: sparsity.Goal{Weights: tp.Rows([]float64{math.Inf(1), math.Inf(1)}, []float64{1, 1})}}, solvers.ErrInfeasible, "forbidden"},
		{nil, solvers.Settings{Init: tp.Diagonal(0, 9)}, lqr.ErrUnstable, "initial gain is unstable"},
		{nil, solvers.Settings{Init: tp.Diagonal(9)}, nil, "must be 2×2"},
		{nil, solvers.Settings{Tol: math.NaN()}, nil, "tolerance"},
		{solvers.ISTA{Rho: -1}, solvers.Settings{}, nil, "rho"},
		{solvers.Newton{}, solvers.Settings{Goal: sparsity.Goal{Penalty: sparsity.Card, Gamma: 1}}, nil, "the method fista, ista, bb or admm"},
		{solvers.ISTA{}, solvers.Settings{Goal: one}, nil, "the method prune, grasp or ispa"},
		{solvers.ISPA{}, solvers.Settings{}, nil, "Goal.Budget"},
		{solvers.GraSP{}, solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.L1Ball, Budget: 9}}, nil, "Goal.Ball l0"},
	} {
		_, err := solvers.Solve(t.Context(), two, c.method, c.settings)
		testenv.WantError(t, err, c.want)
		if c.is != nil && !errors.Is(err, c.is) {
			t.Errorf("%v does not wrap %v", err, c.is)
		}
	}
	points, err := solvers.Path(t.Context(), two, nil, solvers.Settings{Goal: one}, []float64{3, 2, 1})
	if len(points) != 2 || !errors.Is(err, solvers.ErrInfeasible) {
		t.Errorf("a path into an impossible budget gave %d points and %v", len(points), err)
	}
}

// ridge is a user's penalty: half the squared norm.
type ridge struct{}

func (ridge) Value(k *mat.Dense) float64        { return tp.Inner(k, k) / 2 }
func (ridge) Prox(dst, k *mat.Dense, a float64) { dst.Scale(1/(1+a), k) }

func TestCustomPenalty(t *testing.T) {
	p := agents(1)
	for _, method := range []solvers.Method{nil, solvers.ISTA{Rho: 5}, solvers.ADMM{Rho: 5}} {
		r := solve(t, p, method, solvers.Settings{Goal: sparsity.Goal{Custom: ridge{}, Gamma: 2}, Residual: 1e-6})
		var want mat.Dense
		want.Scale(-2, r.K)
		tp.Same(t, r.Method+"'s gradient", tp.Closed(t, tp.System(t, p), r.K).Gradient(), &want, 1e-4)
	}
}

func TestLQRAndCheck(t *testing.T) {
	p := agents(2)
	r := solve(t, p, solvers.LQR{}, solvers.Settings{})
	if r.Status != solvers.Converged || r.Objective != r.Cost || r.Residual > 1e-12 || !mat.Equal(r.K, tp.System(t, p).Gain()) {
		t.Errorf("%+v", r)
	}
	var wrongSign mat.Dense
	wrongSign.Scale(-1, r.K)
	var stable []bool
	for _, k := range []*mat.Dense{r.K, &wrongSign} {
		d, err := solvers.Check(t.Context(), p, k, sparsity.Goal{})
		testenv.Must(t, err)
		tp.Near(t, "abscissa", d.Abscissa, tp.Abscissa(p, k), 1e-10)
		stable = append(stable, d.Stable, math.IsInf(d.Cost, 1))
	}
	if !slices.Equal(stable, []bool{true, false, false, true}) {
		t.Errorf("stable, infinite: %v", stable)
	}
}

// TestConvergedMeansNearTheBestCost holds each status against Newton's gain on
// the same pattern, where γ or the largest states would hide the distance.
func TestConvergedMeansNearTheBestCost(t *testing.T) {
	check := func(p *lqr.Problem, method solvers.Method, goal sparsity.Goal) bool {
		r, err := solvers.Solve(t.Context(), p, method, solvers.Settings{Goal: goal, Polish: true, MaxIter: 500})
		testenv.Must(t, err)
		if r.Status == solvers.Converged && r.Cost > 1.005*r.Polished.Cost {
			t.Errorf("%s on %+v is converged at %g, but %g is possible", r.Method, goal, r.Cost, r.Polished.Cost)
		}
		return r.Status == solvers.Converged
	}
	for seed := range 5 {
		check(stiff(seed), solvers.ISPA{}, sparsity.Goal{Ball: sparsity.L0Ball, Budget: 16})
	}
	p := load(t, "multiagent")
	for _, scale := range []float64{1e-4, 1e-5} { // only the free diagonal survives
		p.Sx.Scale(scale, p.Sx)
		for _, method := range methods[:4] {
			if !check(p, method, sparsity.Goal{FreeDiagonal: true}) && method == (solvers.Newton{}) {
				t.Errorf("Newton did not converge at Sx = %g", p.Sx.At(0, 0))
			}
		}
	}
}

func TestNewtonStopsAtRoundOff(t *testing.T) {
	r := solve(t, agents(1), nil, solvers.Settings{Tol: 1e-30})
	if r.Status != solvers.Stalled || r.Iterations > 60 || !strings.Contains(r.Warnings[0], "round-off") {
		t.Errorf("%s after %d, with %q", r.Status, r.Iterations, r.Warnings)
	}
}

// Without the inputs' leverage in the trust region, this takes some 200 iterations.
func TestNewtonFollowsACurvedValley(t *testing.T) {
	t.Parallel()
	r := solve(t, load(t, "multiagent:18"), nil, solvers.Settings{Goal: sparsity.Goal{Gamma: 20}})
	if r.Status != solvers.Converged || r.Iterations > 140 {
		t.Errorf("%s after %d iterations", r.Status, r.Iterations)
	}
}

func TestAPenaltyWithoutGammaWarns(t *testing.T) {
	for _, c := range []struct {
		method solvers.Method
		goal   sparsity.Goal
		warns  bool
	}{
		{nil, sparsity.Goal{Penalty: sparsity.Block}, true},
		{nil, sparsity.Goal{}, false},
		{solvers.LQR{}, sparsity.Goal{Penalty: sparsity.L1}, false},
		{nil, sparsity.Goal{Penalty: sparsity.Block, Weights: tp.Rows([]float64{1, math.Inf(1)}, []float64{1, 1})}, false},
	} {
		r := solve(t, agents(1), c.method, solvers.Settings{Goal: c.goal})
		if strings.Contains(strings.Join(r.Warnings, ""), "gamma is 0") != c.warns {
			t.Errorf("%+v: %q", c.goal, r.Warnings)
		}
	}
}

func TestNilArgumentsDoNotPanic(t *testing.T) {
	term, err := solvers.TermFor(agents(1), sparsity.Goal{})
	testenv.Must(t, err)
	testenv.Must(t, solvers.Applies(nil, term))
	testenv.WantError(t, solvers.Applies(solvers.Newton{}, nil), "TermFor")
	if solvers.Assess(nil, nil, nil, nil).Stable || solvers.Sparsest([]*solvers.Result{nil}, 1, false) != nil || sparsity.Nonzeros(nil) != 0 {
		t.Error("something came of nothing")
	}
}

func TestMethodsDeclareThemselves(t *testing.T) {
	p := agents(1)
	system := tp.System(t, p)
	for _, method := range solvers.Methods() {
		if solvers.Named(method.Name()) != method {
			t.Errorf("%s is not found by its name", method.Name())
		}
		for _, goal := range goals() {
			term, err := solvers.TermFor(p, goal)
			testenv.Must(t, err)
			settings := solvers.Settings{Goal: goal, MaxIter: 2}
			prepared, err := solvers.SolveSystem(t.Context(), system, method, settings)
			if !term.Is(method.Abilities().Takes) {
				testenv.WantError(t, err, method.Name()+" takes a", "use the method", ", or give ")
			} else if testenv.Must(t, err); !mat.Equal(prepared.K, solve(t, p, method, settings).K) {
				t.Errorf("%s, %v: a prepared system gave another gain", method.Name(), term)
			}
		}
	}
	if m, has := solvers.WithRho(solvers.Named("bb"), 5); !has || m != (solvers.BarzilaiBorwein{Rho: 5}) {
		t.Errorf("got %+v", m)
	}
	_, err := solvers.SolveSystem(t.Context(), new(lqr.System), nil, solvers.Settings{})
	testenv.WantError(t, err, "NewSystem")
}
