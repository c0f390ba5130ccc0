package main

import (
	"context"
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/sparsity"
)

// family is a nominal plant with a goal, and a way to draw others.
type family struct {
	nominal *lqr.Problem
	gamma   float64
	// Either draw is set, or the plants have this noise on A.
	draw  func(*rand.Rand) *lqr.Problem
	noise float64
}

func (f *family) samples(ctx context.Context, count int, seed uint64) (*datasets.Dataset, error) {
	s, rng := datasets.Sampling{Count: count, Noise: f.noise, Seed: seed, Goal: sparsity.Goal{Gamma: f.gamma}}, rand.New(rand.NewPCG(seed, 0))
	for f.draw != nil && len(s.Plants) < count {
		s.Plants = append(s.Plants, f.draw(rng))
	}
	return datasets.Generate(ctx, f.nominal, s)
}

func multiagent() (*family, error) {
	p, err := plants.Load("multiagent")
	return &family{nominal: p, gamma: 1, noise: 0.1}, err
}

// platoon has five trucks, each of 20 to 40 t with a lag of 0.3 to 0.6 s. Its penalty at the
// nominal LQR gain is a twentieth of the cost.
func platoon(ctx context.Context) (*family, error) {
	const drag, penaltyShare = 0.16, 0.05
	list, _, err := plants.ReadAllContext(ctx, "platoon:5", plants.Options{})
	if err != nil {
		return nil, err
	}
	trucks := func(share func() float64) *lqr.Problem {
		p := parts.Clone(list[0])
		for i := range p.InputBlocks {
			speed, force, mass, lag := 3*i+1, 3*i+2, 20+20*share(), 0.3+0.3*share()
			p.A.Set(speed, speed, -drag/mass)
			p.A.Set(speed, force, 1/mass)
			p.A.Set(force, force, -1/lag)
			p.B.Set(force, i, 1/lag)
		}
		return p
	}
	f := &family{nominal: trucks(func() float64 { return 0.5 }), draw: func(rng *rand.Rand) *lqr.Problem { return trucks(rng.Float64) }}
	system, err := lqr.NewSystem(ctx, f.nominal)
	if err != nil {
		return nil, err
	}
	f.gamma = penaltyShare * system.Cost() / floats.Norm(system.Gain().RawMatrix().Data, 1)
	return f, nil
}

// blends are the convex combinations of the A and B of a list of plants, drawn uniformly.
func blends(ctx context.Context, path string, gamma float64) (*family, error) {
	list, _, err := plants.ReadAllContext(ctx, path, plants.Options{})
	if err != nil {
		return nil, err
	}
	for _, p := range list {
		if !parts.Alike(p, list[0]) {
			return nil, errors.New("the plants differ in size; give a list of one size")
		}
	}
	blend := func(weight func() float64) *lqr.Problem {
		p, total := parts.Clone(list[0]), 0.0
		for _, corner := range list {
			w := weight()
			total += w
			towards := func(x, to *mat.Dense) {
				x.Apply(func(i, j int, v float64) float64 { return v + w/total*(to.At(i, j)-v) }, x)
			}
			towards(p.A, corner.A)
			towards(p.B, corner.B)
		}
		return p
	}
	return &family{nominal: blend(func() float64 { return 1 }), gamma: gamma, draw: func(rng *rand.Rand) *lqr.Problem { return blend(rng.ExpFloat64) }}, nil
}
