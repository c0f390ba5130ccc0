package fitting

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// A label K* has a kink wherever an entry becomes zero. Z = K* − t∇J(K*) goes on through it
// almost smoothly, and shrinking Z by tγ gives K* back. So a learned start is first fitted to Z,
// by ridge regression. The samples held out choose its features, its ridge and t.
//
// The problem is not convex, so some labels may lie in another local minimum than their
// neighbours, and a mean of two minima is no good gain. Such outliers lose their weight in
// the regression, and choices go by the geometric mean of the errors, which they hardly move.
const (
	// mostInputs and mostCentres keep the regression to a few seconds, and mostStartWeights
	// keeps a checkpoint to some tens of megabytes, unless that would leave under leastFeatures.
	mostInputs, mostCentres         = 1024, 256
	mostStartWeights, leastFeatures = 1 << 20, 64
	// leastBenefit is the share of the error that more features must remove. They take time in every inference.
	leastBenefit = 0.1
	// A label is an outlier if its error is above outlierRatio times the median. The regression is
	// repeated while there are any and that pays, up to mostRounds.
	outlierRatio, mostRounds = 3, 20
)

var (
	// basisWidths are in units of the root mean square of ‖x‖. The widest functions act like a
	// polynomial, and the narrowest interpolate between neighbours.
	basisWidths = []float64{4, 2, 1, 0.5, 0.25, 0.125}
	// ridges are relative to the mean square of an input.
	ridges = []float64{1, 1e-1, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10}
	// targetSteps are the values of t, in units of one over the metric's diagonal. Z is smoothest
	// at the inverse Hessian's diagonal, which is more. The features are chosen at the first.
	targetSteps = []float64{2, 0.5, 8, 32}
)

// regression is the search for a learned start.
type regression struct {
	*trainer
	term      *sparsity.Term
	predictor *runner
	// Each row has a training sample's label, and its gradient times the natural steps.
	labels, moves kernel.Mat
	natural       []float64
	trust         []float64 // the factor on each sample's error

	best     *checkpoints.Start
	bestLoss float64
}

// fitStart returns the start with the least error on the samples held out.
func (t *trainer) fitStart(ctx context.Context) (*checkpoints.Start, error) {
	r := &regression{trainer: t, term: t.sources[0].term, predictor: t.newRunners(&t.sources[0]).Get().(*runner), bestLoss: math.Inf(1)}
	if err := r.setTargets(); err != nil {
		return nil, err
	}
	plants := t.sources[0].training.plants
	room := max(mostStartWeights/r.labels.Cols, leastFeatures)
	inputs, err := chooseInputs(ctx, plants, min(mostInputs, room))
	if err != nil {
		return nil, err
	}
	linear := checkpoints.Start{Inputs: inputs}
	candidates := []checkpoints.Start{linear}
	if room -= 2 * len(inputs); room >= 0 && len(inputs) > 0 {
		candidates = append(candidates, checkpoints.Start{Inputs: inputs, Squares: true})
		var centres [][]float64
		// The plants are in a random order. A centre at every one would fit the outliers too.
		for _, p := range plants[:min(len(plants)/2, mostCentres, room)] {
			centres = append(centres, linear.Features(nil, p)[1:])
		}
		for _, width := range basisWidths {
			candidates = append(candidates, checkpoints.Start{Inputs: inputs, Squares: true, Centres: centres, Width: width * math.Sqrt(float64(len(inputs)))})
		}
	}
	r.trust = slices.Repeat([]float64{1}, len(plants))
	for range mostRounds {
		before := r.bestLoss
		if err := r.choose(ctx, candidates); err != nil {
			return nil, err
		}
		if r.bestLoss > (1-leastBenefit)*before || !r.distrustOutliers() {
			break
		}
	}
	err = r.try(ctx, *r.best, targetSteps[1:])
	return r.best, err
}

// choose tries each candidate's features.
func (r *regression) choose(ctx context.Context, candidates []checkpoints.Start) error {
	for _, candidate := range candidates {
		old, loss := r.best, r.bestLoss
		if err := r.try(ctx, candidate, targetSteps[:1]); err != nil {
			return err
		}
		if old != nil && len(r.best.Weights) > len(old.Weights) && r.bestLoss > (1-leastBenefit)*loss {
			r.best, r.bestLoss = old, loss
		}
	}
	return nil
}

// distrustOutliers is a step of iteratively reweighted least squares. It reports whether the best
// start so far leaves any outliers.
func (r *regression) distrustOutliers() bool {
	e := r.sources[0].training
	errors := r.measure(new(*r.best), e, featuresOf(r.best, e.plants))
	limit := outlierRatio * outlierRatio * median(errors)
	for i, square := range errors {
		if r.trust[i] = 1; square > limit {
			r.trust[i] = limit / square
		}
	}
	return floats.Min(r.trust) < 1
}

