package evaluation

import (
	"context"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/solvers"
)

// iterate is a gain with the effort that it took.
type iterate struct {
	k       *mat.Dense
	solves  int
	elapsed time.Duration
}

// One pause of the machine, in one sample's run, would leave a solver at an early iterate
// whose error outweighs all other samples in the mean. So a run that takes under briefRun
// is repeated, to that number of timings.
const briefRun, timings = 20 * time.Millisecond, 5

// quickest returns the iterates of a run, each with its least time. A run gives the same
// gains every time, though it may stop sooner or later.
func quickest(run func() ([]iterate, error)) (best []iterate, err error) {
	for range timings {
		next, err := run()
		if err != nil {
			return nil, err
		}
		if len(next) > len(best) {
			best, next = next, best
		}
		for i, it := range next {
			best[i].elapsed = min(best[i].elapsed, it.elapsed)
		}
		if best[len(best)-1].elapsed > briefRun {
			break
		}
	}
	return best, nil
}

// timed returns a result with its least time.
func timed(run func() (*solvers.Result, error)) (result *solvers.Result, it iterate, err error) {
	only, err := quickest(func() ([]iterate, error) {
		if result, err = run(); err != nil {
			return nil, err
		}
		return []iterate{{result.K, result.Solves, result.Elapsed}}, nil
	})
	if err != nil {
		return nil, iterate{}, err
	}
	return result, only[0], nil
}

// compare scores baseline i against each depth of the network.
func (e *evaluator) compare(ctx context.Context, i int, depths []iterate) error {
	iterates, err := quickest(func() ([]iterate, error) {
		return e.runBaseline(ctx, e.baselines[i], nil, depths[len(depths)-1], len(e.Curves[i+1].NMSE))
	})
	if err != nil {
		return err
	}
	bySolves, byTime := make([]iterate, len(depths)), make([]iterate, len(depths))
	for j, depth := range depths {
		bySolves[j] = lastWithin(iterates, func(it iterate) bool { return it.solves <= depth.solves })
		byTime[j] = lastWithin(iterates, func(it iterate) bool { return it.elapsed <= depth.elapsed })
	}
	e.score(&e.EqualSolves[i], bySolves[len(depths)-1])
	e.score(&e.EqualTime[i], byTime[len(depths)-1])
	e.trace(&e.Curves[i+1], iterates, bySolves, byTime)
	return nil
}

// lastWithin returns the last iterate within a limit. A solver keeps its first even where that
// alone costs more than the network.
func lastWithin(iterates []iterate, within func(iterate) bool) iterate {
	for _, it := range slices.Backward(iterates) {
		if within(it) {
			return it
		}
	}
	return iterates[0]
}

// baselineResidual is so small that a baseline does not stop early by its own rule.
const baselineResidual = 1e-9

// runBaseline runs a method until it has taken as many solves and seconds as the network, and
// that many iterations. A nil start is the method's own.
func (e *evaluator) runBaseline(ctx context.Context, method solvers.Method, start *mat.Dense, network iterate, iterations int) (iterates []iterate, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	began := time.Now()
	result, err := solvers.Solve(ctx, e.sample.Problem, method, solvers.Settings{
		Goal: e.term.Goal(), Init: start, Residual: baselineResidual,
		Progress: func(p solvers.Progress) {
			paused := time.Now()
			last := iterate{mat.DenseCopyOf(p.K), p.Solves, paused.Sub(began)}
			iterates = append(iterates, last)
			if last.solves >= network.solves && last.elapsed >= network.elapsed && len(iterates) >= iterations {
				cancel()
			}
			began = began.Add(time.Since(paused))
		},
	})
	if err == nil && len(iterates) == 0 {
		iterates = []iterate{{k: result.K}}
	}
	return iterates, err
}
