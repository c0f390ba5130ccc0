// Ista-vs-admm races the penalised solvers on multiagent, each from the LQR
// gain and to the same residual.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func main() {
	plant, err := plants.Load("multiagent")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("gamma  method  iterations  solves      ms   objective  nonzeros  status")
	for _, gamma := range []float64{0.1, 1, 2.5, 4.9} {
		for _, method := range []solvers.Method{solvers.ISTA{}, solvers.ADMM{}, solvers.FISTA{}, solvers.Newton{}} {
			var r *solvers.Result
			fastest := time.Hour
			for range 5 {
				settings := solvers.Settings{Goal: sparsity.Goal{Gamma: gamma}, Residual: 1e-3}
				if r, err = solvers.Solve(context.Background(), plant, method, settings); err != nil {
					log.Fatal(err)
				}
				fastest = min(fastest, r.Elapsed)
			}
			fmt.Printf("%5g  %-6s  %10d  %6d  %6.2f  %10.5f  %8d  %s\n", gamma, r.Method, r.Iterations, r.Solves, 1000*fastest.Seconds(), r.Objective, r.Nonzeros, r.Status)
		}
	}
}
