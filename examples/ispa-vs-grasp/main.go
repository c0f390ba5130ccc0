// Ispa-vs-grasp races the budgeted solvers on multiagent. Both start from the
// projected LQR gain, and both are polished, so they end equally accurate.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func main() {
	plant, err := plants.Load("multiagent")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("budget  method  iterations  solves     ms       cost  residual")
	for _, budget := range []float64{140, 120, 100, 80, 60, 40, 20} {
		for _, method := range []solvers.Method{solvers.ISPA{}, solvers.GraSP{}} {
			settings := solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.L0Ball, Budget: budget}, Polish: true}
			r, err := solvers.Solve(context.Background(), plant, method, settings)
			if err != nil {
				log.Fatal(err)
			}
			fmt.Printf("%6g  %-6s  %10d  %6d  %5.1f  %9.5f  %8.0e\n", budget, r.Method, r.Iterations, r.Solves+r.Polished.Solves,
				1000*r.Elapsed.Seconds(), r.Polished.Cost, r.Polished.Residual)
		}
	}
}
