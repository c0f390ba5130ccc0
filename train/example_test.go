package train_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/train"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	ctx := context.Background()
	plant := must(plants.Load("multiagent"))
	data := must(train.Generate(ctx, plant, train.Sampling{Count: 40, Noise: 0.1}))
	model := must(train.Fit(ctx, data, train.Settings{Layers: 3, StageSteps: 50}))

	unseen := must(train.Generate(ctx, plant, train.Sampling{Count: 10, Noise: 0.1, Seed: 1}))
	scores := must(train.Evaluate(ctx, model, unseen, nil))
	fmt.Println("better than ISTA at equal work:", scores.Network.NMSE < scores.EqualSolves[0].NMSE)
	// Output: better than ISTA at equal work: true
}
