// Package evaluation scores a network beside methods that need no training. It
// does not link gorgonia.
package evaluation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/goals"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Score is a method's quality and effort, as means over a dataset.
type Score struct {
	Method string
	NMSE   float64
	// Gap is (F − F*)/F*, over the gains that are stable; Unstable counts the rest.
	Gap      float64
	Unstable int
	Nonzeros float64
	Solves   float64 // Lyapunov solves
	Seconds  float64 // with the Riccati solve; the least of five runs, if they are brief
}

// Evaluation sets a network beside methods that need no training.
type Evaluation struct {
	Samples int
	Network Score
	// EqualSolves has each solver's last iterate within the network's Lyapunov
	// solves, and EqualTime its last within the network's time. For a penalty, the
	// last solver is Metric, which is the adaptive layer without training.
	EqualSolves, EqualTime []Score
	// Converged is the default solver, run to the end.
	Converged Score
	// Nominal is the nominal plant's solution, used for every sample. It is nil
	// if the solver does not converge on that plant.
	Nominal *Score
	// For a network with a learned start, Start is that alone. FromNominal is what one would do
	// in its place: Newton's method from the nominal plant's solution, or from LQR's gain
	// where that is unstable. FromNominalInTime is its last iterate within the network's time.
	// A budget gets the default solver. These two are nil where Nominal is.
	Start, FromNominal, FromNominalInTime *Score
	// Curves has NMSE against layers or iterations: the network's, cut short
	// after each number of layers, and then the solvers'.
	Curves   []Curve
	Warnings []string
}

// Curve is a method's mean NMSE after 1, 2, … layers or iterations.
type Curve struct {
	Method string
	NMSE   []float64
	// BySolves and ByTime have a point for each depth of the network. For a solver that
	// is its last iterate within those layers' Lyapunov solves, or seconds. So the last
	// points are the scores of the [Evaluation].
	BySolves, ByTime []Point
}

// Point is a mean NMSE, and the mean effort that it took.
type Point struct{ Effort, NMSE float64 }

func (p *Point) add(effort, nmse float64) { p.Effort, p.NMSE = p.Effort+effort, p.NMSE+nmse }

// Evaluate scores a model on a labelled dataset, which should be one that it
// was not trained on. Samples run one at a time, so that times are fair.
// Progress may be nil.
func Evaluate(ctx context.Context, model *checkpoints.Model, data *datasets.Dataset, progress func(done, total int)) (*Evaluation, error) {
	e, err := newEvaluator(ctx, model, data)
	if err != nil {
		return nil, err
	}
	warned, first := 0, ""
	for i, sample := range data.Samples {
		warnings, err := e.add(ctx, sample)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, fmt.Errorf("sample %d: %w", sample.Index, err)
		}
		if len(warnings) > 0 {
			warned, first = warned+1, cmp.Or(first, warnings[0])
		}
		if progress != nil {
			progress(i+1, len(data.Samples))
		}
	}
	if warned > 0 {
		e.Warnings = append(e.Warnings, fmt.Sprintf("the network warned about %d of the %d samples; first: %s", warned, e.Samples, first))
	}
	e.average()
	return &e.Evaluation, nil
}

type evaluator struct {
	Evaluation
	term      *sparsity.Term
	prefixes  []*infer.Network // of 1, 2, … layers; the last is the network
	start     *infer.Network   // the learned start alone, or nil
	baselines []solvers.Method
	nominal   *mat.Dense

	// The sample at hand.
	sample  datasets.Sample
	system  lqr.System
	loop    lqr.Loop
	optimum float64
}

// allBaselines are the baselines, in the order of the report. Every iterate of theirs is
// sparse, so that it can be scored wherever the comparison stops it.
var allBaselines = []solvers.Method{solvers.ISTA{}, solvers.FISTA{}, solvers.BarzilaiBorwein{}, solvers.Newton{}, solvers.Metric{}, solvers.ISPA{}, solvers.GraSP{}}

// maxCurve bounds the layers on a curve, whose cost is quadratic in them.
const maxCurve = 50

