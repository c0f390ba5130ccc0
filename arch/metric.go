package arch

import "github.com/sparselqr/sparselqr/sparsity"

// metric is a proximal step in the loop's metric, around K + w3(K − Previous).
var metric = Architecture{
	Name:  "metric",
	Takes: sparsity.NormPenalty,
	Weights: []Weight{
		{Name: "w1", Meaning: "step", Role: RelativeStep, Start: 0.6}, // a full step diverges
		{Name: "w2", Meaning: "threshold", Role: Threshold, Start: 1},
		{Name: "w3", Meaning: "mix"},
	},
	Step: func(l *Layer) Gain {
		centre := l.K()
		if !l.First {
			centre = l.Mix(l.Previous(), l.K(), l.Neg(l.Weight("w3")))
		}
		return l.MetricStep(centre, l.Weight("w1"), l.Weight("w2"))
	},
	Untrained: func(layer int, weights []float64) {
		// The first step, away from the dense gain, is too long to be worth repeating.
		const firstWithMomentum, momentum = 2, 0.3
		if layer >= firstWithMomentum {
			weights[2] = momentum
		}
	},
}
