package main

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/sparselqr/sparselqr/plants"
)

var (
	plantList  = flag.String("plants", "", "the release section's plants, as names, files or patterns between commas (default: the built-in ones)")
	solveFlags = flag.String("flags", "", "more flags for the release section's solves")
	limit      = flag.Duration("limit", 10*time.Minute, "when the release section interrupts a solve")
)

const (
	releaseCommit = "35bc835"
	// The two programs take turns until they have had maxTurns each, or have
	// spent turnsTime together.
	maxTurns  = 9
	turnsTime = 4 * time.Second
)

// release times the last release's solve and today's, and prints the ratios of objective and speed.
func release() {
	programs := buildPrograms()
	var speeds []float64
	fmt.Printf("  %-24s %-50s %-50s %-10s %s\n", "", releaseCommit+": time, memory, status, residual, nonzeros", "today", "objective", "speed")
	for _, plant := range chosenPlants() {
		best := quickestSolves(programs, plant)
		old, today := best[0], best[1]
		fmt.Printf("  %-24s %-50s %-50s %-10.6f", filepath.Base(plant), old, today, today.Objective/old.Objective)
		if old.Status == "converged" && today.Status == "converged" {
			speeds = append(speeds, old.Seconds/today.Seconds)
			fmt.Printf(" %.2f×", old.Seconds/today.Seconds)
		}
		fmt.Println()
	}
	if len(speeds) > 0 {
		fmt.Printf("  %d plants on which both converge: median %.2f×, least %.2f×\n", len(speeds), quantile(speeds, 0.5), quantile(speeds, 0))
	}
}

func chosenPlants() (chosen []string) {
	if *plantList == "" {
		for _, builtin := range plants.Builtins() {
			chosen = append(chosen, builtin.Name)
		}
		return chosen
	}
	for name := range strings.SplitSeq(*plantList, ",") {
		if files := must(filepath.Glob(name)); files != nil {
			chosen = append(chosen, files...)
		} else {
			chosen = append(chosen, name)
		}
	}
	return chosen
}

// quickestSolves runs the programs in turns, and returns each one's quickest solve.
func quickestSolves(programs [2]string, plant string) (best [2]outcome) {
	began := time.Now()
	for turn := 0; turn < maxTurns && time.Since(began) < turnsTime; turn++ {
		for i, program := range programs {
			if o := solveWith(program, plant); turn == 0 || o.Seconds < best[i].Seconds {
				best[i] = o
			}
		}
		if best[0].Status != "converged" || best[1].Status != "converged" {
			break // their times are not compared
		}
	}
	return best
}
