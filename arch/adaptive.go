package arch

import "github.com/sparselqr/sparselqr/sparsity"

// adaptive is [Layer.AdaptiveStep] around K + w3(K − Previous). With its starting
// weights it is the solver Metric.
var adaptive = Architecture{
	Name:  "adaptive",
	Takes: sparsity.NormPenalty,
	Weights: []Weight{
		{Name: "w1", Meaning: "step", Role: RelativeStep, Start: 1},
		{Name: "w2", Meaning: "factor on γ", Role: GammaFactor, Start: 1},
		{Name: "w3", Meaning: "momentum"},
	},
	Step: func(l *Layer) Gain {
		centre, onGamma := l.K(), l.Constant(1)
		if !l.First {
			centre = l.Mix(l.Previous(), l.K(), l.Neg(l.Weight("w3")))
		}
		if !l.Last { // which may repeat, and must then converge to the solution
			onGamma = l.Weight("w2")
		}
		return l.AdaptiveStep(centre, l.Weight("w1"), onGamma)
	},
}
