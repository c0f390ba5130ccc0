// Gaps scores the network "general", and the same layers without training, on plants
// of your choice. The gap is (F − F*)/(F(K₀) − F*), where K₀ is the LQR gain, and F* the
// least objective that Newton or any of the networks found.
//
//	go run ./examples/gaps [-limit 20s] PLANT...
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

var limit = flag.Duration("limit", 20*time.Second, "the most time for Newton on one plant")

// candidate is a network at one depth, with its gaps so far.
type candidate struct {
	name string
	net  *infer.Network
	gaps []float64
}

func main() {
	flag.Parse()
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	candidates, err := networks()
	if err != nil {
		return err
	}
	for _, name := range flag.Args() {
		for _, share := range []float64{0.05, 0.5} {
			if err := score(ctx, name, share, candidates); err != nil {
				fmt.Println(name, "is left out:", err)
			}
		}
	}
	if len(candidates[0].gaps) == 0 {
		return errors.New("no plant was scored; give files or built-in names")
	}
	for _, c := range candidates {
		slices.Sort(c.gaps)
		fmt.Printf("%-13s median %.1e, upper quartile %.1e, worst %.1e, of %d\n", c.name,
			stat.Quantile(0.5, stat.Empirical, c.gaps, nil), stat.Quantile(0.75, stat.Empirical, c.gaps, nil), slices.Max(c.gaps), len(c.gaps))
	}
	return nil
}

func networks() (candidates []*candidate, err error) {
	general, errGeneral := checkpoints.Load("general")
	untrained, errUntrained := checkpoints.Untrained(nil, checkpoints.Adaptive, sparsity.Goal{}, 1)
	if err := errors.Join(errGeneral, errUntrained); err != nil {
		return nil, err
	}
	for _, layers := range []int{10, 20} {
		for i, model := range []*checkpoints.Model{general, untrained} {
			net, err := infer.New(model)
			if err == nil {
				net, err = net.With(infer.Options{Layers: layers})
			}
			if err != nil {
				return nil, err
			}
			candidates = append(candidates, &candidate{name: fmt.Sprint([]string{"general ", "untrained "}[i], layers), net: net})
		}
	}
	return candidates, nil
}

// score takes γ as that share of J(K₀)/‖K₀‖₁.
func score(ctx context.Context, name string, share float64, candidates []*candidate) error {
	p, err := plants.Load(name)
	if err != nil {
		return err
	}
	system, err := lqr.NewSystem(ctx, p)
	if err != nil {
		return err
	}
	gamma, key := share*system.Cost()/floats.Norm(system.Gain().RawMatrix().Data, 1), fmt.Sprint(name, " ", share)
	limited, cancel := context.WithTimeout(ctx, *limit)
	defer cancel()
	newton, err := solvers.SolveSystem(limited, system, solvers.Newton{}, solvers.Settings{Goal: sparsity.Goal{Gamma: gamma}})
	if err != nil {
		return err
	}
	if newton.Status != solvers.Converged {
		fmt.Printf("%s: Newton ended as %s\n", key, newton.Status)
	}
	var objectives []float64
	for _, c := range candidates {
		net, err := c.net.With(infer.Options{Gamma: &gamma})
		if err != nil {
			return err
		}
		result, err := net.Gain(p)
		if err != nil {
			return err
		}
		objectives = append(objectives, result.Objective)
	}
	best := min(newton.Objective, slices.Min(objectives))
	fmt.Print(key, ":")
	for i, c := range candidates {
		gap := (objectives[i] - best) / ((1+share)*system.Cost() - best)
		c.gaps = append(c.gaps, gap)
		fmt.Printf(" %.1e", gap)
	}
	fmt.Println()
	return nil
}
