package sparsity_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/sparsity"
)

func Example() {
	// Two agents with one input and two states each may keep one link.
	goal := sparsity.Goal{Ball: sparsity.BlockL0Ball, Budget: 1, FreeDiagonal: true}
	term, err := sparsity.NewTerm(goal, 2, 4, sparsity.Blocks{Rows: []int{1, 1}, Cols: []int{2, 2}})
	if err != nil {
		log.Fatal(err)
	}
	k := mat.NewDense(2, 4, []float64{1, 1, 2, 3, 5, 4, 1, 1})
	term.Prox(k, k, 0)
	fmt.Println(k.RawRowView(0), k.RawRowView(1))
	// Output: [1 1 0 0] [5 4 1 1]
}
