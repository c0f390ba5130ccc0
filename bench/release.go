package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/plants"
)

var (
	plantFolder = flag.String("plants", "", "a folder of plant files, for the release section")
	hard        = flag.Bool("hard", false, "add the release section's cases that take minutes")
	only        = flag.String("only", "", "the release section's cases to run, hard or not, as NAME,NAME")
	limit       = flag.Duration("limit", 10*time.Minute, "when the release section interrupts a solve")
)

const (
	releaseCommit = "29ac683"
	// hardPlant is the plant file that takes the release a minute.
	hardPlant = "pst_16m68bus"
	// trivial is the seconds under which a solve says little about the solver.
	trivial = 0.01
	// The two programs take turns until they have had mostTurns each, or have
	// spent turnsTime together.
	mostTurns = 9
	turnsTime = 4 * time.Second
)

// race is a problem that the release and today's program both solve.
type race struct {
	name    string
	args    []string // of solve
	oneCore bool
	hard    bool
	builtin bool
	extra   bool // not a plant at its defaults, and so not in the medians
}

// races returns the cases that the flags ask for.
func races() []race {
	var all []race
	for _, b := range plants.Builtins() {
		all = append(all, race{name: b.Name, args: []string{b.Name}, builtin: true})
	}
	if *plantFolder != "" {
		for _, file := range must(os.ReadDir(*plantFolder)) {
			extension := filepath.Ext(file.Name())
			if name := strings.TrimSuffix(file.Name(), extension); slices.Contains([]string{".json", ".mat", ".npz"}, extension) {
				all = append(all, race{name: name, args: []string{filepath.Join(*plantFolder, file.Name())}, hard: name == hardPlant})
			}
		}
	}
	if *large != "" {
		all = append(all, race{name: "large", args: []string{disturbedAtInputs(*large), "--gamma", "5.5908"}, oneCore: true, hard: true, extra: true})
	}
	all = append(all,
		race{name: "network-one-core", args: []string{"network"}, oneCore: true, hard: true, extra: true},
		race{name: "network:250", args: []string{"network:250"}, hard: true, extra: true},
		race{name: "springs:1000", args: []string{"springs:1000", "--gamma", "0.1"}, hard: true, extra: true})
	if *only == "" {
		return slices.DeleteFunc(all, func(r race) bool { return r.hard && !*hard })
	}
	return pick(all, strings.Split(*only, ","))
}

func pick(all []race, names []string) (picked []race) {
	var known []string
	for _, r := range all {
		known = append(known, r.name)
	}
	for _, name := range names {
		i := slices.Index(known, name)
		if i < 0 {
			log.Fatalf("-only: there is no case %q; -plants and -large add to these: %s", name, strings.Join(known, ", "))
		}
		picked = append(picked, all[i])
	}
	return picked
}

// disturbedAtInputs returns the file of a copy of the plant with Sx = BB'.
func disturbedAtInputs(plant string) string {
	p, path := must(plants.Load(plant)), filepath.Join(scratch, "disturbed.npz")
	p.Sx = new(mat.Dense)
	p.Sx.Mul(p.B, p.B.T())
	check(plants.Save(path, p))
	return path
}

// run returns each program's quickest solve.
func (r race) run(programs [2]string) (best [2]outcome) {
	began := time.Now()
	for turn := 0; turn < mostTurns && time.Since(began) < turnsTime; turn++ {
		for i, program := range programs {
			if o := r.solveWith(program); turn == 0 || o.Seconds < best[i].Seconds {
				best[i] = o
			}
		}
	}
	return best
}

func release() {
	cases, programs := races(), buildPrograms()
	var all, telling []float64
	var leftOut []string
	fmt.Printf("  %-24s %-44s %-44s %-10s %s\n", "", releaseCommit+": time, memory, status, residual", "today", "objective", "speed")
	for _, r := range cases {
		best := r.run(programs)
		old, today := best[0], best[1]
		speed := old.Seconds / today.Seconds
		fmt.Printf("  %-24s %-44s %-44s %s\n", r.name, old, today, ratios(old, today))
		if complaint := cmp.Or(today.complaint, old.complaint); complaint != "" {
			fmt.Printf("    %s\n", complaint)
		}
		switch {
		case r.extra:
		case old.Status != "converged" || today.Status != "converged":
			leftOut = append(leftOut, r.name)
		default:
			all = append(all, speed)
			if r.builtin || old.Seconds > trivial {
				telling = append(telling, speed)
			}
		}
	}
	summarise("plants on which both converge", all)
	summarise("of them, which are built in or take the release over "+duration(trivial), telling)
	if len(leftOut) > 0 {
		fmt.Printf("  not counted, since one or both did not converge: %s\n", strings.Join(leftOut, ", "))
	}
}

// ratios returns today's objective over the release's, and how many times sooner today ends.
func ratios(old, today outcome) string {
	if old.complaint != "" || today.complaint != "" {
		return ""
	}
	objective, speed := fmt.Sprintf("%-10.6f ", today.Objective/old.Objective), fmt.Sprintf("%.2f×", old.Seconds/today.Seconds)
	switch {
	case today.Status == "interrupted": // its time is only the limit
		return objective
	case old.Status == "interrupted":
		return objective + "over " + speed
	}
	return objective + speed
}

func summarise(what string, speeds []float64) {
	if n := len(speeds); n > 0 {
		slices.Sort(speeds)
		fmt.Printf("  %d %s: median %.2f×, least %.2f×\n", n, what, (speeds[(n-1)/2]+speeds[n/2])/2, speeds[0])
	}
}
