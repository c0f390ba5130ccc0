package train

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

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
	// NoiseSx scales each state's spread in Sx by exp of such noise.
	NoiseSx float64
	// Plants, if set, are perturbed in turn in place of the nominal plant.
	Plants []*lqr.Problem
	Seed   uint64

	// Goal is what the labels solve, and Method finds them. Their zero values
	// are those of [solvers.Solve].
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
		if !fits(p, nominal) {
			m, n := nominal.Dims()
			return fmt.Errorf("plant %d of the list does not have %d states and %d inputs; give plants of one size", i+1, n, m)
		}
	}
	switch {
	case s.Count < 1 || s.Count > maxSamples:
		return fmt.Errorf("cannot make %d samples; ask for 1 to %d", s.Count, maxSamples)
	case !s.Shard.valid():
		return fmt.Errorf("there is no shard %v; give I/N with I from 0 to N−1", s.Shard)
	case s.Method != nil && s.Method.Name() == solvers.LQR{}.Name():
		return errors.New("lqr gives dense labels; choose a sparse method")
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
	switch {
	case s.Unlabelled:
		text += ", no labels"
	case s.Method != nil:
		text += ", labels by " + s.Method.Name()
	}
	return text
}

// stream returns random numbers that depend on its keys alone.
func stream(seed uint64, purpose, i, j int) *rand.Rand {
	var key []byte
	for _, part := range []uint64{seed, uint64(purpose), uint64(i), uint64(j)} {
		key = binary.LittleEndian.AppendUint64(key, part)
	}
	return rand.New(rand.NewChaCha8([32]byte(key)))
}

// What a stream is for.
const (
	forSamples = iota
	forSplit
	forBatches
	forJitter
)

// plant returns the sample of that index.
func (s *Sampling) plant(nominal *lqr.Problem, index int) *lqr.Problem {
	p := *nominal
	if len(s.Plants) > 0 {
		p = *s.Plants[index%len(s.Plants)]
		p.InputBlocks, p.StateBlocks = nominal.InputBlocks, nominal.StateBlocks
	}
	rng := stream(s.Seed, forSamples, index, 0)
	p.A, p.B = s.perturb(rng, p.A, s.Noise), s.perturb(rng, p.B, s.NoiseB)
	if s.NoiseSx > 0 {
		_, n := p.Dims()
		spread := make([]float64, n)
		for i := range spread {
			spread[i] = math.Exp(s.NoiseSx * rng.NormFloat64())
		}
		sx := new(mat.Dense)
		sx.Apply(func(i, j int, x float64) float64 { return x * (spread[i] * spread[j]) }, orIdentity(p.Sx, n))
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
