package datasets

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/seeded"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Sampling describes a dataset.
type Sampling struct {
	// Count is the number of samples. With Plants, zero means one for each.
	Count int
	// Noise and NoiseB are standard deviations of Gaussian noise on the nonzero
	// entries of A and of B. Relative makes them fractions of each entry.
	Noise, NoiseB float64
	Relative      bool
	// NoiseSx scales each state's standard deviation in Sx by exp of such noise.
	NoiseSx float64
	// Plants, if set, are perturbed in turn in place of the nominal plant.
	Plants []*lqr.Problem
	// Period, unless zero, samples each continuous plant after it is perturbed, as
	// [lqr.Sample] does. The noise is then that of the physical plant, whatever the rate.
	Period float64
	Seed   uint64

	// Goal is what the labels solve, and Method finds them. Their zero values
	// are those of [solvers.Solve], except that a budget of nonzeros gets GraSP.
	Goal   sparsity.Goal
	Method solvers.Method
	// Unlabelled skips the solves, for training on the objective.
	Unlabelled bool

	Shard Shard
	// Progress, if set, is called as samples are finished, by one goroutine at a time.
	Progress func(done, total int)
}

const maxSamples = 10_000_000

// complete checks s and fills in its defaults.
func (s *Sampling) complete(nominal *lqr.Problem) error {
	s.Count, s.Shard = cmp.Or(s.Count, len(s.Plants)), cmp.Or(s.Shard, Shard{0, 1})
	for _, noise := range []float64{s.Noise, s.NoiseB, s.NoiseSx} {
		if !(noise >= 0 && noise <= math.MaxFloat64) {
			return fmt.Errorf("the noise is %g; give a standard deviation that is finite and not negative", noise)
		}
	}
	for i, p := range s.Plants {
		if !parts.Alike(p, nominal) {
			m, _ := nominal.Dims()
			return fmt.Errorf("plant %d of the list does not have %d states and %d inputs, or not the first one's terms; give plants of one size and kind", i+1, nominal.States(), m)
		}
	}
	switch {
	case s.Count < 1 || s.Count > maxSamples:
		return fmt.Errorf("cannot make %d samples; ask for 1 to %d", s.Count, maxSamples)
	case !s.Shard.valid():
		return fmt.Errorf("there is no shard %v; give I/N with I from 0 to N−1", s.Shard)
	case s.Method != nil && s.Method.Abilities().Dense:
		return fmt.Errorf("%s gives dense labels; choose a sparse method", s.Method.Name())
	}
	return nil
}

func (s *Sampling) origin() string {
	text := fmt.Sprintf("%d samples, seed %d", s.Count, s.Seed)
	if len(s.Plants) > 0 {
		text += fmt.Sprintf(", from a list of %d plants", len(s.Plants))
	}
	kind := "noise"
	if s.Relative {
		kind = "relative noise"
	}
	text += fmt.Sprintf(", %s %g on A and %g on B, noise %g on Sx", kind, s.Noise, s.NoiseB, s.NoiseSx)
	if s.Period != 0 {
		text += fmt.Sprintf(", then sampled at %g", s.Period)
	}
	switch {
	case s.Unlabelled:
		text += ", no labels"
	case s.Method != nil:
		text += ", labels by " + s.Method.Name()
	}
	return text
}

// covariance is the part that NoiseSx scales.
var covariance = parts.All[slices.IndexFunc(parts.All, func(part parts.Part) bool { return part.Name == "Sx" })]

// sampled returns p under the period's hold, if there is one.
func (s *Sampling) sampled(p *lqr.Problem) (*lqr.Problem, error) {
	if s.Period == 0 {
		return p, nil
	}
	return lqr.Sample(p, s.Period)
}

// perturbed returns the sample of that index, before any hold.
func (s *Sampling) perturbed(nominal *lqr.Problem, index int) *lqr.Problem {
	p := *nominal
	if len(s.Plants) > 0 {
		p = *s.Plants[index%len(s.Plants)]
		p.InputBlocks, p.StateBlocks = nominal.InputBlocks, nominal.StateBlocks
	}
	rng := seeded.Stream(s.Seed, seeded.Samples, index, 0)
	p.A, p.B = s.perturb(rng, p.A, s.Noise), s.perturb(rng, p.B, s.NoiseB)
	if s.NoiseSx > 0 {
		deviation := make([]float64, p.States())
		for i := range deviation {
			deviation[i] = math.Exp(s.NoiseSx * rng.NormFloat64())
		}
		sx := new(mat.Dense)
		sx.Apply(func(i, j int, x float64) float64 { return x * (deviation[i] * deviation[j]) }, covariance.Value(parts.Of(&p)))
		p.Sx = sx
	}
	return &p
}

func (s *Sampling) perturb(rng *rand.Rand, d *mat.Dense, noise float64) *mat.Dense {
	if noise == 0 {
		return d
	}
	perturbed := mat.DenseCopyOf(d)
	entries := perturbed.RawMatrix().Data
	for i, x := range entries {
		switch {
		case x == 0:
		case s.Relative:
			entries[i] += float64(x * noise * rng.NormFloat64()) // the conversion bars fusing
		default:
			entries[i] += float64(noise * rng.NormFloat64())
		}
	}
	return perturbed
}