// setTargets finds the natural steps at the first label, and each label's gradient.
func (r *regression) setTargets() error {
	e := r.sources[0].training
	m, n := r.term.Dims()
	r.labels, r.moves = kernel.New(len(e.labels), m*n), kernel.New(len(e.labels), m*n)
	errs := make([]error, len(e.labels))
	parallel.Each(len(e.labels), func(i int) {
		var loop lqr.Loop
		if errs[i] = loop.Close(e.systems[i], e.labels[i]); errs[i] != nil {
			return
		}
		copy(r.labels.Row(i), kernel.Flat(loop.Gain()))
		if copy(r.moves.Row(i), kernel.Flat(loop.Gradient())); i == 0 {
			r.natural = naturalSteps(r.term, &loop)
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return fmt.Errorf("a label of the dataset: %w", err)
	}
	for i := range e.labels {
		floats.Mul(r.moves.Row(i), r.natural)
	}
	return nil
}

// naturalSteps returns, for each entry, one over the mean of the metric's diagonal in its group.
// Projecting onto a ball gives the label back only if all steps are equal, and for a count only if they are zero.
func naturalSteps(term *sparsity.Term, loop *lqr.Loop) []float64 {
	m, n := term.Dims()
	steps, groups := make([]float64, m*n), adaptive.Groups(term.Groups())
	if term.Is(sparsity.CountingBall) {
		return steps
	} else if term.Is(sparsity.AnyBall) {
		groups = []adaptive.Group{{Rows: m, Cols: n}}
	}
	left, right := loop.Metric()
	for _, g := range groups {
		sum := 0.0
		for at := range program.Entries(g, n) {
			sum += 2 * left.At(at/n, at/n) * right.At(at%n, at%n)
		}
		for at := range program.Entries(g, n) {
			if sum > 0 { // otherwise the cost does not see the group
				steps[at] = float64(g.Rows*g.Cols) / sum
			}
		}
	}
	return steps
}

// try fits a start with those features at each ridge and step, and keeps the best so far.
func (r *regression) try(ctx context.Context, start checkpoints.Start, steps []float64) error {
	features, held := featuresOf(&start, r.sources[0].training.plants), featuresOf(&start, r.sources[0].validation.plants)
	var trusted, gram, targets, right, weights kernel.Mat
	var factor kernel.Cholesky
	mean := 1 / kernel.Dot(r.trust, r.trust)
	trusted.Set(features)
	for i, trust := range r.trust {
		floats.Scale(trust*trust, trusted.Row(i))
	}
	gram.SetProduct(mean, trusted, features, kernel.TransA)
	for _, step := range steps {
		targets.Set(r.labels)
		kernel.Axpy(targets.Data, -step, r.moves.Data, targets.Data)
		right.SetProduct(mean, trusted, targets, kernel.TransA)
		if r.term.Is(sparsity.AnyPenalty) {
			start.Thresholds = floats.ScaleTo(make([]float64, right.Cols), step*r.term.Level(), r.natural)
		}
		for _, ridge := range ridges {
			gram.Data[0] = 1 - ridge // the constant feature is not shrunk
			if !factor.Definite(gram, ridge, 0) {
				continue
			}
			weights.Set(right)
			factor.SolveColumns(weights)
			start.Weights = slices.Collect(slices.Chunk(slices.Clone(weights.Data), weights.Cols))
			if loss := geometricMean(r.measure(&start, r.sources[0].validation, held)); loss < r.bestLoss {
				r.best, r.bestLoss = new(start), loss
			}
		}
	}
	return ctx.Err()
}

// measure sets a start's errors on examples with those features. It returns each one's term of the NMSE.
func (r *regression) measure(start *checkpoints.Start, e examples, features kernel.Mat) (terms []float64) {
	var miss mat.Dense
	start.Errors = make([]float64, len(r.natural))
	for i, label := range e.labels {
		k := r.predictor.Predict(features.Row(i), start.Weights, start.Thresholds)
		terms = append(terms, datasets.SquaredError(k, label, e.systems[i]))
		miss.Sub(k, label)
		for j, x := range kernel.Flat(&miss) {
			start.Errors[j] += x * x / float64(len(e.labels))
		}
	}
	for j, square := range start.Errors {
		start.Errors[j] = math.Sqrt(square)
	}
	return terms
}

func featuresOf(start *checkpoints.Start, plants []*lqr.Problem) kernel.Mat {
	features := kernel.New(len(plants), len(start.Features(nil, plants[0])))
	for i, p := range plants {
		start.Features(features.Row(i), p)
	}
	return features
}

// maxResidual returns the limit on a start's residual that saves the most objective on the training
// samples, where LQR's gain takes the place of those above it. It is zero if no limit saves any.
//
// Between two local minima a start can be far worse than LQR's gain. Inference cannot compare
// them without a Riccati solve, but has the residual at hand.
func (t *trainer) maxResidual(start *checkpoints.Start) (limit float64) {
	source := &t.sources[0]
	if !source.penalised() {
		return 0
	}
	type outcome struct{ residual, excess float64 }
	e, runners := source.training, t.newRunners(source)
	outcomes := make([]outcome, len(e.systems))
	parallel.Each(len(outcomes), func(i int) {
		r := runners.Get().(*runner)
		defer runners.Put(r)
		if e.beginLearned(r, start, i) {
			learned := source.term.Objective(r.At.Cost(), r.At.Gain())
			outcomes[i] = outcome{program.Residual(source.term, r.At), learned/source.objective(r.Trial, e.systems[i], e.starts[i]) - 1}
		}
	})
	slices.SortStableFunc(outcomes, func(a, b outcome) int { return cmp.Compare(b.residual, a.residual) })
	saved, most := 0.0, 0.0
	for i, o := range outcomes[:len(outcomes)-1] {
		if saved += o.excess; saved > most {
			most, limit = saved, (o.residual+outcomes[i+1].residual)/2
		}
	}
	return limit
}

// updateStart takes a step of Adam on the weights of the learned start. At a rate of one, steps of
// random sign in all of them would move each entry of the gain by about its error.
func (s *stage) updateStart(state *checkpoints.Stage, gradient []float64, rate float64) {
	errors := s.start.Errors
	for i := range gradient {
		gradient[i] *= errors[i%len(errors)]
	}
	rate /= math.Sqrt(float64(len(s.start.Weights)))
	adam(state, gradient, func(i int) float64 { return rate * errors[i%len(errors)] })
}
