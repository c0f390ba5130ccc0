package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"runtime"

	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

func solve(plant string) {
	must(solvers.Solve(ctx, must(plants.Load(plant)), nil, solvers.Settings{}))
}

func cores() {
	const plant = "springs:250"
	on := func(count int) func() float64 {
		return func() float64 {
			runtime.GOMAXPROCS(count)
			return once(func() { solve(plant) })
		}
	}
	t := inTurns(7, on(1), on(2))
	fmt.Printf("  %s: one core %s, two %s: %.2f×\n", plant, duration(t[0]), duration(t[1]), t[0]/t[1])
}

// measure solves a plant in a process of its own, whose peak memory is then that of the solve.
func measure(plant string) (seconds, megabytes float64) {
	forgetPeakMemory()
	command := exec.Command(must(os.Executable()), "-child", plant)
	must(fmt.Sscan(string(must(command.Output())), &seconds))
	return seconds, peakMegabytes(command.ProcessState)
}

func memory() {
	names := []string{"springs:250"}
	if *large != "" {
		names = append(names, *large)
	}
	for _, plant := range names {
		seconds, megabytes := measure(plant)
		fmt.Printf("  %-18s %.0f MB, %s\n", plant, megabytes, duration(seconds))
	}
}

func growth() {
	t0, m0 := measure("springs:50")
	t1, m1 := measure("springs:500")
	fmt.Printf("  n = 100 to 1000: %s to %s, exponent %.2f; %.0f MB to %.0f MB, exponent %.2f\n",
		duration(t0), duration(t1), math.Log10(t1/t0), m0, m1, math.Log10(m1/m0))
}
