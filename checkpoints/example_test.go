package checkpoints_test

import (
	"fmt"
	"log"

	"github.com/sparselqr/sparselqr/checkpoints"
)

func ExampleLoad() {
	model, err := checkpoints.Load("multiagent-fista-30")
	if err != nil {
		log.Fatal(err)
	}
	inputs, states := model.Plant.Dims()
	fmt.Printf("%d %s layers for %d×%d gains\n", len(model.Layers), model.Architecture, inputs, states)
	// Output: 30 fista layers for 10×15 gains
}
