// Custom-layer trains a layer with heavy-ball momentum, beside DNN-ISTA.
package main

import (
	"context"
	"fmt"
	"log"

	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/train"
)

// heavyBall is shrink(K + (w3 − 1)(K − Previous) − w1∇J(K), w2). Training
// starts w3 at 1, which is no momentum.
func heavyBall(in layers.Input) (*G.Node, error) {
	b, ahead := in.Ops, in.K
	if in.Previous != nil {
		ahead = b.Mix(in.K, in.Previous, in.W3)
	}
	return b.Shrink(in.Term, b.Descend(ahead, b.Gradient(in.K), in.W1), in.W2), nil
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx := context.Background()
	plant := must(plants.Load("multiagent"))
	data := must(train.Generate(ctx, plant, train.Sampling{Count: 200, Noise: 0.1}))
	custom := must(train.Fit(ctx, data, train.Settings{Layer: heavyBall, Layers: 8}))
	plain := must(train.Fit(ctx, data, train.Settings{Architecture: checkpoints.ISTA, Layers: 8}))
	fmt.Printf("validation NMSE: heavy ball %.2e, DNN-ISTA %.2e\n", custom.Training.ValidationLoss, plain.Training.ValidationLoss)

	// A custom layer is code, so the graph runs it, in place of package infer.
	net := must(graph.New(custom, graph.Settings{Layer: heavyBall, Loss: graph.Objective}))
	out := must(net.Run(custom.Layers, []*lqr.System{must(lqr.NewSystem(ctx, plant))}, nil))
	fmt.Printf("on the nominal plant its objective is %.4f times the LQR cost\n", out.Loss)
}
