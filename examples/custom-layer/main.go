// Custom-layer defines a layer with five weights and a memory. It trains, saves,
// loads, runs and scores it as it would a built-in one, beside DNN-ISTA.
//
//	go run ./examples/custom-layer [-steps 200]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/sparsity"
	"github.com/sparselqr/sparselqr/train"
)

// heavyBall adds to the step of ISTA a velocity V, which remembers earlier moves,
// and a share of the change in the gradient, which damps it:
//
//	V  = (K − Previous) + memory·V
//	K⁺ = shrink(K + momentum·V − step·(∇J + damping·(∇J − last ∇J)), threshold)
//
// The three new weights start at zero, so that training starts from ISTA.
var heavyBall = arch.Architecture{
	Name:  "heavy-ball",
	Takes: sparsity.NormPenalty,
	Weights: []arch.Weight{
		{Name: "step", Role: arch.Step, Start: 0.01},
		{Name: "threshold", Role: arch.Threshold, Start: 1},
		{Name: "momentum"},
		{Name: "memory", Min: -1, Max: 1},
		{Name: "damping", Min: -1, Max: 1},
	},
	States: []string{"velocity", "gradient"},
	Step: func(l *arch.Layer) arch.Gain {
		velocity := l.AddScaled(l.Sub(l.K(), l.Previous()), l.Weight("memory"), l.Carried("velocity"))
		gradient := l.Gradient()
		l.Carry("velocity", velocity)
		l.Carry("gradient", gradient)
		if !l.First {
			gradient = l.AddScaled(gradient, l.Weight("damping"), l.Sub(gradient, l.Carried("gradient")))
		}
		ahead := l.AddScaled(l.K(), l.Weight("momentum"), velocity)
		return l.Shrink(l.Descend(ahead, gradient, l.Weight("step")), l.Weight("threshold"))
	},
}

var (
	steps   = flag.Int("steps", 200, "the most updates for each new layer")
	samples = flag.Int("samples", 200, "the number of plants to train on")
	tests   = flag.Int("tests", 20, "the number of unseen plants")
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func main() {
	flag.Parse()
	check(arch.Register(heavyBall))
	ctx := context.Background()
	plant := must(plants.Load("multiagent"))
	data := must(train.Generate(ctx, plant, train.Sampling{Count: *samples, Noise: 0.1}))
	custom := must(train.Fit(ctx, data, train.Settings{Architecture: "heavy-ball", Layers: 8, StageSteps: *steps}))
	plain := must(train.Fit(ctx, data, train.Settings{Architecture: checkpoints.ISTA, Layers: 8, StageSteps: *steps}))

	// Any program that registers the same layer can load the file. One that has
	// another layer under the name, or none, gets an error.
	dir := must(os.MkdirTemp("", "custom-layer"))
	path := filepath.Join(dir, "heavy-ball.json")
	check(checkpoints.Save(path, custom))
	loaded := must(checkpoints.Load(path))
	check(os.RemoveAll(dir))
	fmt.Printf("the last layer's weights: %.3g\n", loaded.Table()[7])

	unseen := must(train.Generate(ctx, plant, train.Sampling{Count: *tests, Noise: 0.1, Seed: 1}))
	fmt.Printf("NMSE on unseen plants: heavy ball %.2e, DNN-ISTA %.2e\n",
		must(train.Evaluate(ctx, loaded, unseen, nil)).Network.NMSE, must(train.Evaluate(ctx, plain, unseen, nil)).Network.NMSE)

	gain := must(must(infer.New(loaded)).Gain(unseen.Samples[0].Problem))
	fmt.Printf("%s gives one of them a gain with %d nonzeros and the cost %.4f\n", gain.Method, gain.Nonzeros, gain.Cost)
}
