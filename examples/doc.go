// Package examples holds short programs, each run as go run ./examples/NAME.
//
//   - platoon: train on 5 trucks, and run on 20.
//   - gaps: score the network general on any plants.
//   - training: label, train, save and test a network.
//   - control-loop: load a checkpoint and get a gain for a drifting plant.
//   - warm-start: start solvers from a network's gain.
//   - observer: design a sparse observer gain, by duality.
//   - inverse: recover Q and γ from observed sparse gains.
//   - damping: place damping in a grid, so that a decentralised gain costs least.
//   - custom-layer: train a layer of your own.
//   - entrywise-steps: train a step for each entry, on a loss of your own.
//   - ista-vs-admm and ispa-vs-grasp: the paper's comparisons of solvers.
//   - tables: the paper's tables for the multi-agent plant.
//   - power: its table for a power system, on a plant file or on swing.
package examples
