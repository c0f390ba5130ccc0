package plants

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// choosePlant takes A: as Options.Vars says, or at the top level, or in the only struct that has one.
func (l *lookup) choosePlant() error {
	r := roleNamed("A")
	a, err := l.choice(r)
	if err != nil {
		return err
	}
	if err := l.asList(a); err != nil {
		return err
	}
	a.conform(l.sizes)
	n, columns := dims(a.Value)
	switch {
	case a.isEmpty():
		return l.lacking(r)
	case a.fault != nil:
		return a.refusal("%w", a.fault)
	case n != columns:
		return a.refusal("is %s but must be square%s; check the file, or %s", vars.Size(a.Shape), numbering(a.Value), l.howToChoose(r, "NAME"))
	case !l.isChosen("A") && a.name != "A":
		if larger := l.pairs(n); larger != "" && a.name == "a" && n == 1 {
			return fmt.Errorf("a is one number, and the file holds a larger plant; choose with %s, or Options.Vars A=a", larger)
		} else if larger != "" {
			l.warn("the plant is that of %s, but the file holds a larger one; choose with %s, or %s", a.name, larger, a.choosing())
		}
	}
	if !l.isLiteral(a) {
		l.scope = parent(a.name)
	}
	return l.use(a)
}

// lacking explains that no variable has a role that is required.
func (l *lookup) lacking(r *role) error {
	if r.name == "A" && l.has("ABCD") {
		return errors.New("ABCD holds [A B; C D] in one matrix, as Modelica tools save it; load the file in MATLAB or Octave and, with nx the number of states, " +
			"run A = ABCD(1:nx, 1:nx); B = ABCD(1:nx, nx+1:end); save('plant.mat', 'A', 'B', '-v7')")
	}
	what := "matrix " + r.name
	if a := l.taken["A"]; a != nil {
		what += " for " + a.name
	}
	return missing(l.all, what, l.howToChoose(r, "NAME"))
}

// howToChoose returns the remedy where it is unclear which variable has a role.
func (l *lookup) howToChoose(r *role, example string) string {
	remedy := fmt.Sprintf("name %s with Options.Vars %s=%s", r.meaning, r.name, example)
	if r.name != "A" && r.name != "B" {
		return remedy
	}
	if pairs := l.pairs(0); pairs != "" {
		remedy += ", or choose with " + pairs
	}
	return remedy
}

// pairs lists the options that choose an A and a B that fits it in the same struct, largest
// first. Given the states of a plant that was found, it lists only larger ones, and leaves
// variables packed unless they are named for an A or a B.
func (l *lookup) pairs(found int) string {
	const (
		mostLoaded = 1000 // variables, which bounds the time
		mostListed = 12   // keeps the message short
	)
	type array struct {
		name       string
		rows, cols int
		mayBeA     bool
	}
	var arrays []array
	for _, source := range l.kept[:min(len(l.kept), mostLoaded)] {
		isA, isB := isNamedFor(source.Name, "A"), isNamedFor(source.Name, "B")
		if found > 0 && !isA && !isB {
			continue
		}
		if v := loaded(source); v.err == nil && checkMatrix(v.Value, false) == nil && len(v.Data) > 0 {
			r, c := dims(v.Value)
			m := mat.NewDense(r, c, v.Data)
			// Of other names, only an asymmetric matrix may be A: weights and Riccati solutions are symmetric.
			arrays = append(arrays, array{v.name, r, c, r == c && r > found && (isA || !isB && !mat.Equal(m, m.T()))})
		}
	}
	slices.SortStableFunc(arrays, func(a, b array) int { return cmp.Compare(b.rows, a.rows) })
	var options []string
	for _, a := range arrays {
		var inputs [3][]string // named as A is; named for some B; merely narrower than A
		for _, b := range arrays {
			n, m, isB := a.rows, b.rows*b.cols/a.rows, isNamedFor(b.name, "B")
			kind := slices.Index([]bool{b.name == renamed(a.name, "A", "B"), isB, m < n}, true)
			if a.mayBeA && a != b && kind >= 0 && parent(a.name) == parent(b.name) && (b.rows == n || isB && b.rows == 1 && b.cols == n) {
				inputs[kind] = append(inputs[kind], fmt.Sprintf("Options.Vars %s Options.Vars %s (%d×%[3]d and %[3]d×%d)", quoted("A="+a.name), quoted("B="+b.name), n, m))
			}
		}
		options = append(options, firstFilled(inputs[:])...)
	}
	if len(options) > mostListed {
		options = append(options[:mostListed], fmt.Sprintf("one of %d more", len(options)-mostListed))
	}
	return strings.Join(options, ", or ")
}

func isNamedFor(name, letter string) bool {
	_, _, ok := affixes(name, letter)
	return ok
}
