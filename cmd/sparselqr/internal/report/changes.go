package report

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Changes are the delays and the integrals that a design is for. Times are in seconds.
type Changes struct {
	Delays     []float64 `json:"delay,omitempty" file:"-"`
	LinkDelays []float64 `json:"link_delay,omitempty" file:"-"`
	// InputDelays has the plant's own delay of each input. Plants that differ in it have a row each.
	InputDelays jsonmat.Matrix `json:"input_delay,omitzero" file:"-"`
	// Integrate has the row of C of each integral, from 1.
	Integrate []int `json:"integrate,omitempty" file:"-"`
}

// entries returns the fields for .mat and .npz files.
func (c Changes) entries() (entries []vars.Entry) {
	if c.Delays != nil {
		entries = append(entries, vars.Vector("delay", c.Delays))
	}
	if c.LinkDelays != nil {
		entries = append(entries, vars.Vector("link_delay", c.LinkDelays))
	}
	if c.InputDelays.Dense != nil {
		entries = append(entries, vars.Matrix("input_delay", c.InputDelays.Dense))
	}
	if c.Integrate != nil {
		entries = append(entries, vars.Vector("integrate", c.Integrate))
	}
	return entries
}

// delaysInWords is "" without any.
func (c Changes) delaysInWords() string {
	var parts []string
	if own := c.InputDelays.Dense; own != nil && mat.Min(own) == mat.Max(own) {
		parts = append(parts, fmt.Sprintf("the plant's InputDelay of %.6g s", mat.Max(own)))
	} else if own != nil {
		parts = append(parts, fmt.Sprintf("the plant's InputDelay of %.6g to %.6g s", mat.Min(own), mat.Max(own)))
	}
	if c.Delays != nil {
		parts = append(parts, fmt.Sprintf("all inputs late by %s s", JoinNumbers(c.Delays, " or ")))
	}
	if c.LinkDelays != nil {
		parts = append(parts, fmt.Sprintf("links late by %s s", JoinNumbers(c.LinkDelays, " or ")))
	}
	return strings.Join(parts, ", plus ")
}

// JoinNumbers writes the first numbers of a list, with a separator between them.
func JoinNumbers(values []float64, separator string) string {
	var texts []string
	for _, x := range values[:min(len(values), mostListed)] {
		texts = append(texts, fmt.Sprintf("%.6g", x))
	}
	if len(values) > mostListed {
		texts = append(texts, "…")
	}
	return strings.Join(texts, separator)
}

// inSolverOrder returns the names of a gain's columns, which come in the user's order.
func (s *subject) inSolverOrder(names []string) []string {
	if names == nil {
		return nil
	}
	ordered := slices.Clone(names)
	for column, user := range s.order {
		ordered[column] = names[user]
	}
	return ordered
}
