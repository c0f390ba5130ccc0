// Tables prints the paper's two tables for the multi-agent plant, with the
// embedded networks on 100 unseen plants. The example power prints its third.
//
//	go run ./examples/tables [-tests 100]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/train"
)

var tests = flag.Int("tests", 100, "the number of unseen plants")

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	flag.Parse()
	ctx := context.Background()
	unseen := must(train.Generate(ctx, must(plants.Load("multiagent")), train.Sampling{Count: *tests, Noise: 0.1, Seed: 2}))

	fmt.Println("NMSE against converged labels")
	for _, iterations := range []int{10, 20, 30, 50, 100, 200, 300} {
		nmse := 0.0
		for _, s := range unseen.Samples {
			var miss mat.Dense
			miss.Sub(must(solvers.Solve(ctx, s.Problem, solvers.ISTA{}, solvers.Settings{MaxIter: iterations})).K, s.Label)
			relative := miss.Norm(2) / s.Label.Norm(2)
			nmse += relative * relative / float64(len(unseen.Samples))
		}
		fmt.Printf("  ista, %3d iterations  %.2e\n", iterations, nmse)
	}
	for _, name := range checkpoints.Embedded() {
		e := must(train.Evaluate(ctx, must(checkpoints.Load(name)), unseen, nil))
		fmt.Printf("  %-20s  %.2e with %.1f nonzeros in %.2f ms; at equal solves", name, e.Network.NMSE, e.Network.Nonzeros, 1000*e.Network.Seconds)
		for _, s := range e.EqualSolves[1:] {
			fmt.Printf(" %s %.1e", s.Method, s.NMSE)
		}
		fmt.Println()
	}

	cold, warm, err := train.WarmStart(ctx, must(checkpoints.Load("multiagent-fista-30")), unseen, solvers.ISTA{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("\nISTA from the LQR gain, and from 30 DNN-FISTA layers")
	for _, e := range []train.Effort{cold, warm} {
		fmt.Printf("  %5.1f iterations, %.2f ms, cost %.2f, %.2f nonzeros\n", e.Iterations, 1000*e.Seconds, e.Cost, e.Nonzeros)
	}
}
