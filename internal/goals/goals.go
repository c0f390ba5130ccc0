// Package goals compares the goal of a checkpoint with that of a dataset.
package goals

import (
	"fmt"
	"slices"

	"github.com/sparselqr/sparselqr/sparsity"
)

// Same reports whether two terms have the same solutions.
func Same(a, b *sparsity.Term) bool {
	return level(a) == level(b) && slices.Equal(a.Groups(), b.Groups())
}

// Contrast says how a checkpoint's goal differs from a dataset's.
func Contrast(checkpoint, dataset *sparsity.Term) string {
	if level(checkpoint) == level(dataset) {
		return "it has other blocks, weights or free entries than the dataset"
	}
	return fmt.Sprintf("it has %s, and the dataset %s", level(checkpoint), level(dataset))
}

// level names a term with its γ or its budget, to the last digit.
func level(term *sparsity.Term) string { return fmt.Sprintf("%s at %g", term, term.Level()) }
