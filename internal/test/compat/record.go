package main

import (
	"context"
	"crypto/sha256"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/lqr"
)

// record is what the writer of a scenario's files knew about them.
type record struct {
	Dataset contents    `json:"dataset"`
	Others  []contents  `json:"other_datasets,omitempty"`
	Gains   [][]float64 `json:"gains"` // the network's, for each sample, row by row
}

// contents describes all of a dataset, without help from its file format.
type contents struct {
	Plant    string   `json:"plant"`
	Goal     string   `json:"goal"`
	Origin   string   `json:"origin"`
	Samples  []string `json:"samples"`
	Failures []string `json:"failures"`
}

func contentsOf(d *datasets.Dataset) contents {
	g := d.Goal
	c := contents{Plant: describePlant(d.Plant), Origin: d.Origin, Goal: fmt.Sprintf(
		"penalty %q, gamma %v, reweights %d, ball %q, budget %v, blocks %v by %v, free diagonal %t, weights %s",
		g.Penalty, g.Gamma, g.Reweights, g.Ball, g.Budget, g.Blocks.Rows, g.Blocks.Cols, g.FreeDiagonal, fingerprint(g.Weights))}
	for _, s := range d.Samples {
		c.Samples = append(c.Samples, fmt.Sprintf("%d: %s, label %s", s.Index, describePlant(s.Problem), fingerprint(s.Label)))
	}
	for _, f := range d.Failures {
		c.Failures = append(c.Failures, fmt.Sprintf("%d: %s", f.Index, f.Reason))
	}
	return c
}

func allContents(data []*datasets.Dataset) (all []contents) {
	for _, d := range data {
		all = append(all, contentsOf(d))
	}
	return all
}

// describePlant names the parts that format 2 added only where a plant has one, since
// the records of format 1 have none.
func describePlant(p *lqr.Problem) string {
	text := fmt.Sprintf("A %s, B %s, Q %s, R %s, Sx %s, blocks %v by %v",
		fingerprint(p.A), fingerprint(p.B), fingerprint(p.Q), fingerprint(p.R), fingerprint(p.Sx), p.InputBlocks, p.StateBlocks)
	if p.Dt != 0 || p.N != nil || p.E != nil || p.C != nil {
		text += fmt.Sprintf(", dt %v, N %s, E %s, C %s", p.Dt, fingerprint(p.N), fingerprint(p.E), fingerprint(p.C))
	}
	return text
}

// fingerprint changes with any bit of a matrix.
func fingerprint(m *mat.Dense) string {
	if m == nil {
		return "none"
	}
	rows, _ := m.Dims()
	sum := sha256.Sum256(fmt.Append(nil, rows, entries(m)))
	return fmt.Sprintf("%x", sum[:4])
}

func entries(m *mat.Dense) []float64 { return mat.DenseCopyOf(m).RawMatrix().Data }

// gains runs the network on each sample.
func (c scenario) gains(ctx context.Context, model *checkpoints.Model, data []*datasets.Dataset) (all [][]float64, err error) {
	for _, d := range data {
		for _, s := range d.Samples {
			k, err := c.gain(ctx, model, s.Problem)
			if err != nil {
				return nil, err
			}
			all = append(all, entries(k))
		}
	}
	return all, nil
}

func (c scenario) gain(ctx context.Context, model *checkpoints.Model, p *lqr.Problem) (*mat.Dense, error) {
	if c.settings.Layer != nil {
		return customGain(ctx, model, p)
	}
	net, err := infer.New(model)
	if err != nil {
		return nil, err
	}
	result, err := net.Gain(p)
	if err != nil {
		return nil, err
	}
	return result.K, nil
}

// customGain uses the graph, which alone can run a user's layer.
func customGain(ctx context.Context, model *checkpoints.Model, p *lqr.Problem) (*mat.Dense, error) {
	system, err := lqr.NewSystem(ctx, p)
	if err != nil {
		return nil, err
	}
	net, err := graph.New(model, graph.Settings{Layer: heavyBall, Loss: graph.Objective})
	if err != nil {
		return nil, err
	}
	out, err := net.Run(model.Layers, []*lqr.System{system}, nil)
	if err != nil {
		return nil, err
	}
	return out.Gains[0], nil
}
