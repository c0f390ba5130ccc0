// Package memory refuses at once work that would not fit in memory.
package memory

import (
	"fmt"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
)

// Need is an estimate of the memory that some work takes.
type Need struct {
	Bytes        float64
	Work, Remedy string
}

const (
	// Most is the limit on any machine, and the only one where the machine's own
	// is not known.
	Most = 512e9
	// Headroom is how far Go's collector lets the heap outgrow what is live.
	Headroom = 2
	// EntryBytes is the size of a matrix's entry.
	EntryBytes = 8
)

// Check returns an error if the need is above the limit.
func (n Need) Check(limit float64) error {
	if n.Bytes <= limit {
		return nil
	}
	return fmt.Errorf("%s would need about %s of memory, and the limit is %s; %s", n.Work, gigabytes(n.Bytes), gigabytes(limit), n.Remedy)
}

func gigabytes(bytes float64) string {
	if bytes < 10e9 {
		return fmt.Sprintf("%.1f GB", bytes/1e9)
	}
	return fmt.Sprintf("%.0f GB", bytes/1e9)
}

// Usable returns the least of the limits that Linux tells of: the
// machine's memory, what ulimit -v leaves, and the limits of the control groups
// that a container or a Slurm job runs in.
func Usable() float64 {
	const kilobyte = 1024
	limits := []float64{Most}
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
