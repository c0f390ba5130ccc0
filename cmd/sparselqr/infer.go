package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/infer"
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
	margins    report.Detail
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
	if a.warnOfInput(warnings...); err != nil {
		return nil, err
	}
	n := &answerer{goal: c.otherGoal(model.Goal), margins: c.detail(report.NoMargins)}
	term, _ := model.Term() // Load has checked the model, but it may have no size
	if term == nil {
		term, _ = model.Goal.Unsized()
	}
	if !model.Portable() {
		n.bound = term
	}
	options := infer.Options{Gamma: c.Gamma, LQRCost: true}
	var errs [5]error
	n.net, errs[0] = infer.NewContext(a.ctx, model)
	n.method, errs[1] = c.method(a)
	n.refinement.Residual, errs[2] = positive("--tol", c.Tol)
	n.refinement.MaxIter, errs[3] = positive("--max-iter", c.MaxIter)
	options.Layers, errs[4] = depth(c.Layers, model.Start != nil)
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
func (n *answerer) networkFor(at listed) (*infer.Network, error) {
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

// answer is safe for concurrent use, with an app for each plant.
func (n *answerer) answer(a *app, at listed, progress func(solvers.Progress)) (*report.Design, error) {
	if own := at.report.Gamma; own != nil && n.bound != nil && !(n.bound.Is(sparsity.AnyPenalty) && *own == n.bound.Level()) {
		a.warnOfInput(fmt.Sprintf("the plant's own gamma, %g, is not used: the network was trained for %s; use solve --gamma %[1]g, or the network general",
			*own, report.Level(n.bound)))
	}
	net, err := n.networkFor(at)
	if err != nil {
		return nil, err
	}
	term, err := net.Term(at.problem)
	if err != nil {
		return nil, err
	}
	var result *solvers.Result
	if refinement := n.refinement; n.method != nil || refinement.Residual > 0 {
		refinement.Progress = progress
		result, err = net.RefineWith(a.ctx, at.problem, n.method, refinement)
	} else {
		result, err = net.GainContext(a.ctx, at.problem)
	}
	if err != nil {
		return nil, at.report.Names.Explain(err)
	}
	d := report.Describe(result, term)
	d.SetPlant(at.problem, &at.report, nil)
	d.ID = at.report.ID
	return d, a.addMargins(d, n.margins)
}

func (c *inferCommand) Run(a *app) error {
	net, err := c.answerer(a)
	if err = cmp.Or(err, c.check(c.Checkpoint, c.Plant, c.Weights, c.Mask)); err != nil {
		return err
	}
	source, err := c.source(a)
	if err != nil {
		return err
	}
	defer source.close()
	if source.only == nil {
		return c.answerList(a, net, source)
	}
	only := a.take(*source.only)
	if own := only.report.Gamma; own != nil && c.Gamma != nil && *own != *c.Gamma {
		a.warnOfInput(fmt.Sprintf("the plant's own gamma, %g, is not used, since --gamma is given", *own))
		only.report.Gamma = nil
	}
	bar := a.progress("refining")
	d, err := net.answer(a, only, bar.iteration)
	if bar.finish(); err != nil {
		return err
	}
	d.Sampled = c.Sample != nil
	return a.deliver(d, c.outputFlags)
}

// source is [plantFlags.open], except that JSON Lines are always a stream.
func (c *inferCommand) source(a *app) (*plantSource, error) {
	if !c.isJSONLines() {
		return c.open(a)
	}
	file, err := await(a.ctx, os.Open, c.Plant)
	if err != nil {
		return nil, fmt.Errorf("cannot read the plants: %w", err)
	}
	return c.streamOf(a, file), nil
}

// answerList answers in JSON, on all cores. A stream may end without a plant.
func (c *inferCommand) answerList(a *app, net *answerer, source *plantSource) error {
	if err := c.refuseList(""); err != nil {
		return err
	}
	bare := slices.Clone(source.reports)
	for i := range bare {
		bare[i].Warnings = nil // these go with each plant's own answer
	}
	a.warnOfInput(plants.CompareReports(bare)...)
	a.json, source.bareDesigns = true, true
	err := source.answerEach(a, runtime.GOMAXPROCS(0), func(a *app, at listed) (*report.Design, error) { return net.answer(a, at, nil) }, nil)
	if errors.Is(err, errNoPlants) {
		return nil
	}
	return err
}
