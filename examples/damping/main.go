// Damping shares a fixed amount of added damping among the machines of a power grid, so
// that the best decentralised gain costs least. Plant and controller are designed together.
//
//	go run ./examples/damping
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	G "gorgonia.org/gorgonia"

	diff "github.com/sparselqr/sparselqr/differentiable"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/sparsity"
)

const machines, total = 6, 2.0

func main() {
	grid := must(plants.Load(fmt.Sprint("swing:", machines)))

	// The shares total·wᵢ²/Σw² are never negative, and start equal.
	g := G.NewGraph()
	ones := mat.NewDense(machines, 1, nil)
	ones.Apply(func(int, int, float64) float64 { return 1 }, ones)
	w := diff.Matrix(g, ones)
	squares := G.Must(G.Square(w))
	damping := G.Must(G.Mul(squares, G.Must(G.Div(diff.Scalar(g, total), G.Must(G.Sum(squares))))))

	// A damper draws power in proportion to its machine's speed: A = A₀ − B·diag(damping)·speeds.
	speeds, links := mat.NewDense(machines, 2*machines, nil), mat.NewDense(machines, machines, nil)
	for i := range machines {
		speeds.Set(i, 2*i+1, 1)
		for j := range machines {
			if j != i {
				links.Set(i, j, math.Inf(1)) // forbidden
			}
		}
	}
	drawn := G.Must(G.BroadcastHadamardProd(damping, diff.Matrix(g, speeds), []byte{1}, nil))
	a := G.Must(G.Sub(diff.Matrix(g, grid.A), G.Must(G.Mul(diff.Matrix(g, grid.B), drawn))))

	plant := diff.Plant{Fixed: grid, A: a}
	k := G.Must(plant.Sparse(context.Background(), diff.Penalty{Fixed: sparsity.Goal{Penalty: sparsity.Block, Weights: links}}))
	f := must(diff.NewFunction(G.Must(plant.Cost(k)), w))
	best := must(optimize.Minimize(optimize.Problem{Func: f.Value, Grad: f.Gradient}, f.Start(),
		&optimize.Settings{GradientThreshold: 1e-5}, nil))

	fmt.Printf("damping: %.3f\n", mat.Formatted(must(f.At(best.X, damping)).T()))
	fmt.Printf("the decentralised gain costs %.4f, against %.4f with equal shares\n", best.F, f.Value(f.Start()))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
