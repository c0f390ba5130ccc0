package arch

import "github.com/sparselqr/sparselqr/sparsity"

// fista is DNN-FISTA: w3·S + (1 − w3)·K, where S is the step of DNN-ISTA.
var fista = Architecture{
	Name:  "fista",
	Takes: sparsity.NormPenalty,
	Weights: []Weight{
		{Name: "w1", Meaning: "step", Role: Step, Start: classicalStep},
		{Name: "w2", Meaning: "threshold", Role: Threshold, Start: 1},
		{Name: "w3", Meaning: "mix", Start: 1},
	},
	Step: func(l *Layer) Gain {
		shrunk := proximalGradient(l)
		if l.Last { // mixing would fill in the zeros
			return shrunk
		}
		return l.Mix(shrunk, l.K(), l.Weight("w3"))
	},
}
