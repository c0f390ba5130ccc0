// Platoon trains adaptive layers on 5 trucks, and runs them on 20 at other γ.
//
//	go run ./examples/platoon [-steps 60]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

var (
	steps = flag.Int("steps", 60, "the most updates for each layer")
	seen  = flag.Int("samples", 200, "the platoons of 5 to train on")
	tests = flag.Int("tests", 10, "the platoons of 20 at each γ")
)

const (
	mass = 15e3 // kg
	drag = 150  // N for each m/s, at cruising speed
	lag  = 0.5  // s, of the drive train

	// The errors that count alike in the cost.
	gapError, speedError, force = 1.0, 0.5, 5e3 // m, m/s and N

	trainedGamma = 1.0
	spread       = 0.1 // of each truck's coefficients
)

// platoon returns a column of trucks. Each has three states: the error in its gap to
// the one ahead, that in its speed, and its drive force. Its input is the force asked for.
func platoon(trucks int, gamma float64) (*lqr.Problem, sparsity.Goal) {
	n, scales := 3*trucks, []float64{gapError, speedError, force}
	p := &lqr.Problem{
		A: mat.NewDense(n, n, nil), B: mat.NewDense(n, trucks, nil),
		Q: mat.NewDense(n, n, nil), R: mat.NewDense(trucks, trucks, nil), Sx: mat.NewDense(n, n, nil),
		InputBlocks: slices.Repeat([]int{1}, trucks), StateBlocks: slices.Repeat([]int{3}, trucks),
	}
	for i := range trucks {
		gap, speed, drive := 3*i, 3*i+1, 3*i+2
		if p.A.Set(gap, speed, -1); i > 0 {
			p.A.Set(gap, speed-3, 1)
		}
		p.A.Set(speed, speed, -drag/mass)
		p.A.Set(speed, drive, 1/mass)
		p.A.Set(drive, drive, -1/lag)
		p.B.Set(drive, i, 1/lag)
		p.Q.Set(gap, gap, 1/(gapError*gapError))
		p.Q.Set(speed, speed, 1/(speedError*speedError))
		p.R.Set(i, i, 1/(force*force))
		for j, scale := range scales {
			p.Sx.Set(gap+j, gap+j, scale*scale)
		}
	}
	// A gain's entries are in N/m, N·s/m and N/N. Measured in those errors, all count alike.
	weights := mat.NewDense(trucks, n, nil)
	weights.Apply(func(_, j int, _ float64) float64 { return scales[j%3] / force }, weights)
	return p, sparsity.Goal{Gamma: gamma, Weights: weights}
}

func samples(ctx context.Context, trucks int, gamma float64, count int) (*datasets.Dataset, error) {
	p, goal := platoon(trucks, gamma)
	return datasets.Generate(ctx, p, datasets.Sampling{Count: count, Noise: spread, NoiseB: spread, Relative: true, Goal: goal})
}

func main() {
	flag.Parse()
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	small, err := samples(ctx, 5, trainedGamma, *seen)
	if err != nil {
		return err
	}
	trained, errTrained := fitting.Fit(ctx, small, fitting.Settings{Architecture: checkpoints.Adaptive, StageSteps: *steps})
	untrained, errUntrained := checkpoints.Untrained(nil, checkpoints.Adaptive, sparsity.Goal{}, 10)
	general, errGeneral := checkpoints.Load("general")
	if err := errors.Join(errTrained, errUntrained, errGeneral); err != nil {
		return err
	}
	for _, gamma := range []float64{0.25, 0.5, 2.5} {
		large, err := samples(ctx, 20, gamma, *tests)
		if err != nil {
			return err
		}
		fmt.Printf("10 layers on 20 trucks at γ = %g\n", gamma)
		err = errors.Join(
			score(ctx, fmt.Sprintf("trained on 5 at γ = %g", trainedGamma), trained, large),
			score(ctx, "general", general, large),
			score(ctx, "untrained", untrained, large))
		if err != nil {
			return err
		}
	}
	return nil
}

func score(ctx context.Context, name string, model *checkpoints.Model, data *datasets.Dataset) error {
	net, err := infer.New(model)
	if err == nil {
		net, err = net.With(infer.Options{Goal: &data.Goal})
	}
	if err != nil {
		return err
	}
	var nmse, blocks float64
	for _, sample := range data.Samples {
		result, errGain := net.Gain(sample.Problem)
		system, errSystem := lqr.NewSystem(ctx, sample.Problem)
		if err := errors.Join(errGain, errSystem); err != nil {
			return err
		}
		nmse, blocks = nmse+datasets.SquaredError(result.K, sample.Label, system), blocks+float64(result.Blocks)
	}
	count := float64(len(data.Samples))
	fmt.Printf("  %-22s NMSE %.1e, with %.0f of 400 blocks\n", name, nmse/count, blocks/count)
	return nil
}
