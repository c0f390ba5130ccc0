// Package report turns results into what the command prints and saves.
package report

import (
	"bytes"
	"strings"

	"github.com/sparselqr/sparselqr/solvers"
)

// Flags pairs each setting that a remedy of the library names, as Go users know
// it, with the flag that sets it.
var Flags = []string{
	"Options.Vars", "--var", "Options.Ignore", "--ignore", "Options.OutputFeedback", "--output-feedback", "Options.Sample", "--sample", "Options.Delays", "--delay",
	"Options.Outputs", "--integrate",
	"Goal.Gamma", "--gamma", "Goal.Ball", "--ball", "Goal.Budget", "--budget", "Goal.Blocks", "--blocks", "Goal.Weights", "--weights",
	"Settings.MaxIter", "--max-iter", "Settings.Init", "--init", "Settings.Tol", "--tol", "Network.Refine", "--refine", "Prune.Effort", "--effort",
	"Limits.MinDamping", "--min-damping", "Limits.MinDecay", "--min-decay", "Limits.MinMargin", "--min-margin", "Family.Schedule", "--schedule",
	"Sampling.Seed", "--seed", "Sampling.Count", "--samples",
	"Settings.Architecture", "--arch", "Settings.Resume", "--resume", "Settings.Loss", "--loss", "Settings.BatchSize", "--batch-size",
	"Settings.Start", "--start", "Settings.From", "--from",
}

var toFlags = func() *strings.Replacer {
	pairs := Flags
	for _, method := range solvers.Methods() {
		pairs = append(pairs, "the method "+method.Name(), "--method "+method.Name())
	}
	return strings.NewReplacer(pairs...)
}()

// WithFlags returns a message of the library with its remedy in the command's terms.
func WithFlags(message string) string { return toFlags.Replace(message) }

// Warnings are messages of the library, which JSON gets [WithFlags].
type Warnings []string

// MarshalJSON implements json.Marshaler.
func (w Warnings) MarshalJSON() ([]byte, error) {
	worded := make([]string, len(w))
	for i, message := range w {
		worded[i] = WithFlags(message)
	}
	var text bytes.Buffer
	err := WriteJSON(&text, worded)
	return text.Bytes(), err
}
