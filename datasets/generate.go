package datasets

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/memory"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Generate perturbs the plant and solves each sample to convergence, on all
// cores. A sample that does not converge goes into Failures. A dataset that
// would not fit in memory is refused at once.
func Generate(ctx context.Context, plant *lqr.Problem, sampling Sampling) (*Dataset, error) {
	d, err := newDataset(ctx, plant, &sampling)
	if err != nil {
		return nil, err
	}
	if err := sampling.need(plant).Check(memory.Usable()); err != nil {
		return nil, err
	}
	if err := d.fill(ctx, &sampling, nil, func(outcome) error { return nil }); err != nil {
		return nil, err
	}
	return d, nil
}

// newDataset checks the request and returns a dataset without samples.
func newDataset(ctx context.Context, plant *lqr.Problem, s *Sampling) (*Dataset, error) {
	nominal, err := s.sampled(plant)
	if err != nil {
		return nil, err
	}
	if _, err := lqr.NewSystem(ctx, nominal); err != nil {
		return nil, err
	}
	if err := s.complete(plant); err != nil {
		return nil, err
	}
	term, err := solvers.TermFor(plant, s.Goal)
	if err != nil {
		return nil, err
	}
	if s.Method != nil {
		if err := solvers.Applies(s.Method, term); err != nil {
			return nil, err
		}
	}
	d := &Dataset{Plant: nominal, given: plant, Goal: term.Goal(), Origin: s.origin(), count: s.Count, shard: s.Shard}
	h := sha256.New()
	if err := json.NewEncoder(h).Encode(d.Goal); err != nil {
		return nil, fmt.Errorf("a dataset must be able to store its goal: %w", err)
	}
	fmt.Fprintf(h, "%s %v", d.Origin, s.Method)
	for _, p := range append([]*lqr.Problem{plant}, s.Plants...) {
		hashProblem(h, p)
	}
	d.family = finish(h)
	return d, nil
}

// outcome is what solving a sample gave.
type outcome struct {
	Index   int            `json:"index"`
	Label   jsonmat.Matrix `json:"label,omitzero"`
	Failure string         `json:"failure,omitempty"`
}

// fill adds the shard's samples. It solves those that are not known, and
// passes each new outcome to record, one at a time.
func (d *Dataset) fill(parent context.Context, s *Sampling, known map[int]outcome, record func(outcome) error) error {
	ctx, cancel := context.WithCancelCause(parent)
	defer cancel(nil)
	total := s.Shard.size(s.Count)
	problems, outcomes := make([]*lqr.Problem, total), make([]outcome, total)
	var mutex sync.Mutex
	done := 0
	parallel.Each(total, func(i int) {
		if ctx.Err() != nil {
			return
		}
		index := s.Shard.Index + i*s.Shard.Count
		var err error
		problems[i], err = s.sampled(s.perturbed(d.given, index))
		result, old := known[index]
		if err != nil {
			result = outcome{Index: index, Failure: err.Error()}
		} else if !old {
			result = s.solve(ctx, problems[i], index, d.Goal)
		}
		mutex.Lock()
		defer mutex.Unlock()
		if ctx.Err() != nil {
			return
		}
		if !old {
			if err := record(result); err != nil {
				cancel(err)
			}
		}
		if outcomes[i], done = result, done+1; s.Progress != nil {
			s.Progress(done, total)
		}
	})
	if err := context.Cause(ctx); err != nil {
		return cmp.Or(parent.Err(), err)
	}
	d.given = nil
	for i, o := range outcomes {
		if o.Failure != "" {
			d.Failures = append(d.Failures, Failure{o.Index, o.Failure})
		} else {
			d.Samples = append(d.Samples, Sample{o.Index, problems[i], o.Label.Dense})
		}
	}
	if s.Shard.Count == 1 {
		return d.checkAnySolved()
	}
	return nil
}

func (d *Dataset) checkAnySolved() error {
	if len(d.Samples) == 0 && len(d.Failures) > 0 {
		return fmt.Errorf("none of the %d samples could be solved, so lower the noise or change the goal; sample %d: %s",
			len(d.Failures), d.Failures[0].Index, d.Failures[0].Reason)
	}
	return nil
}

func (s *Sampling) solve(ctx context.Context, p *lqr.Problem, index int, goal sparsity.Goal) outcome {
	var label *mat.Dense
	var err error
	if s.Unlabelled {
		var system *lqr.System
		if system, err = lqr.NewSystem(ctx, p); err == nil {
			_, err = solvers.StableStart(ctx, system)
		}
	} else {
		label, err = Label(ctx, p, s.Method, goal)
	}
	if err != nil {
		return outcome{Index: index, Failure: err.Error()}
	}
	return outcome{Index: index, Label: jsonmat.Of(label)}
}
