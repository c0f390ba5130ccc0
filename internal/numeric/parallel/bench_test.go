package parallel

import (
	"math"
	"testing"
	"time"
)

// BenchmarkBursts reports the time of bursts of short tasks as a ratio to a
// plain loop, also where each task makes a call of its own. It keeps the best time
// of each, which is the one least disturbed by other work.
func BenchmarkBursts(b *testing.B) {
	const bursts, tasks, parts, roots = 8, 4, 2, 2000 // about 20 µs a task
	var sums [tasks][parts]float64
	part := func(i, j int) {
		x := 0.0
		for range roots {
			x = math.Sqrt(x + 2)
		}
		sums[i][j] = x
	}
	loop := func(count int, task func(int)) {
		for i := range count {
			task(i)
		}
	}
	burst := func(outer, inner func(int, func(int))) time.Duration {
		start := time.Now()
		for range bursts {
			outer(tasks, func(i int) { inner(parts, func(j int) { part(i, j) }) })
		}
		return time.Since(start)
	}
	for name, inner := range map[string]func(int, func(int)){"flat": loop, "nested": Each} {
		b.Run(name, func(b *testing.B) {
			shared, serial := time.Hour, time.Hour
			for b.Loop() {
				shared = min(shared, burst(Each, inner))
				serial = min(serial, burst(loop, loop))
			}
			b.ReportMetric(float64(shared)/float64(serial), "Each/loop")
		})
	}
}
