package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

type inferCommand struct {
	Checkpoint string `arg:"" help:"A file, or an embedded name such as multiagent-fista-30."`
	plantFlags
	Refine bool `group:"Solver" help:"Go on from the network's gain with a solver."`
	methodFlags
	Tol     *float64 `group:"Solver" help:"Refine until the residual is at most this: with newton, unless --refine or --method is given."`
	MaxIter *int     `group:"Solver" help:"The most iterations of refinement."`
	outputFlags
}

func (*inferCommand) Help() string {
	return "PLANT may be a JSON Lines file, or - for standard input. Each line then gets one line of JSON at once.\n\n" +
		example("infer multiagent-fista-30 multiagent", "infer net.json today.mat --tol 1e-6 --out gain.mat")
}

// answerer is a network, and the refinement that follows it, if any.
type answerer struct {
	net        *infer.Network
	term       *sparsity.Term
	method     solvers.Method
	refinement infer.Refinement
}

func (c *inferCommand) answerer(a *app) (*answerer, error) {
	model, err := await(a.ctx, a.loadModel, c.Checkpoint)
	if err != nil {
		return nil, err
	}
	net, err := infer.NewContext(a.ctx, model)
	if err != nil {
		return nil, err
	}
	if c.Refine && c.Method == nil {
		c.Method = new(unrolledMethod(model).Name())
	}
	method, errMethod := c.method(a)
	tol, errTol := positive("--tol", c.Tol)
	maxIter, errIter := positive("--max-iter", c.MaxIter)
	term, _ := model.Term() // infer.New has checked it
	if method != nil {
		errMethod = solvers.Applies(method, term)
	}
	return &answerer{net, term, method, infer.Refinement{Residual: tol, MaxIter: maxIter}}, cmp.Or(errMethod, errTol, errIter)
}

// answer returns the design for a plant, and whether its refinement stopped early.
func (n *answerer) answer(ctx context.Context, at line, progress func(solvers.Progress)) (d *report.Design, stopped bool, err error) {
	var result *solvers.Result
	if refinement := n.refinement; n.method != nil || refinement.Residual > 0 {
		refinement.Progress = progress
		result, err = n.net.RefineWith(ctx, at.problem, n.method, refinement)
	} else {
		result, err = n.net.GainContext(ctx, at.problem)
	}
	if err != nil {
		return nil, false, err
	}
	d = report.Describe(result, n.term)
	d.SetPlant(at.problem, &at.report)
	d.ID = at.report.ID
	return d, unfinished(result), nil
}

// doubtsAbout returns a plant's warnings, and one for a γ that it asks for in vain.
func (n *answerer) doubtsAbout(plant plants.Report) []string {
	if plant.Gamma == nil || n.term.Is(sparsity.AnyPenalty) && *plant.Gamma == n.term.Level() {
		return plant.Warnings
	}
	return append(slices.Clone(plant.Warnings), fmt.Sprintf(
		"the plant's own gamma, %g, is not used: the network was trained for %s; use solve --gamma %[1]g, or train a network for it", *plant.Gamma, report.Level(n.term)))
}

func (c *inferCommand) Run(a *app) error {
	net, err := c.answerer(a)
	if err = cmp.Or(err, c.check(c.Checkpoint, c.Plant)); err != nil {
		return err
	}
	if c.Plant == "-" || hasExtension(c.Plant, ".jsonl") || hasExtension(c.Plant, ".ndjson") {
		return c.stream(a, net)
	}
	list, reports, err := plants.ReadAllContext(a.ctx, c.Plant, c.options())
	if err != nil {
		return err
	}
	if len(list) > 1 {
		return c.list(a, net, list, reports)
	}
	a.doubt(net.doubtsAbout(reports[0])...)
	bar := a.progress("refining")
	d, stopped, err := net.answer(a.ctx, line{1, list[0], reports[0]}, bar.iteration)
	bar.finish()
	if err != nil {
		return err
	}
	var system lqr.System
	if c.Plot != "" { // the network keeps its own system to itself
		_ = system.Reset(context.WithoutCancel(a.ctx), list[0]) // the plant has passed, and Ctrl-C is no bar
	}
	if err := a.deliver(d, &system, c.outputFlags); err != nil || !stopped {
		return err
	}
	return errStopped
}
