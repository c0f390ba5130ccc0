package arch

import "github.com/sparselqr/sparselqr/sparsity"

// ispa is DNN-ISPA: the projection of K − w1∇J(K) onto a ball.
var ispa = Architecture{
	Name:  "ispa",
	Takes: sparsity.AnyBall,
	Weights: []Weight{
		{Name: "w1", Meaning: "step", Role: Step, Start: classicalStep},
		{Name: "w2", Role: Threshold, Start: 1, Unused: true}, // version 1 of the checkpoint has three weights
		{Name: "w3", Start: 1, Unused: true},
	},
	Step: func(l *Layer) Gain { return l.Project(l.Descend(l.K(), l.Gradient(), l.Weight("w1"))) },
}
