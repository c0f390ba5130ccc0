package arch

// custom has no step of its own. It stands for a layers.Layer: gorgonia code,
// which only package graph can run, with the three weights of DNN-FISTA.
var custom = Architecture{Name: "custom", Takes: differentiable, Weights: fista.Weights}
