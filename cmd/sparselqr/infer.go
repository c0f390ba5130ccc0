package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/goals"
	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

type inferCommand struct {
	Checkpoint string `arg:"" help:"A file, or an embedded name such as general, which serves any plant."`
	plantFlags
	goalFlags
	Layers *int `group:"Network" placeholder:"T" help:"Another depth than the trained one. The last adaptive layer repeats, until it has converged."`
	Refine bool `group:"Solver" help:"Go on from the network's gain with a solver."`
	methodFlags
	Tol     *float64 `group:"Solver" help:"Refine until the residual is at most this: with newton, unless --refine or --method is given."`
	MaxIter *int     `group:"Solver" help:"The most iterations of refinement."`
	outputFlags
}

func (*inferCommand) Help() string {
	return "PLANT may be a JSON Lines file, or - for standard input. Each line then gets one line of JSON at once, " +
		"and may give its own gamma. The goal is the checkpoint's; adaptive and metric layers also take the flags of another penalty.\n\n" +
		example("infer general springs:50 --gamma 0.1", "infer multiagent-fista-30 multiagent", "infer net.json today.mat --tol 1e-6 --out gain.mat")
}

// answerer is a network, and the refinement that follows it, if any.
type answerer struct {
	net *infer.Network
	// bound is the one term that the network runs for, or nil if it takes others.
	bound *sparsity.Term
	// goal is nil unless the flags ask for more than another γ.
	goal       *goalFlags
	method     solvers.Method
	refinement infer.Refinement
}

func (c *inferCommand) answerer(a *app) (*answerer, error) {
	model, err := await(a.ctx, a.loadModel, c.Checkpoint)
	if err != nil {
		return nil, err
	}
	if c.Refine && c.Method == nil {
		c.Method = new(unrolledMethod(model).Name())
	}
	warnings, err := c.readFiles(a)
	if a.doubt(warnings...); err != nil {
		return nil, err
	}
	n := &answerer{goal: c.otherGoal(model.Goal)}
	term, _ := model.Term() // Load has checked the model, but it may have no size
	if term == nil {
		term, _ = goals.Unsized(model.Goal)
	}
	if definition, _ := model.Definition(); !definition.Portable() {
		n.bound = term
	}
	options := infer.Options{Gamma: c.Gamma}
	var errs [5]error
	n.net, errs[0] = infer.NewContext(a.ctx, model)
	n.method, errs[1] = c.method(a)
	n.refinement.Residual, errs[2] = positive("--tol", c.Tol)
	n.refinement.MaxIter, errs[3] = positive("--max-iter", c.MaxIter)
	options.Layers, errs[4] = positive("--layers", c.Layers)
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	if n.net, err = n.net.With(options); err == nil && n.method != nil {
		err = solvers.Applies(n.method, term)
	}
	return n, err
}

// otherGoal returns the flags, with the trained penalty for what they leave out. It
// is nil unless they ask for more than another γ.
func (c *inferCommand) otherGoal(trained sparsity.Goal) *goalFlags {
	f := c.goalFlags
	if f.Ball != nil || f.Budget != nil {
		return &f
	}
	if f.Penalty == nil && f.Blocks == "" && f.Weights == "" && f.Mask == "" && !f.FreeDiagonal {
		return nil
	}
	f.Penalty, f.Gamma = cmp.Or(f.Penalty, new(string(cmp.Or(trained.Penalty, sparsity.L1)))), cmp.Or(f.Gamma, &trained.Gamma)
	f.FreeDiagonal = f.FreeDiagonal || trained.FreeDiagonal
	return &f
}

// networkFor returns the network under the flags' goal and the plant's own γ.
func (n *answerer) networkFor(at line) (*infer.Network, error) {
	var options infer.Options
	if n.bound == nil {
		options.Gamma = at.report.Gamma
	}
	if n.goal != nil {
		goal, err := n.goal.goal(at.problem, at.report.Names, "")
		if err != nil {
			return nil, err
		}
		options.Goal = &goal
	}
	if options == (infer.Options{}) {
		return n.net, nil
	}
	return n.net.With(options)
}

// inference is the network's answer to one plant.
type inference struct {
	design  *report.Design
	doubts  []string // about the input
	stopped bool     // the refinement ended early
	err     error
}

// doubtsAbout returns a plant's warnings, and one for a γ that it asks for in vain.
func (n *answerer) doubtsAbout(plant plants.Report) []string {
	if plant.Gamma == nil || n.bound == nil || n.bound.Is(sparsity.AnyPenalty) && *plant.Gamma == n.bound.Level() {
		return plant.Warnings
	}
	return append(slices.Clone(plant.Warnings), fmt.Sprintf(
		"the plant's own gamma, %g, is not used: the network was trained for %s; use solve --gamma %[1]g, or the network general", *plant.Gamma, report.Level(n.bound)))
}

// answer is safe for concurrent use.
func (n *answerer) answer(ctx context.Context, at line, progress func(solvers.Progress)) inference {
	out := inference{doubts: n.doubtsAbout(at.report)}
	var net *infer.Network
	var term *sparsity.Term
	if net, out.err = n.networkFor(at); out.err == nil {
		term, out.err = net.Term(at.problem)
	}
	if out.err != nil {
		return out
	}
	var result *solvers.Result
	if refinement := n.refinement; n.method != nil || refinement.Residual > 0 {
		refinement.Progress = progress
		result, out.err = net.RefineWith(ctx, at.problem, n.method, refinement)
	} else {
		result, out.err = net.GainContext(ctx, at.problem)
	}
	if out.err = at.report.Names.Explain(out.err); out.err == nil {
		out.design, out.stopped = report.Describe(result, term), unfinished(result)
		out.design.SetPlant(at.problem, &at.report)
		out.design.ID = at.report.ID
	}
	return out
}

func (c *inferCommand) Run(a *app) error {
	net, err := c.answerer(a)
	if err = cmp.Or(err, c.check(c.Checkpoint, c.Plant, c.Weights, c.Mask)); err != nil {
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
	only := line{1, list[0], reports[0]}
	if own := only.report.Gamma; own != nil && c.Gamma != nil && *own != *c.Gamma {
		a.doubt(fmt.Sprintf("the plant's own gamma, %g, is not used, since --gamma is given", *own))
		only.report.Gamma = nil
	}
	bar := a.progress("refining")
	out := net.answer(a.ctx, only, bar.iteration)
	bar.finish()
	if a.doubt(out.doubts...); out.err != nil {
		return out.err
	}
	out.design.Sampled = c.Sample != nil
	if err := a.deliver(out.design, c.outputFlags); err != nil || !out.stopped {
		return err
	}
	return errStopped
}
