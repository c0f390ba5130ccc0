// Warm-start runs solvers from the LQR gain and from a network's gain.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/solvers"
)

func main() {
	ctx := context.Background()
	model, err := checkpoints.Load("multiagent-fista-30")
	if err != nil {
		log.Fatal(err)
	}
	net, err := infer.New(model)
	if err != nil {
		log.Fatal(err)
	}
	for _, method := range []solvers.Method{solvers.ISTA{}, solvers.FISTA{}, solvers.Newton{}} {
		cold, err := solvers.Solve(ctx, model.Plant, method, solvers.Settings{Goal: model.Goal})
		if err != nil {
			log.Fatal(err)
		}
		warm, err := net.Refine(ctx, model.Plant, method)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%-6s %s after %d iterations cold, and %s after %d warm\n", method.Name(), cold.Status, cold.Iterations, warm.Status, warm.Iterations)
	}
}
