// Power runs the paper's power-system experiment: noise on A's nonzeros, 100
// training and 10 test samples, γ = 1. It does so with the paper's labels, which
// are 500 ISTA iterations and far from converged, and with converged ones.
//
//	go run ./examples/power [FLAGS] [PLANT]
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/train"
)

var (
	depth = flag.Int("layers", 20, "the networks' depth")
	noise = flag.Float64("noise", 0, "the noise on A (default: the paper's 1 for a file, 0.1 for swing)")
	steps = flag.Int("steps", 0, "the most updates for each new layer")
	seeds = flag.Int("seeds", 1, "train this many times, and keep the best network by validation")
	only  = flag.String("only", "", "train only this architecture")
	paper = flag.Bool("paper", false, "use only the paper's labels")
	ctx   = context.Background()
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	flag.Parse()
	plant, sigma := must(plants.Load(cmp.Or(flag.Arg(0), "swing:8"))), cmp.Or(*noise, 1)
	if flag.NArg() == 0 {
		sigma = cmp.Or(*noise, 0.1)
	}
	data := must(train.Generate(ctx, plant, train.Sampling{Count: 100, Noise: sigma, Seed: 1}))
	test := must(train.Generate(ctx, plant, train.Sampling{Count: 10, Noise: sigma, Seed: 2}))
	fmt.Printf("%d training and %d test samples were solved\n", len(data.Samples), len(test.Samples))

	if !*paper {
		fmt.Println("NMSE against converged labels")
		compare(data, test, []int{400, 2000}, checkpoints.FISTA, checkpoints.Metric)
	}

	fmt.Println("NMSE against 500 ISTA iterations")
	for _, d := range []*train.Dataset{data, test} {
		for i, s := range d.Samples {
			d.Samples[i].Label = ista(500)(s.Problem)
		}
	}
	compare(data, test, []int{*depth, 100, 200, 300, 400}, checkpoints.ISTA, checkpoints.FISTA)
}

func ista(iterations int) func(*lqr.Problem) *mat.Dense {
	return func(p *lqr.Problem) *mat.Dense {
		return must(solvers.Solve(ctx, p, solvers.ISTA{}, solvers.Settings{MaxIter: iterations, Tol: 1e-12})).K
	}
}

func compare(data, test *train.Dataset, iterations []int, architectures ...checkpoints.Architecture) {
	row := func(name string, gain func(*lqr.Problem) *mat.Dense) {
		nmse := 0.0
		for _, s := range test.Samples {
			var miss mat.Dense
			miss.Sub(gain(s.Problem), s.Label)
			relative := miss.Norm(2) / s.Label.Norm(2)
			nmse += relative * relative / float64(len(test.Samples))
		}
		fmt.Printf("  %-24s %.2e\n", name, nmse)
	}
	for _, count := range iterations {
		row(fmt.Sprintf("ista, %d iterations", count), ista(count))
	}
	for _, architecture := range architectures {
		if *only != "" && *only != string(architecture) {
			continue
		}
		var best *checkpoints.Model
		for seed := range max(*seeds, 1) {
			model := must(train.Fit(ctx, data, train.Settings{Architecture: architecture, Layers: *depth, StageSteps: *steps, Seed: uint64(seed)}))
			if *seeds > 1 {
				fmt.Printf("    seed %d validates at %.2e\n", seed, model.Training.ValidationLoss)
			}
			if best == nil || model.Training.ValidationLoss < best.Training.ValidationLoss {
				best = model
			}
		}
		net := must(infer.New(best))
		row(fmt.Sprintf("dnn-%s, %d layers", architecture, *depth), func(p *lqr.Problem) *mat.Dense { return must(net.Gain(p)).K })
	}
}
