package solvers_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func ExampleSolve() {
	problem, err := plants.Load("multiagent")
	if err != nil {
		log.Fatal(err)
	}
	goal := sparsity.Goal{Penalty: sparsity.Block, Gamma: 3, FreeDiagonal: true}
	result, err := solvers.Solve(context.Background(), problem, solvers.Newton{}, solvers.Settings{Goal: goal})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %d links cost %.1f%% more than LQR\n", result.Status, result.Links, result.Loss())
	// Output: converged: 4 links cost 10.1% more than LQR
}

func ExamplePath() {
	problem, err := plants.Load("multiagent")
	if err != nil {
		log.Fatal(err)
	}
	settings := solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.L0Ball}}
	points, err := solvers.Path(context.Background(), problem, solvers.ISPA{}, settings, []float64{100, 60, 30})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(solvers.Sparsest(points, 2, false).Nonzeros, "nonzeros stay within 2%")
	// Output: 60 nonzeros stay within 2%
}
