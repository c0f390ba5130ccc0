package ops_test

import (
	"fmt"
	"log"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/ops"
)

func ExampleLyapunov() {
	g := G.NewGraph()
	matrix := func(name string, entries ...float64) *G.Node {
		value := tensor.New(tensor.WithShape(2, 2), tensor.WithBacking(entries))
		return G.NewMatrix(g, tensor.Float64, G.WithShape(2, 2), G.WithName(name), G.WithValue(value))
	}
	a := matrix("A", -1, 0, 0, -2)
	x := G.Must(ops.Lyapunov(a, matrix("W", 1, 0, 0, 1)))
	gradients, err := G.Grad(G.Must(G.Sum(x)), a)
	if err != nil {
		log.Fatal(err)
	}
	var solution, gradient G.Value
	G.Read(x, &solution)
	G.Read(gradients[0], &gradient)
	if err := G.NewTapeMachine(g).RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n%.3f\n", solution.(*tensor.Dense).Float64s(), gradient.(*tensor.Dense).Float64s())
	// Output:
	// [0.500 0.000 0.000 0.250]
	// [0.500 0.333 0.167 0.125]
}
