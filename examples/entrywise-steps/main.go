// Entrywise-steps trains a layer with a step for each entry of the gain, on a loss of its
// own, beside DNN-ISTA, which has one step for all.
//
//	go run ./examples/entrywise-steps [-steps 200]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/sparsity"
	"github.com/sparselqr/sparselqr/train"
)

// entrywise is K⁺ = shrink(K − S∘∇J, T), for matrices S and T.
var entrywise = arch.Architecture{
	Name:  "entrywise",
	Takes: sparsity.NormPenalty,
	Weights: []arch.Weight{
		{Name: "S", Shape: arch.PerEntry, Role: arch.Step, Start: 0.01},
		{Name: "T", Shape: arch.PerEntry, Role: arch.Threshold, Start: 1},
	},
	Step: func(l *arch.Layer) arch.Gain {
		return l.ShrinkEach(l.Sub(l.K(), l.Times(l.Matrix("S"), l.Gradient())), l.Matrix("T"))
	},
}

// inputError is the mean square error in the inputs, (K − K*)x, over states x with the
// covariance L of the LQR loop. Unlike the NMSE, it overlooks errors in gains on quiet states.
func inputError(covariance *mat.Dense) func(*mat.Dense, *lqr.Loop, *lqr.System, *mat.Dense) float64 {
	return func(gradient *mat.Dense, loop *lqr.Loop, _ *lqr.System, label *mat.Dense) float64 {
		var miss mat.Dense
		miss.Sub(loop.Gain(), label)
		gradient.Mul(&miss, covariance)
		miss.MulElem(&miss, gradient)
		gradient.Scale(2, gradient)
		return mat.Sum(&miss)
	}
}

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
	steps := flag.Int("steps", 200, "the most updates for each new layer")
	flag.Parse()
	check(arch.Register(entrywise))
	ctx, plant := context.Background(), must(plants.Load("multiagent"))
	var nominal lqr.Loop
	system := must(lqr.NewSystem(ctx, plant))
	check(nominal.Close(system, system.Gain()))

	data := must(train.Generate(ctx, plant, train.Sampling{Count: 100, Noise: 0.1}))
	settings := train.Settings{Architecture: checkpoints.ISTA, Layers: 3, StageSteps: *steps, LossFunc: inputError(nominal.Covariance())}
	plain := must(train.Fit(ctx, data, settings))
	settings.Architecture = "entrywise"
	model := must(train.Fit(ctx, data, settings))

	fmt.Printf("the input error on the plants held out: %.2e with a step for each entry, %.2e with one\n",
		model.Training.ValidationLoss, plain.Training.ValidationLoss)
	fmt.Printf("the first layer's steps for the first input: %.2g\n", must(model.Matrix(0, "S")).RawRowView(0))
}
