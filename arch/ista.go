package arch

import "github.com/sparselqr/sparselqr/sparsity"

// classicalStep is that of the solver ISTA at its default ρ = 100.
const classicalStep = 0.01

// ista is DNN-ISTA: shrink(K − w1∇J(K), w2), by entries or by blocks.
var ista = Architecture{
	Name:  "ista",
	Takes: sparsity.NormPenalty,
	Weights: []Weight{
		{Name: "w1", Meaning: "step", Role: Step, Start: classicalStep},
		{Name: "w2", Meaning: "threshold", Role: Threshold, Start: 1},
		{Name: "w3", Start: 1, Unused: true}, // version 1 of the checkpoint has three weights
	},
	Step: proximalGradient,
}

func proximalGradient(l *Layer) Gain {
	return l.Shrink(l.Descend(l.K(), l.Gradient(), l.Weight("w1")), l.Weight("w2"))
}
