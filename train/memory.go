package train

import (
	"fmt"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/lqr"
)

// need is an estimate of the memory that some work takes.
type need struct {
	bytes        float64
	work, remedy string
}

const (
	// maxMemory is the limit on any machine, and the only one where the
	// machine's own is not known.
	maxMemory = 512e9
	// headroom is how far Go's collector lets the heap outgrow what is live.
	headroom = 2

	entryBytes  = 8
	rowBytes    = 24  // the slice by which a row is saved
	sampleBytes = 400 // the headers of a sample and its matrices
)

func (n need) check(limit float64) error {
	if n.bytes <= limit {
		return nil
	}
	return fmt.Errorf("%s would need about %s of memory, and the limit is %s; %s", n.work, gigabytes(n.bytes), gigabytes(limit), n.remedy)
}

func gigabytes(bytes float64) string {
	if bytes < 10e9 {
		return fmt.Sprintf("%.1f GB", bytes/1e9)
	}
	return fmt.Sprintf("%.0f GB", bytes/1e9)
}

// need is that of making the shard. A counts even without noise, since it is
// stored and loaded for every sample.
func (s *Sampling) need(plant *lqr.Problem) need {
	m, n := plant.Dims()
	matrix := func(rows, cols int) int { return rows * (cols*entryBytes + rowBytes) }
	each := sampleBytes + matrix(n, n)
	if s.NoiseB > 0 {
		each += matrix(n, m)
	}
	if s.NoiseSx > 0 {
		each += matrix(n, n)
	}
	if !s.Unlabelled {
		each += matrix(m, n)
	}
	count := s.Shard.size(s.Count)
	return need{headroom * float64(count) * float64(each), fmt.Sprintf("%d samples of %d states", count, n), "ask for fewer with Sampling.Count"}
}

// trainingNeed counts each sample's system, with A, Q, Sx, X, B and K, and the
// gains and gradients that the graph holds for each layer.
func (t *trainer) trainingNeed(plant *lqr.Problem, samples int) need {
	const gainsPerLayer = 8
	m, n := plant.Dims()
	entries := float64(samples)*float64(4*n*n+2*m*n) + float64(t.Layers*t.BatchSize)*float64(gainsPerLayer*m*n)
	return need{
		headroom * entryBytes * entries, fmt.Sprintf("training %d layers on %d samples of %d states, in batches of %d,", t.Layers, samples, n, t.BatchSize),
		"use fewer samples or layers, or a smaller Settings.BatchSize",
	}
}

// loadingNeed is that of reading datasets, which leaves little garbage.
func loadingNeed(paths ...string) need {
	n := need{work: "reading the samples", remedy: "use a machine with more, or make a dataset with fewer Sampling.Count"}
	for _, name := range paths {
		if info, err := os.Stat(name); err == nil {
			n.bytes += float64(info.Size())
		}
	}
	return n
}

// usableMemory returns the least of the limits that Linux tells of: the
// machine's memory, what ulimit -v leaves, and the limits of the control groups
// that a container or a Slurm job runs in.
func usableMemory() float64 {
	const kilobyte = 1024
	limits := []float64{maxMemory}
	if total, found := numberAfter("/proc/meminfo", "MemTotal:"); found {
		swap, _ := numberAfter("/proc/meminfo", "SwapTotal:")
		limits = append(limits, (total+swap)*kilobyte)
	}
	if space, found := numberAfter("/proc/self/limits", "Max address space"); found {
		used, _ := numberAfter("/proc/self/status", "VmSize:")
		limits = append(limits, max(space-used*kilobyte, 0))
	}
	for group := wordAfter("/proc/self/cgroup", "0::"); path.IsAbs(group); group = path.Dir(group) {
		if limit, found := numberAfter(path.Join("/sys/fs/cgroup", group, "memory.max"), ""); found {
			limits = append(limits, limit)
		}
		if group == "/" {
			break
		}
	}
	return slices.Min(limits)
}

// wordAfter returns the word that follows a label at the start of a file's line, or "".
func wordAfter(file, label string) string {
	text, _ := os.ReadFile(file) // a system without the file has no such limit to tell of
	for line := range strings.Lines(string(text)) {
		if rest, found := strings.CutPrefix(line, label); found {
			word, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
			return word
		}
	}
	return ""
}

func numberAfter(file, label string) (float64, bool) {
	number, err := strconv.ParseFloat(wordAfter(file, label), 64)
	return number, err == nil
}
