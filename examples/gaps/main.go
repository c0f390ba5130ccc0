// Gaps scores the network "general", and the same layers without training, on plants
// of your choice. The gap is (F − F*)/(F(K₀) − F*), where K₀ is the LQR gain, and F* the
// least objective that Newton or any of the networks found.
//
//	go run ./examples/gaps [-limit 20s] [-cache FILE] PLANT...
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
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

var (
	limit = flag.Duration("limit", 20*time.Second, "the most time for Newton on one plant")
	cache = flag.String("cache", "", "a JSON file that keeps Newton's objectives between runs")
)

// rival is a network at one depth, with its gaps so far.
type rival struct {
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
	rivals, err := networks()
	if err != nil {
		return err
	}
	newton := map[string]float64{}
	if text, err := os.ReadFile(*cache); err == nil {
		if err := json.Unmarshal(text, &newton); err != nil {
			return err
		}
	}
	for _, name := range flag.Args() {
		for _, share := range []float64{0.05, 0.5} {
			if err := score(ctx, name, share, rivals, newton); err != nil {
				fmt.Println(name, "is left out:", err)
			}
		}
	}
	if len(rivals[0].gaps) == 0 {
		return errors.New("no plant was scored; give files or built-in names")
	}
	for _, r := range rivals {
		slices.Sort(r.gaps)
		fmt.Printf("%-13s median %.1e, upper quartile %.1e, worst %.1e, of %d\n", r.name,
			stat.Quantile(0.5, stat.Empirical, r.gaps, nil), stat.Quantile(0.75, stat.Empirical, r.gaps, nil), slices.Max(r.gaps), len(r.gaps))
	}
	text, err := json.Marshal(newton)
	if err != nil || *cache == "" {
		return err
	}
	return os.WriteFile(*cache, text, 0o600)
}

func networks() (rivals []*rival, err error) {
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
			rivals = append(rivals, &rival{name: fmt.Sprint([]string{"general ", "untrained "}[i], layers), net: net})
		}
	}
	return rivals, nil
}

// score takes γ as that share of J(K₀)/‖K₀‖₁.
func score(ctx context.Context, name string, share float64, rivals []*rival, newton map[string]float64) error {
	p, err := plants.Load(name)
	if err != nil {
		return err
	}
	system, err := lqr.NewSystem(ctx, p)
	if err != nil {
		return err
	}
	gamma, key := share*system.Cost()/floats.Norm(system.Gain().RawMatrix().Data, 1), fmt.Sprint(name, " ", share)
	if _, known := newton[key]; !known {
		limited, cancel := context.WithTimeout(ctx, *limit)
		defer cancel()
		result, err := solvers.SolveSystem(limited, system, solvers.Newton{}, solvers.Settings{Goal: sparsity.Goal{Gamma: gamma}})
		if err != nil {
			return err
		}
		if newton[key] = result.Objective; result.Status != solvers.Converged {
			fmt.Printf("%s: Newton ended as %s\n", key, result.Status)
		}
	}
	var objectives []float64
	for _, r := range rivals {
		net, err := r.net.With(infer.Options{Gamma: &gamma})
		if err != nil {
			return err
		}
		result, err := net.Gain(p)
		if err != nil {
			return err
		}
		objectives = append(objectives, result.Objective)
	}
	best := math.Min(newton[key], slices.Min(objectives))
	fmt.Print(key, ":")
	for i, r := range rivals {
		gap := (objectives[i] - best) / ((1+share)*system.Cost() - best)
		r.gaps = append(r.gaps, gap)
		fmt.Printf(" %.1e", gap)
	}
	fmt.Println()
	return nil
}
