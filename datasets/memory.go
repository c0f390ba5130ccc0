package datasets

import (
	"fmt"
	"os"

	"github.com/sparselqr/sparselqr/internal/memory"
	"github.com/sparselqr/sparselqr/lqr"
)

const (
	rowBytes    = 24  // the slice by which a row is saved
	sampleBytes = 400 // the headers of a sample and its matrices
)

// need is the memory for making the shard. A counts even without noise, since it
// is stored and loaded for every sample.
func (s *Sampling) need(plant *lqr.Problem) memory.Need {
	inputs, outputs := plant.Dims()
	n := plant.States()
	matrix := func(rows, cols int) int { return rows * (cols*memory.EntryBytes + rowBytes) }
	each := sampleBytes + matrix(n, n)
	if s.Period != 0 { // B, N, Q, R and C
		each += 2*matrix(n, inputs) + matrix(n, n) + matrix(inputs, inputs) + matrix(outputs, n)
	} else if s.NoiseB > 0 {
		each += matrix(n, inputs)
	}
	if s.NoiseSx > 0 || s.Period != 0 {
		each += matrix(n, n)
	}
	if !s.Unlabelled {
		each += matrix(inputs, outputs)
	}
	count := s.Shard.size(s.Count)
	return memory.Need{
		Bytes: memory.Headroom * float64(count) * float64(each),
		Work:  fmt.Sprintf("%d samples of %d states", count, n), Remedy: "ask for fewer with Sampling.Count",
	}
}

// loadingNeed is the memory for reading datasets, which leaves little garbage.
func loadingNeed(paths ...string) memory.Need {
	n := memory.Need{Work: "reading the samples", Remedy: "use a machine with more, or make a dataset with fewer Sampling.Count"}
	for _, name := range paths {
		if info, err := os.Stat(name); err == nil {
			n.Bytes += float64(info.Size())
		}
	}
	return n
}
