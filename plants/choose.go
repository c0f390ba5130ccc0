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

// dynamics takes A, which chooses the plant: at the top level, or else in any one struct.
func (l *lookup) dynamics() error {
	a, err := l.stateMatrix()
	if err != nil {
		return err
	}
	a.role = "A"
	a.conform(roleNamed("A"), nil)
	n, columns := dims(a.Value)
	switch {
	case a.fault != nil:
		return a.refusal("%w", a.fault)
	case n != columns:
		return a.refusal("is %s but must be square%s; check the file, or %s", vars.Size(a.Shape), numbering(a.Value), l.howToChoose())
	case a.place != chosen && a.name != "A":
		if larger := l.pairs(n); larger != "" && a.name == "a" && n == 1 {
			return fmt.Errorf("a is one number, and the file holds a larger plant; choose with %s, or Options.Vars A=a", larger)
		} else if larger != "" {
			l.warn("the plant is that of %s, but the file holds a larger one; choose with %s, or Options.Vars A=%[1]s", a.name, larger)
		}
	}
	if l.use("A", a); !l.isLiteral(a) {
		l.scope = parent(a.name)
	}
	l.problem.A = a.matrix
	return nil
}

func (l *lookup) stateMatrix() (*variable, error) {
	list, err := l.choice("A")
	if !l.isChosen("A") {
		kept := slices.DeleteFunc(slices.Clone(l.all), func(v vars.Var) bool { return l.isIgnored(v.Name) })
		for _, source := range anywhere(kept, "A") {
			v := loaded(source)
			v.place = besideA
			if list = append(list, v); len(list) == 2 {
				break
			}
		}
	}
	switch {
	case err != nil:
		return nil, err
	case len(list) > 1 && list[0].name == list[1].name:
		return nil, givenTwice(list[0].name)
	case len(list) > 1:
		return nil, fmt.Errorf("A could be more than one variable; choose with %s", cmp.Or(l.pairs(0), "Options.Vars A="+list[0].name+" or A="+list[1].name))
	case len(list) == 1 && !list[0].isEmpty():
		return list[0], nil
	case l.has("ABCD"):
		return nil, errors.New("ABCD holds [A B; C D] in one matrix, as Modelica tools save it; load the file in MATLAB or Octave and, with nx the number of states, " +
			"run A = ABCD(1:nx, 1:nx); B = ABCD(1:nx, nx+1:end); save('plant.mat', 'A', 'B', '-v7')")
	}
	return nil, missing(l.all, "matrix A", l.howToChoose())
}

func (l *lookup) howToChoose() string {
	if pairs := l.pairs(0); pairs != "" {
		return "choose with " + pairs
	}
	return "name the state matrix with Options.Vars A=NAME"
}

// pairs lists the options that choose an A and a B that fits it in the same struct, largest
// first. Given the states of a plant that was found, it lists only larger ones, and leaves
// variables packed unless they are named for an A or a B.
func (l *lookup) pairs(found int) string {
	const (
		mostLoaded = 1000 // variables, which bounds the time
		mostListed = 12   // keeps the message short
	)
	var arrays []*variable
	for _, source := range l.all[:min(len(l.all), mostLoaded)] {
		if found > 0 && !isNamedFor(source.Name, "A") && !isNamedFor(source.Name, "B") {
			continue
		}
		if v := loaded(source); toMatrix(&v.Value, false) == nil && len(v.Data) > 0 && !l.isIgnored(v.name) {
			r, c := dims(v.Value)
			m := mat.NewDense(r, c, v.Data)
			// Of other names, only an asymmetric matrix may be A: weights and Riccati solutions are symmetric.
			v.certain = r == c && (isNamedFor(v.name, "A") || !isNamedFor(v.name, "B") && !mat.Equal(m, m.T()))
			v.Value = vars.Value{Shape: []int{r, c}}
			arrays = append(arrays, v)
		}
	}
	slices.SortStableFunc(arrays, func(v, w *variable) int { return cmp.Compare(w.Shape[0], v.Shape[0]) })
	var options []string
	for _, a := range arrays {
		n := a.Shape[0]
		if !a.certain || n <= found {
			continue
		}
		var inputs [3][]string // named as A is; named for some B; merely narrower than A
		for _, b := range arrays {
			m, isNamed := b.Shape[0]*b.Shape[1]/n, isNamedFor(b.name, "B")
			kind := slices.Index([]bool{b.name == renamed(a.name, "A", "B"), isNamed, m < n}, true)
			if a != b && kind >= 0 && parent(a.name) == parent(b.name) && (b.Shape[0] == n || isNamed && b.hasSize(1, n)) {
				inputs[kind] = append(inputs[kind], fmt.Sprintf("Options.Vars %s Options.Vars %s (%d×%[3]d and %[3]d×%d)", quoted("A="+a.name), quoted("B="+b.name), n, m))
			}
		}
		if i := slices.IndexFunc(inputs[:], func(list []string) bool { return list != nil }); i >= 0 {
			options = append(options, inputs[i]...)
		}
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
