// Observer designs a sparse observer gain L, by duality.
//
// The observer x̂' = Ax̂ + Bu + L(y − Cx̂) has the error dynamics A − LC, whose transpose is
// the loop of the plant (A', C') under the gain L'. With the covariances of the process
// noise as Q and of the sensor noise as R, that loop's cost is the mean square of the
// estimation error, and its LQR gain is the Kalman filter's.
//
//	go run ./examples/observer
package main

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

func main() {
	const (
		masses        = 5
		noiseVariance = 0.1 // of each sensor; that of the process noise is 1
		maxLoss       = 2   // percent
	)
	plant, err := plants.Load(fmt.Sprint("springs:", masses))
	if err != nil {
		log.Fatal(err)
	}
	c, noise := mat.NewDense(masses, plant.States(), nil), mat.NewDense(masses, masses, nil)
	for i := range masses {
		c.Set(i, i, 1) // a sensor on each position
		noise.Set(i, i, noiseVariance)
	}
	dual := &lqr.Problem{A: mat.DenseCopyOf(plant.A.T()), B: mat.DenseCopyOf(c.T()), R: noise}

	r, err := solvers.SolveWithin(context.Background(), dual, solvers.Prune{}, solvers.Settings{}, maxLoss)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("L =\n%.3f\n", mat.Formatted(r.K.T()))
	fmt.Printf("%s: %d of %d entries, with a mean square error %.2f%% above the Kalman filter's\n", r.Status, r.Nonzeros, masses*plant.States(), r.Loss())
}
