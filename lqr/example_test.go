package lqr_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

func Example() {
	cart := &lqr.Problem{ // position and velocity, pushed by a force
		A: mat.NewDense(2, 2, []float64{0, 1, 0, 0}),
		B: mat.NewDense(2, 1, []float64{0, 1}),
	}
	system, err := lqr.NewSystem(context.Background(), cart)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("LQR gain %.4f costs %.4f\n", system.Gain().RawRowView(0), system.Cost())

	var loop lqr.Loop
	if err := loop.Close(system, mat.NewDense(1, 2, []float64{1, 1})); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("[1 1] costs %.4f, with the gradient %.4f\n", loop.Cost(), loop.Gradient().RawRowView(0))
	fmt.Println(loop.Close(system, mat.NewDense(1, 2, []float64{1, 0})))
	// Output:
	// LQR gain [1.0000 1.7321] costs 3.4641
	// [1 1] costs 4.0000, with the gradient [1.0000 -2.0000]
	// the gain does not stabilise the plant
}