func newEvaluator(ctx context.Context, model *checkpoints.Model, data *datasets.Dataset) (*evaluator, error) {
	whole, term, err := networkFor(ctx, model, data)
	if err != nil {
		return nil, err
	}
	if len(data.Samples) == 0 || !data.Labelled() {
		return nil, errors.New("the dataset has no labelled samples to compare with; make one with labels")
	}
	e := &evaluator{term: term, Evaluation: Evaluation{Samples: len(data.Samples)}}
	for depth := 1; depth <= len(model.Layers); depth++ {
		if depth >= maxCurve && depth < len(model.Layers) {
			continue
		}
		net, err := whole.With(infer.Options{Layers: depth})
		if err != nil {
			return nil, err
		}
		e.prefixes = append(e.prefixes, net)
	}
	if model.Start != nil {
		e.Start = &Score{Method: "learned start"}
		if e.start, err = whole.With(infer.Options{Layers: checkpoints.NoLayers}); err != nil {
			return nil, err
		}
		if len(model.Layers) == 0 {
			e.prefixes = append(e.prefixes, e.start)
		}
	}
	length := len(e.prefixes)
	if len(model.Layers) > maxCurve {
		length--
	}
	e.Network.Method = fmt.Sprintf("dnn-%s-%d", model.Architecture, len(model.Layers))
	curve := func(method string) Curve {
		return Curve{method, make([]float64, length), make([]Point, len(e.prefixes)), make([]Point, len(e.prefixes))}
	}
	e.Curves = []Curve{curve(e.Network.Method)}
	for _, method := range allBaselines {
		if solvers.Applies(method, term) == nil {
			e.baselines = append(e.baselines, method)
			e.EqualSolves, e.EqualTime = append(e.EqualSolves, Score{Method: method.Name()}), append(e.EqualTime, Score{Method: method.Name()})
			e.Curves = append(e.Curves, curve(method.Name()))
		}
	}
	nominal := model.Plant
	if !parts.Alike(nominal, data.Plant) || model.Architecture == checkpoints.Adaptive {
		nominal = data.Plant
	}
	if e.nominal, err = datasets.Label(ctx, nominal, nil, term.Goal()); err == nil {
		if e.Nominal = (&Score{Method: "nominal"}); e.Start != nil {
			e.FromNominal, e.FromNominalInTime = new(Score), new(Score)
		}
	}
	if t := model.Training; t != nil && t.FirstSample == data.FirstDigest() {
		e.Warnings = append(e.Warnings, "the network was trained on these samples, so its scores flatter it; make a dataset with another Sampling.Seed")
	}
	return e, nil
}

// networkFor returns the model's network for the dataset's goal, and that goal's term.
func networkFor(ctx context.Context, model *checkpoints.Model, data *datasets.Dataset) (*infer.Network, *sparsity.Term, error) {
	net, err := infer.NewContext(ctx, model)
	if err = cmp.Or(err, data.Check()); err != nil {
		return nil, nil, err
	}
	term, err := solvers.TermFor(data.Plant, data.Goal)
	if err != nil {
		return nil, nil, err
	}
	own, _ := model.Term() // nil without a nominal plant
	if own != nil && goals.Same(own, term) {
		return net, own, nil
	}
	if model.Portable() && term.Is(sparsity.NormPenalty) {
		net, err = net.With(infer.Options{Goal: new(term.Goal())})
		return net, term, err
	}
	m, n := model.Plant.Dims()
	switch inputs, states := data.Plant.Dims(); {
	case own == nil:
		return nil, nil, fmt.Errorf("the checkpoint is for a penalty, and the dataset has %s; make one with the l1 or block penalty", term)
	case inputs != m || states != n:
		return nil, nil, fmt.Errorf("%s; make one from the checkpoint's plant", goals.ContrastSizes(model.Plant, data.Plant, "dataset"))
	}
	return nil, nil, fmt.Errorf("the checkpoint is for another goal: %s; make the dataset with the same flags", goals.Contrast(own, term))
}

