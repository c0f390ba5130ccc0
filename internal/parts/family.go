package parts

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// NewestVersion returns the version of the stored formats that holds any problem.
func NewestVersion() (version int) {
	for _, part := range All {
		version = max(version, part.Version)
	}
	return version
}

// Value is [Part.Get], with the identity where that stands in for the part.
func (part Part) Value(p *Problem) *mat.Dense {
	if m := part.Get(p); m != nil || part.Unset != Identity {
		return m
	}
	var identity kernel.Mat
	identity.SetIdentity(part.Rows.in(p))
	return identity.Share(new(mat.Dense))
}

// In reports whether p sets the part. Unlike [Part.Get], it never allocates.
func (part Part) In(p *Problem) bool {
	if part.Scalar != nil {
		return *part.Scalar(p) != 0
	}
	return part.Get(p) != nil
}

// Alike reports whether a problem can stand beside the nominal one in a dataset: it
// has the same terms, in the sizes that the nominal one calls for. A problem is
// like itself if its sizes fit each other.
func Alike[P ~Problem](problem, nominalProblem *P) bool {
	p, nominal := Of(problem), Of(nominalProblem)
	if p == nil || nominal == nil {
		return false
	}
	for _, part := range All {
		switch set := part.In(p); {
		case part.Unset == Required && !set, part.Unset == Absent && set != part.In(nominal):
			return false
		case set && part.Matrix != nil:
			rows, cols := part.Shape(nominal)
			if raw := part.Get(p).RawMatrix(); raw.Rows != rows || raw.Cols != cols {
				return false
			}
		}
	}
	return true
}

// Named returns the part of that name, or nil.
func Named(name string) *Part {
	for i := range All {
		if All[i].Name == name {
			return &All[i]
		}
	}
	return nil
}

// At returns an entry of [Part.Value], without allocating.
func (part *Part) At(p *Problem, row, col int) float64 {
	if part.Scalar != nil {
		return *part.Scalar(p)
	}
	if m := *part.Matrix(p); m != nil && !m.IsEmpty() {
		return m.At(row, col)
	}
	if part.Unset == Identity && row == col {
		return 1
	}
	return 0
}
