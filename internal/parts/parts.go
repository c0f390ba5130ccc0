// Package parts lists the numbers that make up an lqr.Problem, so that reading,
// storing, hashing and copying need not. A new matrix takes a field of [Problem]
// and a row of [All].
//
// The agents' blocks are lists of sizes, and are not in the table.
package parts

import (
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/mat"
)

// Problem is the struct that underlies lqr.Problem, which this package cannot import.
// Callers stop compiling if the two differ.
type Problem = struct {
	A, B, Q, R, Sx           *mat.Dense
	InputBlocks, StateBlocks []int
	Dt                       float64
	N, E, C                  *mat.Dense
}

// Of converts a pointer to an lqr.Problem. The constraint makes that safe.
func Of[P ~Problem](p *P) *Problem { return (*Problem)(unsafe.Pointer(p)) }

// All holds every part. Stored hashes depend on its order, so add rows at the end.
var All = []Part{
	{Name: "A", Rows: States, Cols: States, Unset: Required, Version: 1, Matrix: func(p *Problem) **mat.Dense { return &p.A }},
	{Name: "B", Rows: States, Cols: Inputs, Unset: Required, Version: 1, Matrix: func(p *Problem) **mat.Dense { return &p.B }},
	{Name: "Q", Rows: States, Cols: States, Unset: Identity, Version: 1, Matrix: func(p *Problem) **mat.Dense { return &p.Q }},
	{Name: "R", Rows: Inputs, Cols: Inputs, Unset: Identity, Version: 1, Matrix: func(p *Problem) **mat.Dense { return &p.R }},
	{Name: "Sx", Rows: States, Cols: States, Unset: Identity, Version: 1, Matrix: func(p *Problem) **mat.Dense { return &p.Sx }},
	{Name: "dt", Rows: One, Cols: One, Unset: Absent, Version: 2, Scalar: func(p *Problem) *float64 { return &p.Dt }},
	{Name: "N", Rows: States, Cols: Inputs, Unset: Absent, Version: 2, Matrix: func(p *Problem) **mat.Dense { return &p.N }},
	{Name: "E", Rows: States, Cols: States, Unset: Absent, Version: 2, Matrix: func(p *Problem) **mat.Dense { return &p.E }},
	{Name: "C", Rows: Outputs, Cols: States, Unset: Absent, Version: 2, Matrix: func(p *Problem) **mat.Dense { return &p.C }},
}

// Part is one matrix or number of a problem.
type Part struct {
	Name       string // in files and messages
	Rows, Cols Extent
	Unset      Meaning // of a nil matrix, or of a number that is zero
	Version    int     // the lowest version of the stored formats that holds it

	// One of these is set, and points into the problem. [Part.Get] and [Part.Set]
	// serve both.
	Matrix func(*Problem) **mat.Dense
	Scalar func(*Problem) *float64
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

// in returns the extent in p, which is zero if p has no B.
func (e Extent) in(p *Problem) int {
	switch {
	case e == One:
		return 1
	case p.B == nil:
		return 0
	case e == Inputs:
		return p.B.RawMatrix().Cols
	case e == Outputs && p.C != nil:
		return p.C.RawMatrix().Rows
	}
	return p.B.RawMatrix().Rows
}

// Shape returns the size that the part must have in p.
func (part Part) Shape(p *Problem) (rows, cols int) { return part.Rows.in(p), part.Cols.in(p) }

// Get returns p's own matrix, or a number as a new 1×1 matrix. It returns nil if
// the part is not set.
func (part Part) Get(p *Problem) *mat.Dense {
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
func (part Part) Set(p *Problem, m *mat.Dense) {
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
func Version[P ~Problem](p *P) int {
	version := 1
	for _, part := range All {
		if part.In(Of(p)) {
			version = max(version, part.Version)
		}
	}
	return version
}

// Clone returns a copy of p that shares no memory with it.
func Clone[P ~Problem](p *P) *P {
	clone := Problem(*p)
	clone.InputBlocks, clone.StateBlocks = slices.Clone(clone.InputBlocks), slices.Clone(clone.StateBlocks)
	for _, part := range All {
		m := part.Get(&clone)
		if m != nil {
			m = mat.DenseCopyOf(m)
		}
		part.Set(&clone, m)
	}
	return new(P(clone))
}