// add scores one sample, and returns the network's warnings about it.
func (e *evaluator) add(ctx context.Context, sample datasets.Sample) ([]string, error) {
	e.sample = sample
	if err := e.system.Reset(ctx, sample.Problem); err != nil {
		return nil, err
	}
	if err := e.loop.Close(&e.system, sample.Label); err != nil {
		return nil, fmt.Errorf("its label: %w", err)
	}
	e.optimum = e.term.Objective(e.loop.Cost(), sample.Label)

	var network *solvers.Result
	depths := make([]iterate, len(e.prefixes))
	for i, prefix := range e.prefixes {
		var err error
		if network, depths[i], err = timed(func() (*solvers.Result, error) { return prefix.GainContext(ctx, sample.Problem) }); err != nil {
			return nil, err
		}
	}
	e.trace(&e.Curves[0], depths, depths, depths)
	e.score(&e.Network, depths[len(depths)-1])
	for i := range e.baselines {
		if err := e.compare(ctx, i, depths); err != nil {
			return nil, err
		}
	}
	converged, last, err := timed(func() (*solvers.Result, error) {
		return solvers.Solve(ctx, sample.Problem, nil, solvers.Settings{Goal: e.term.Goal()})
	})
	if err != nil {
		return nil, err
	}
	e.Converged.Method = converged.Method
	e.score(&e.Converged, last)
	if e.Nominal != nil {
		e.score(e.Nominal, iterate{k: e.nominal})
	}
	if e.Start != nil {
		err = e.addStarts(ctx, depths[len(depths)-1])
	}
	return network.Warnings, err
}

// addStarts scores the learned start, and a solver that starts from the nominal plant's solution.
func (e *evaluator) addStarts(ctx context.Context, network iterate) error {
	_, start, err := timed(func() (*solvers.Result, error) { return e.start.GainContext(ctx, e.sample.Problem) })
	if err != nil {
		return err
	}
	if e.score(e.Start, start); e.Nominal == nil {
		return nil
	}
	var method solvers.Method
	if e.term.Is(sparsity.AnyPenalty) {
		method = solvers.Newton{}
	}
	settings := solvers.Settings{Goal: e.term.Goal()}
	if e.loop.Close(&e.system, e.nominal) == nil && e.loop.Verified() {
		settings.Init = e.nominal
	}
	result, last, err := timed(func() (*solvers.Result, error) { return solvers.Solve(ctx, e.sample.Problem, method, settings) })
	if err != nil {
		return err
	}
	iterates, err := quickest(func() ([]iterate, error) { return e.runBaseline(ctx, method, settings.Init, network, 1) })
	if err != nil {
		return err
	}
	e.FromNominal.Method = result.Method + " from nominal"
	e.FromNominalInTime.Method = e.FromNominal.Method
	e.score(e.FromNominal, last)
	e.score(e.FromNominalInTime, lastWithin(iterates, func(it iterate) bool { return it.elapsed <= network.elapsed }))
	return nil
}

// trace adds the sample at hand to a method's curve.
func (e *evaluator) trace(c *Curve, iterates, bySolves, byTime []iterate) {
	nmse := func(it iterate) float64 { return datasets.SquaredError(it.k, e.sample.Label, &e.system) }
	for j := range c.NMSE {
		c.NMSE[j] += nmse(iterates[min(j, len(iterates)-1)])
	}
	for j := range c.BySolves {
		c.BySolves[j].add(float64(bySolves[j].solves), nmse(bySolves[j]))
		c.ByTime[j].add(byTime[j].elapsed.Seconds(), nmse(byTime[j]))
	}
}

func (e *evaluator) score(s *Score, it iterate) {
	s.NMSE += datasets.SquaredError(it.k, e.sample.Label, &e.system)
	s.Nonzeros += float64(sparsity.Nonzeros(it.k))
	s.Solves += float64(it.solves)
	s.Seconds += it.elapsed.Seconds()
	if e.loop.Close(&e.system, it.k) != nil {
		s.Unstable++
		return
	}
	s.Gap += (e.term.Objective(e.loop.Cost(), it.k) - e.optimum) / cmp.Or(e.optimum, 1)
}

// average turns the sums into means.
func (e *evaluator) average() {
	scores, n := []*Score{&e.Network, &e.Converged, e.Nominal, e.Start, e.FromNominal, e.FromNominalInTime}, float64(e.Samples)
	for i := range e.baselines {
		scores = append(scores, &e.EqualSolves[i], &e.EqualTime[i])
	}
	for _, s := range scores {
		if s != nil {
			s.NMSE, s.Nonzeros, s.Solves, s.Seconds = s.NMSE/n, s.Nonzeros/n, s.Solves/n, s.Seconds/n
			if s.Gap /= n - float64(s.Unstable); s.Unstable == e.Samples {
				s.Gap = math.Inf(1)
			}
		}
	}
	for _, c := range e.Curves {
		floats.Scale(1/n, c.NMSE)
		for _, points := range [][]Point{c.BySolves, c.ByTime} {
			for j, p := range points {
				points[j] = Point{p.Effort / n, p.NMSE / n}
			}
		}
	}
}
