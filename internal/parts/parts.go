// Package parts lists the numbers that make up an [lqr.Problem], so that reading,
// storing, hashing and copying need not. A new matrix takes one row of [All].
//
// The agents' blocks are lists of sizes, and are not in the table.
package parts

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// All holds every part. Stored hashes depend on its order, so add rows at the end.
var All = []Part{
	{Name: "A", Rows: States, Cols: States, Unset: Required, Version: 1, Matrix: func(p *lqr.Problem) **mat.Dense { return &p.A }},
	{Name: "B", Rows: States, Cols: Inputs, Unset: Required, Version: 1, Matrix: func(p *lqr.Problem) **mat.Dense { return &p.B }},
	{Name: "Q", Rows: States, Cols: States, Unset: Identity, Version: 1, Matrix: func(p *lqr.Problem) **mat.Dense { return &p.Q }},
	{Name: "R", Rows: Inputs, Cols: Inputs, Unset: Identity, Version: 1, Matrix: func(p *lqr.Problem) **mat.Dense { return &p.R }},
	{Name: "Sx", Rows: States, Cols: States, Unset: Identity, Version: 1, Matrix: func(p *lqr.Problem) **mat.Dense { return &p.Sx }},
	{Name: "dt", Rows: One, Cols: One, Unset: Absent, Version: 2, Scalar: func(p *lqr.Problem) *float64 { return &p.Dt }},
	{Name: "N", Rows: States, Cols: Inputs, Unset: Absent, Version: 2, Matrix: func(p *lqr.Problem) **mat.Dense { return &p.N }},
	{Name: "E", Rows: States, Cols: States, Unset: Absent, Version: 2, Matrix: func(p *lqr.Problem) **mat.Dense { return &p.E }},
	{Name: "C", Rows: Outputs, Cols: States, Unset: Absent, Version: 2, Matrix: func(p *lqr.Problem) **mat.Dense { return &p.C }},
}

// Part is one matrix or number of a problem.
type Part struct {
	Name       string // in files and messages
	Rows, Cols Extent
	Unset      Meaning // of a nil matrix, or of a number that is zero
	Version    int     // the lowest version of the stored formats that holds it

	// One of these is set, and points into the problem. [Part.Get] and [Part.Set]
	// serve both.
	Matrix func(*lqr.Problem) **mat.Dense
	Scalar func(*lqr.Problem) *float64
}

// Extent is what a part's rows or columns count.
type Extent int

// The extents.
const (
	One Extent = iota
	States
	Inputs
	Outputs // the columns of a gain
)

// Meaning is what it means that a part is not set.
type Meaning int

// The meanings.
const (
	Required Meaning = iota // the problem is invalid
	Identity                // the identity stands in for it
	Absent                  // the problem has no such term: it is neither stored nor hashed
)

// Of returns the extent in p.
func (e Extent) Of(p *lqr.Problem) int {
	inputs, outputs := p.Dims()
	return [...]int{One: 1, States: p.States(), Inputs: inputs, Outputs: outputs}[e]
}

// Shape returns the size that the part must have in p.
func (part Part) Shape(p *lqr.Problem) (rows, cols int) { return part.Rows.Of(p), part.Cols.Of(p) }

// Get returns p's own matrix, or a number as a new 1×1 matrix. It returns nil if
// the part is not set.
func (part Part) Get(p *lqr.Problem) *mat.Dense {
	if part.Scalar == nil {
		if m := *part.Matrix(p); m != nil && !m.IsEmpty() {
			return m
		}
	} else if x := *part.Scalar(p); x != 0 {
		return mat.NewDense(1, 1, []float64{x})
	}
	return nil
}

// Set undoes [Part.Get]. It does not copy m.
func (part Part) Set(p *lqr.Problem, m *mat.Dense) {
	switch {
	case part.Scalar == nil:
		*part.Matrix(p) = m
	case m == nil:
		*part.Scalar(p) = 0
	default:
		*part.Scalar(p) = m.At(0, 0)
	}
}

// Version returns the lowest version of the stored formats that holds p.
func Version(p *lqr.Problem) int {
	version := 1
	for _, part := range All {
		if part.Get(p) != nil {
			version = max(version, part.Version)
		}
	}
	return version
}

// Clone returns a copy of p that shares no memory with it.
func Clone(p *lqr.Problem) *lqr.Problem {
	clone := &lqr.Problem{InputBlocks: slices.Clone(p.InputBlocks), StateBlocks: slices.Clone(p.StateBlocks)}
	for _, part := range All {
		if m := part.Get(p); m != nil {
			part.Set(clone, mat.DenseCopyOf(m))
		}
	}
	return clone
}
