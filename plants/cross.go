package plants

import (
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// crossNames are the plain names of a cross weight. S and M are also usual for
// a Riccati solution and a mass matrix, which are square.
var (
	crossNames     = []string{"n", "nxu", "qxu", "sxu", "wxu", "cross", "crossweight", "crossterm"}
	mayBeCrossName = spelledAs(crossNames, []string{"s", "m"})
)

// crossWeight takes N. In a struct of its own, it must stand beside the Q or R in use.
func (l *lookup) crossWeight(p *lqr.Problem) error {
	m, n := p.Dims()
	s, err := l.findCrossWeight(m, n)
	if s == nil {
		return err
	}
	if !s.near && !slices.ContainsFunc(l.used, func(u Use) bool { return parent(u.From) == parent(s.name) }) {
		return s.ask("N", "has the name and size of a cross weight 2x'Nu, but is not beside the plant")
	}
	if err := l.adopt(s, "N"); err != nil {
		return err
	}
	p.N = mat.NewDense(n, m, s.Data)
	return nil
}

// findCrossWeight returns the nonzero N of 2x'Nu, whose Data is n×m, or nil. It
// warns of a variable that only may be one, and refuses an S that must be one
// until the user says so.
func (l *lookup) findCrossWeight(m, n int) (*suspect, error) {
	suspects, err := l.suspects(mayBeCrossName, "N")
	if err != nil {
		return nil, err
	}
	var cross *suspect
	for _, s := range suspects {
		name := leaf(s.name)
		fits := s.hasSize(n, m) || m == 1 && s.hasSize(1, n)
		x, isNumber := s.number()
		switch {
		case s.err == nil && !s.IsText && isZero(s.Data):
		case s.chosen && !fits:
			return nil, s.refuse("is %s but, as N, must be %d×%d: a row for each state and a column for each input", vars.Size(s.Shape), n, m)
		case !s.chosen && isNumber && (!s.near || name == "n" && x == float64(n) || s.is("m") || name == "s"): // a count or a parameter
		case s.chosen, fits && s.is(crossNames...), s.near && s.isUnreadable() && strings.EqualFold(name, "N"):
			if err := s.check(); err != nil {
				return nil, err
			}
			if cross == nil {
				cross = &s
			} else if !slices.Equal(cross.Data, s.Data) {
				return nil, s.ask("N", "differs from "+cross.name+", and either may be a cross weight 2x'Nu")
			}
		case s.err != nil, name == "s", name == "m":
		case fits && name == "S" && m != n:
			return nil, s.ask("N", "is "+vars.Size(s.Shape)+", the size of a cross weight 2x'Nu")
		case fits && (name == "S" || m != n && len(s.Shape) == 2):
			l.doubt(s, "N", "a cross weight 2x'Nu")
		case m != n && s.hasSize(m, n) && name != "M":
			l.warn("%s was not used, but may be the transpose of a cross weight 2x'Nu; if so, save its transpose as N, and if not, pass Options.Ignore %s", s.name, quoted(name))
		}
	}
	return cross, nil
}
