package fitting

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/internal/numeric/seeded"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// source is a dataset made ready for training. Each has graphs of its own.
type source struct {
	shape                *checkpoints.Model // with its plant and its goal
	term                 *sparsity.Term
	training, validation examples
	runners              *sync.Pool // of runner; nil where a graph scores
}

// penalised reports whether a gain can do better than LQR's, as it cannot in a ball or at γ = 0.
func (s *source) penalised() bool { return s.term.Goal().Gamma > 0 }

// objective closes the loop with k. It is infinite if k is unstable.
func (s *source) objective(loop *lqr.Loop, system *lqr.System, k *mat.Dense) float64 {
	_ = loop.Close(system, k) // the cost says so
	return s.term.Objective(loop.Cost(), k)
}

// examples are prepared samples of one source. Without labels, labels is nil.
type examples struct {
	source         int // its index
	plants         []*lqr.Problem
	systems        []*lqr.System
	starts, labels []*mat.Dense
}

func (e examples) pick(indices []int) examples {
	picked := examples{source: e.source}
	for _, i := range indices {
		picked.plants = append(picked.plants, e.plants[i])
		picked.systems, picked.starts = append(picked.systems, e.systems[i]), append(picked.starts, e.starts[i])
		if e.labels != nil {
			picked.labels = append(picked.labels, e.labels[i])
		}
	}
	return picked
}

// split prepares the samples, and holds some out. index is that of the source.
func (s *source) split(ctx context.Context, index int, data *datasets.Dataset, seed uint64) error {
	count := len(data.Samples)
	all, errs := examples{source: index, systems: make([]*lqr.System, count), starts: make([]*mat.Dense, count)}, make([]error, count)
	parallel.Each(count, func(i int) {
		if all.systems[i], errs[i] = lqr.NewSystem(ctx, data.Samples[i].Problem); errs[i] == nil {
			all.starts[i], errs[i] = solvers.StableStart(ctx, all.systems[i])
		}
	})
	for i, err := range errs {
		if err != nil {
			return fmt.Errorf("sample %d: %w", data.Samples[i].Index, err)
		}
	}
	labelled := data.Labelled()
	for _, sample := range data.Samples {
		if all.plants = append(all.plants, sample.Problem); labelled {
			all.labels = append(all.labels, sample.Label)
		}
	}
	order := seeded.Stream(seed, seeded.Split, 0, 0).Perm(count)
	held := min((count+heldOutOneIn-1)/heldOutOneIn, maxValidation)
	s.validation, s.training = all.pick(order[:held]), all.pick(order[min(held, count-1):])
	return nil
}

// describe returns the digest and the origin of the datasets. The digest of several
// covers their goals too.
func describe(all []*datasets.Dataset) (digest, origin string) {
	digest, origin = all[0].Digest(), all[0].Origin
	if len(all) == 1 {
		return digest, origin
	}
	h := sha256.New()
	for _, data := range all {
		goal, _ := json.Marshal(data.Goal) // a network takes only goals that can be stored
		fmt.Fprintf(h, "%s %s", data.Digest(), goal)
	}
	return fmt.Sprintf("%x", h.Sum(nil))[:len(digest)], fmt.Sprintf("%d datasets, of which the first has %s", len(all), origin)
}

// oneKind reports whether the datasets share a sample time and a kind of feedback.
func oneKind(all []*datasets.Dataset) bool {
	first := all[0].Plant
	return !slices.ContainsFunc(all, func(d *datasets.Dataset) bool {
		return d.Plant.Dt != first.Dt || (d.Plant.C == nil) != (first.C == nil)
	})
}
