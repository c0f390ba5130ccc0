package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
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

// answerer gives the design for a plant.
type answerer func(*lqr.Problem, func(solvers.Progress)) (*design, bool, error)

func (c *inferCommand) answerer(a *app) (answerer, error) {
	model, err := a.loadModel(c.Checkpoint)
	if err != nil {
		return nil, err
	}
	net, err := infer.New(model)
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
	return func(p *lqr.Problem, progress func(solvers.Progress)) (*design, bool, error) {
		var result *solvers.Result
		var err error
		if method != nil || tol > 0 {
			result, err = net.RefineWith(a.ctx, p, method, infer.Refinement{Residual: tol, MaxIter: maxIter, Progress: progress})
		} else {
			result, err = net.Gain(p)
		}
		if err != nil {
			return nil, false, err
		}
		return describeResult(result, term.Goal()), unfinished(result), nil
	}, cmp.Or(errMethod, errTol, errIter)
}

func (c *inferCommand) Run(a *app) error {
	answer, err := c.answerer(a)
	if err = cmp.Or(err, c.check(c.Checkpoint, c.Plant)); err != nil {
		return err
	}
	if c.Plant == "-" || hasExtension(c.Plant, ".jsonl") || hasExtension(c.Plant, ".ndjson") {
		return c.stream(a, answer)
	}
	list, reports, err := plants.ReadAll(c.Plant, c.options())
	if err != nil {
		return err
	}
	if len(list) > 1 {
		next := 0
		return c.serve(a, answer, func() (line, error) {
			if next++; next > len(list) {
				return line{}, io.EOF
			}
			return line{next, list[next-1]}, nil
		})
	}
	bar := a.progress("refining")
	d, stopped, err := answer(list[0], bar.iteration)
	bar.finish()
	if err != nil {
		return err
	}
	d.Plant = &reports[0]
	if err := a.deliver(d, list[0], c.outputFlags); err != nil || !stopped {
		return err
	}
	return errStopped
}

// line is a plant of a stream.
type line struct {
	number  int
	problem *lqr.Problem
}

func (c *inferCommand) stream(a *app, answer answerer) error {
	input := a.stdin
	if c.Plant != "-" {
		f, err := os.Open(c.Plant)
		if err != nil {
			return fmt.Errorf("cannot read the plants: %w", err)
		}
		defer func() { _ = f.Close() }()
		input = f
	}
	stream := plants.NewStream(interruptible(a.ctx, input), c.options())
	return c.serve(a, answer, func() (line, error) {
		p, _, err := stream.Next()
		return line{stream.Line(), p}, err
	})
}

// interruptible lets Ctrl-C end a read that is waiting for input.
func interruptible(ctx context.Context, r io.Reader) io.Reader {
	out, in := io.Pipe()
	context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(in, r)
		in.CloseWithError(err)
	}()
	return out
}

type errorLine struct {
	Error string `json:"error"`
	Line  int    `json:"line"`
}

func (e errorLine) print(w io.Writer) { fmt.Fprintln(w, e.Error) }

// serve writes one line of JSON for each plant, good or bad.
func (c *inferCommand) serve(a *app, answer answerer, next func() (line, error)) error {
	if c.Out != "" || c.Plot != "" {
		return usagef("--out and --plot take one plant; for several, redirect standard output")
	}
	var outcome error
	for bad := 0; a.ctx.Err() == nil; {
		at, err := next()
		var d *design
		var stopped bool
		switch {
		case err == nil:
			d, stopped, err = answer(at.problem, nil)
		case errors.As(err, new(*plants.LineError)):
		case errors.Is(err, io.EOF):
			return outcome
		default:
			if a.ctx.Err() != nil {
				return errStopped
			}
			return err
		}
		var result printable = d
		if err != nil {
			bad++
			result, outcome = errorLine{err.Error(), at.number}, fmt.Errorf("%d of the lines got an error in place of a gain; see the output", bad)
		} else if stopped {
			outcome = cmp.Or(outcome, errStopped)
		}
		if err := writeJSON(a.stdout, result); err != nil {
			return err
		}
	}
	return errStopped
}
