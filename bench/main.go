// Command bench times sparselqr and its peers in turns on the same plants, and
// prints ratios with the accuracy of both. It needs Python with SciPy, and
// Octave with its control package. The release section needs git's history instead.
//
//	go run ./bench [-large FILE] [SECTION ...]
//	go run ./bench [-plants 'network,plants/*.mat'] [-flags '--max-loss 2'] [-limit TIME] release
//
// The sections iteration, multiply, riccati and discrete compare with the peers. cores,
// memory and growth measure large solves alone. release builds the last release and the
// working tree, and times their solve commands; GOMAXPROCS=1 keeps both to one core.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

var (
	python = flag.String("python", "/usr/bin/python3", "a Python that has SciPy")
	large  = flag.String("large", "", "a plant file to add to the memory section")
	child  = flag.String("child", "", "solve one plant and print its time (used by bench itself)")
)

var sections = []struct {
	name string
	run  func()
}{
	{"iteration", iteration}, {"multiply", multiply}, {"riccati", riccati}, {"discrete", discrete},
	{"cores", cores}, {"memory", memory}, {"growth", growth}, {"release", release},
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	if *child != "" {
		fmt.Println(once(func() { solve(*child) }))
		return
	}
	scratch = must(os.MkdirTemp("", "sparselqr-bench"))
	defer func() { _ = os.RemoveAll(scratch) }()
	fmt.Printf("%s kernel, %d cores\n", kernel.Name(), runtime.NumCPU())
	for _, s := range sections {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), s.name) {
			fmt.Printf("\n%s\n", s.name)
			runtime.GOMAXPROCS(1)
			s.run()
		}
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// window is how long one turn goes on.
const window = 200 * time.Millisecond

// repeat returns the median seconds of f over a window, after a first call.
func repeat(f func()) float64 {
	f()
	var times []float64
	for began := time.Now(); time.Since(began) < window; {
		times = append(times, once(f))
	}
	return quantile(times, 0.5)
}

func once(f func()) float64 {
	began := time.Now()
	f()
	return time.Since(began).Seconds()
}

func quantile(values []float64, q float64) float64 {
	slices.Sort(values)
	return values[int(q*float64(len(values)))]
}

// inTurns returns each contestant's median over the turns.
func inTurns(turns int, contestants ...func() float64) []float64 {
	times := make([][]float64, len(contestants))
	for range turns {
		for i, run := range contestants {
			times[i] = append(times[i], run())
		}
	}
	medians := make([]float64, len(times))
	for i := range times {
		medians[i] = quantile(times[i], 0.5)
	}
	return medians
}

func duration(seconds float64) string {
	switch {
	case seconds < 1e-3:
		return fmt.Sprintf("%.3g µs", 1e6*seconds)
	case seconds < 1:
		return fmt.Sprintf("%.3g ms", 1e3*seconds)
	}
	return fmt.Sprintf("%.3g s", seconds)
}
