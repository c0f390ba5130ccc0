// Learning sets networks with a learned start beside those without, on unseen plants of a family.
//
//	go run ./bench/learning multiagent
//	go run ./bench/learning -far 50000 -networks learned:0,learned:fista:3 multiagent
//	go run ./bench/learning platoon
//	go run ./bench/learning -gamma 16.4 -tests 100 -loss gap -steps 10 -networks learned:0,learned:adaptive:10,general two_area.jsonl
//
// A list of plants stands for their convex combinations. A network is START:ARCH:LAYERS, learned:0, or
// an embedded name. The gap is (F − F*)/(F₀ − F*), where F₀ is the objective of the LQR gain.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

var (
	samples  = flag.Int("samples", 1000, "the plants to train on")
	tests    = flag.Int("tests", 200, "the unseen plants")
	seed     = flag.Uint64("seed", 3, "that of the unseen plants; training's is 1")
	gamma    = flag.Float64("gamma", 1, "for a list of plants")
	loss     = flag.String("loss", "nmse", "what training minimises")
	steps    = flag.Int("steps", 200, "the most updates for each new layer")
	far      = flag.Int("far", 0, "how many plants far from the family each network also runs on")
	noPoles  = flag.Bool("skip-poles", false, "let the networks prove stability without computing the poles")
	networks = flag.String("networks", "learned:0,learned:fista:3,lqr:fista:3,learned:adaptive:3,lqr:adaptive:3", "those to compare")
)

func main() {
	flag.Parse()
	if err := run(context.Background(), cmp.Or(flag.Arg(0), "multiagent")); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, name string) (err error) {
	var f *family
	switch name {
	case "multiagent":
		f, err = multiagent()
	case "platoon":
		f, err = platoon(ctx)
	default:
		f, err = blends(ctx, name, *gamma)
	}
	if err != nil {
		return err
	}
	data, errData := f.samples(ctx, *samples, 1)
	unseen, errUnseen := f.samples(ctx, *tests, *seed)
	nominal, errNominal := datasets.Label(ctx, f.nominal, nil, sparsity.Goal{Gamma: f.gamma})
	if err := cmp.Or(errData, errUnseen, errNominal); err != nil {
		return err
	}
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "γ = %.3g, %d + %d plants\tNMSE\tmean gap\tmedian gap\tnonzeros\tunstable\twarned\tµs\n", f.gamma, len(data.Samples), len(unseen.Samples))
	newton := func(start *mat.Dense) method {
		return func(p *lqr.Problem) (*solvers.Result, error) {
			return solvers.Solve(ctx, p, solvers.Newton{}, solvers.Settings{Goal: data.Goal, Init: start})
		}
	}
	names := []string{"Newton", "Newton from nominal", "nominal"}
	methods := []method{newton(nil), func(p *lqr.Problem) (*solvers.Result, error) {
		if result, err := newton(nominal)(p); err == nil {
			return result, nil
		}
		return newton(nil)(p) // the nominal gain is unstable
	}, func(*lqr.Problem) (*solvers.Result, error) {
		return &solvers.Result{Design: solvers.Design{K: nominal}}, nil
	}}
	for name := range strings.SplitSeq(*networks, ",") {
		net, err := network(ctx, name, data)
		if err != nil {
			return err
		}
		if *far > 0 {
			fmt.Printf("%s: %s\n", name, goFar(net.Gain, f.nominal, *far))
		}
		names, methods = append(names, name), append(methods, net.Gain)
	}
	for i, m := range methods {
		row, err := score(ctx, m, unseen)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s\t%s\n", names[i], row)
	}
	return w.Flush()
}

// network trains or loads the one of that name.
func network(ctx context.Context, name string, data *datasets.Dataset) (*infer.Network, error) {
	var model *checkpoints.Model
	var err error
	if fields := strings.Split(name, ":"); len(fields) == 1 {
		model, err = checkpoints.Load(name)
	} else {
		s := fitting.Settings{Start: fitting.Start(fields[0]), Layers: checkpoints.NoLayers, Loss: graph.Loss(*loss), StageSteps: *steps}
		if len(fields) > 2 {
			s.Architecture = checkpoints.Architecture(fields[1])
			if s.Layers, err = strconv.Atoi(fields[2]); err != nil {
				return nil, err
			}
		}
		model, err = fitting.Fit(ctx, data, s)
	}
	if err != nil {
		return nil, err
	}
	net, err := infer.New(model)
	if err != nil {
		return nil, err
	}
	return net.With(infer.Options{Gamma: &data.Goal.Gamma, SkipPoles: *noPoles})
}

type method func(*lqr.Problem) (*solvers.Result, error)

// score returns a row of the table. A plant's time is the least of several runs, if they are brief.
func score(ctx context.Context, m method, data *datasets.Dataset) (string, error) {
	const timings, brief = 5, 10 * time.Millisecond
	term, err := solvers.TermFor(data.Plant, data.Goal)
	if err != nil {
		return "", err
	}
	var nmse, nonzeros, seconds float64
	var gaps []float64
	warned := 0
	for _, s := range data.Samples {
		result, err := m(s.Problem)
		system, errSystem := lqr.NewSystem(ctx, s.Problem)
		if err := cmp.Or(err, errSystem); err != nil {
			return "", err
		}
		least := result.Elapsed
		for i := 1; i < timings && least < brief; i++ {
			if again, err := m(s.Problem); err == nil {
				least = min(least, again.Elapsed)
			}
		}
		objective := func(k *mat.Dense) float64 {
			var loop lqr.Loop
			_ = loop.Close(system, k) // an unstable gain costs infinitely much
			return term.Objective(loop.Cost(), k)
		}
		if best, got := objective(s.Label), objective(result.K); !math.IsInf(got, 1) {
			gaps = append(gaps, max(got-best, 0)/(objective(system.Gain())-best))
		}
		nmse += datasets.SquaredError(result.K, s.Label, system)
		nonzeros, seconds, warned = nonzeros+float64(sparsity.Nonzeros(result.K)), seconds+least.Seconds(), warned+min(len(result.Warnings), 1)
	}
	slices.Sort(gaps)
	count, median := float64(len(data.Samples)), math.NaN()
	if len(gaps) > 0 {
		median = gaps[len(gaps)/2]
	}
	return fmt.Sprintf("%.1e\t%.1e\t%.1e\t%.1f\t%d\t%d\t%.0f", nmse/count, stat.Mean(gaps, nil), median, nonzeros/count, len(data.Samples)-len(gaps), warned, 1e6*seconds/count), nil
}
