package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
	"github.com/sparselqr/sparselqr/train"
)

func label(plant string, count int) *train.Dataset {
	return must(train.Generate(ctx, must(plants.Load(plant)), train.Sampling{Count: count, Noise: 0.1}))
}

func solve(plant string) {
	must(solvers.Solve(ctx, must(plants.Load(plant)), nil, solvers.Settings{}))
}

func cores() {
	data := label("multiagent", 300)
	for _, job := range []struct {
		name string
		run  func()
	}{
		{"1000 labels", func() { label("multiagent", 1000) }},
		{"training 10 layers", func() { must(train.Fit(ctx, data, train.Settings{})) }},
		{"solving springs:250", func() { solve("springs:250") }},
	} {
		on := func(count int) func() float64 {
			return func() float64 {
				runtime.GOMAXPROCS(count)
				return once(job.run)
			}
		}
		t := inTurns(7, on(1), on(2))
		fmt.Printf("  %-20s one core %s, two %s: %.2f×\n", job.name, duration(t[0]), duration(t[1]), t[0]/t[1])
	}
}

func paths() {
	runtime.GOMAXPROCS(runtime.NumCPU())
	trace := func(plant string, count int, last float64) {
		p, gammas := must(plants.Load(plant)), floats.LogSpan(make([]float64, count), 1e-4, last)
		var points []*solvers.Result
		t := inTurns(3, func() float64 {
			return once(func() {
				points = must(solvers.Path(ctx, p, nil, solvers.Settings{Goal: sparsity.Goal{Penalty: sparsity.WeightedL1}}, gammas))
			})
		})
		end := points[count-1]
		fmt.Printf("  %d points of %s: %s; the last has %d nonzeros and loses %.2f%%\n", count, plant, duration(t[0]), end.Nonzeros, end.Polished.Loss())
	}
	trace("springs:50", 50, 0.1)
	if *newEngland != "" {
		trace(*newEngland, 40, 1)
	}
}

// runChild does a job, and prints its seconds.
func runChild(job string) {
	kind, plant, _ := strings.Cut(job, " ")
	seconds := once(func() {
		switch kind {
		case "solve":
			solve(plant)
		case "train": // memory does not depend on the number of updates
			must(train.Fit(ctx, label(plant, 24), train.Settings{Layers: 30, StageSteps: 2}))
		default:
			var count int
			must(fmt.Sscan(kind, &count))
			must(train.Fit(ctx, label(plant, count), train.Settings{Layers: 5}))
		}
	})
	fmt.Println(seconds)
}

func measure(job string) (seconds, megabytes float64) {
	forgetPeakMemory()
	command := exec.Command(must(os.Executable()), "-child", job)
	must(fmt.Sscan(string(must(command.Output())), &seconds))
	return seconds, peakMegabytes(command.ProcessState)
}

func memory() {
	jobs := []string{"solve springs:250", "train swing:50"}
	if *large != "" {
		jobs = append(jobs, "solve "+*large)
	}
	for _, job := range jobs {
		seconds, megabytes := measure(job)
		fmt.Printf("  %-18s %.0f MB, %s\n", job, megabytes, duration(seconds))
	}
}

func growth() {
	for _, jobs := range [][3]string{
		{"n = 100 to 1000", "solve springs:50", "solve springs:500"},
		{"1000 to 10,000 samples, labelled and trained on", "1000 multiagent", "10000 multiagent"},
	} {
		t0, m0 := measure(jobs[1])
		t1, m1 := measure(jobs[2])
		fmt.Printf("  %s: %s to %s, exponent %.2f; %.0f MB to %.0f MB, exponent %.2f\n",
			jobs[0], duration(t0), duration(t1), math.Log10(t1/t0), m0, m1, math.Log10(m1/m0))
	}
}
