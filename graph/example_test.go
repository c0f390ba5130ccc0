package graph_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/sparsity"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	plant := must(plants.Load("multiagent"))
	model := must(checkpoints.Untrained(plant, checkpoints.ISTA, sparsity.Goal{}, 3))
	net := must(graph.New(model, graph.Settings{Loss: graph.Objective, Gradient: true}))
	out := must(net.Run(model.Layers, []*lqr.System{must(lqr.NewSystem(context.Background(), plant))}, nil))
	fmt.Println("a higher first threshold would help:", out.Gradient[0].W2 < 0)
	// Output: a higher first threshold would help: true
}
