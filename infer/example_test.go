package infer_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	net := must(infer.New(must(checkpoints.Load("multiagent-metric-10"))))
	today := must(plants.Load("multiagent"))

	gain := must(net.Gain(today))
	fmt.Printf("%s: %d nonzeros, objective %.3f\n", gain.Status, gain.Nonzeros, gain.Objective)

	best := must(net.Refine(context.Background(), today, solvers.Newton{}))
	fmt.Printf("%s: %d nonzeros, objective %.3f\n", best.Status, best.Nonzeros, best.Objective)
	// Output:
	// approximate: 52 nonzeros, objective 163.730
	// converged: 52 nonzeros, objective 163.730
}
