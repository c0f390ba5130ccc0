package layers_test

import (
	"context"
	"fmt"
	"log"

	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/train"
)

// A layer of your own may build on the others, and on gorgonia's operations.
// This one takes an ISTA step of twice the length.
func ExampleLayer() {
	doubled := func(in layers.Input) (*G.Node, error) {
		in.W1 = G.Must(G.Mul(in.W1, G.NewConstant(2.0)))
		return layers.ISTA(in)
	}
	plant, err := plants.Load("multiagent")
	if err != nil {
		log.Fatal(err)
	}
	data, err := train.Generate(context.Background(), plant, train.Sampling{Count: 20, Noise: 0.1})
	if err != nil {
		log.Fatal(err)
	}
	model, err := train.Fit(context.Background(), data, train.Settings{Layer: doubled, Layers: 3, StageSteps: 50})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Architecture, model.Training.ValidationLoss < 0.05)
	// Output: custom true
}
