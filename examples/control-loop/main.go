// Control-loop gets a gain for a plant that drifts away from the nominal one,
// and calls on a solver whenever the network warns.
package main

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/solvers"
)

func main() {
	model, err := checkpoints.Load("multiagent-fista-20")
	if err != nil {
		log.Fatal(err)
	}
	net, err := infer.New(model)
	if err != nil {
		log.Fatal(err)
	}

	plant := *model.Plant
	plant.A = mat.DenseCopyOf(plant.A)
	for tick := range 8 {
		gain, err := net.Gain(&plant)
		if err == nil && len(gain.Warnings) > 0 {
			gain, err = net.Refine(context.Background(), &plant, solvers.Newton{})
		}
		if err != nil {
			log.Fatal(err) // a real controller would keep its last gain
		}
		fmt.Printf("tick %d: %-9s %-11s %d nonzeros, abscissa %.2f, %v\n", tick, gain.Method, gain.Status, gain.Nonzeros, gain.Abscissa, gain.Elapsed)
		plant.A.Scale(1.02, plant.A)
	}
}
