package plants

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// listError says that a variable of the plant has a value for each of several plants.
type listError struct {
	source vars.Var
	shape  []int
}

func (e *listError) Error() string {
	return fmt.Sprintf("%s is %s, and so holds a list of plants where one is expected; save one slice of it, or give each plant a line of JSON", e.source.Name, vars.Size(e.shape))
}

// asList returns a [listError] if v, which has a role in the plant, is a cell array or has
// further dimensions.
func (l *lookup) asList(v *variable) error {
	source := l.byName[v.name]
	switch isStack := v.isNumeric() && len(v.Shape) > 2 && !v.isEmpty(); {
	case !isStack && (source.Elements == nil || holdsTexts(source) || slices.Contains(v.Shape, 0)):
		return nil
	case l.member != nil:
		return v.refusal("is %s, which does not go with the %s plants of %s; give it one value for all of them, or one for each, laid out as %[3]s is",
			vars.Size(v.Shape), strings.TrimPrefix(vars.Size(l.member.shape), "a list of "), l.member.source.Name)
	}
	return &listError{source, v.Shape}
}

func holdsTexts(v vars.Var) bool { return v.Texts != nil && v.Texts() != nil }

// listInElements returns a [listError] if the elements of a struct array or a cell array have an A.
func (l *lookup) listInElements() error {
	for _, source := range l.kept {
		if source.Elements == nil || l.member != nil {
			continue
		}
		name := "A"
		if l.isChosen("A") {
			name = l.chosen["A"]
		}
		if elements, err := source.Elements(); err == nil && len(elements) > 0 && named(elements[0], name) != nil {
			return &listError{source, loaded(source).Shape}
		}
	}
	return nil
}

// layout is where the dimensions of a list stand in its arrays.
type layout int

const (
	listLast   layout = iota // as in MATLAB: A(:,:,i)
	listFirst                // as in NumPy: A[i]
	inElements               // of a cell array or a struct array
)

// listAxis is the key of Options.Vars that chooses a layout.
const listAxis = "list_axis"

// list is the plants that the arrays of one record hold.
type list struct {
	source vars.Var // the variable that gives it its shape
	shape  []int
	layout layout

	all      []vars.Var
	elements map[string][][]vars.Var // of the cell and struct arrays that have its shape
}

// split returns the list in a record for which assemble gave found. Sizes decide its layout.
func split(all []vars.Var, found *listError, opts Options) (*list, error) {
	all = remembered(all)
	if found.source.Elements != nil {
		return listOfElements(all, found)
	}
	last := &list{source: found.source, shape: found.shape[2:], layout: listLast, all: all}
	first := &list{source: found.source, shape: found.shape[:len(found.shape)-2], layout: listFirst, all: all}
	l, err := newLookup(all, opts)
	if err != nil {
		return nil, err
	}
	switch axis, isChosen := l.chosen[listAxis]; {
	case axis == "last":
		return last, nil
	case axis == "first":
		return first, nil
	case isChosen:
		return nil, fmt.Errorf("Options.Vars %s is %q; give last, as in MATLAB's A(:,:,i), or first, as in NumPy's A[i]", listAxis, axis)
	}
	switch fitLast, fitFirst := last.fit(opts), first.fit(opts); {
	case fitLast > fitFirst:
		return last, nil
	case fitFirst > fitLast:
		return first, nil
	case fitLast < looseFit && found.source.HasLists: // neither fits, and the format's usual layout says best why
		return first, nil
	case fitLast < looseFit, last.count() == 1 && first.count() == 1:
		return last, nil
	}
	return nil, fmt.Errorf("%s is %s, so its plants could be %[1]s(:,:,i), as in MATLAB, or %[1]s[i], as in NumPy; pass Options.Vars %[3]s=last for the one, or Options.Vars %[3]s=first for the other",
		found.source.Name, vars.Size(found.shape), listAxis)
}

// How well sizes suit a layout. Between misfit and looseFit, a later failure counts as nearer.
const (
	misfit   = 0 // A does not fit
	looseFit = 4 // a row was taken for the column B, or the list's source is left unused
	exactFit = 5
)

// fit says how well the first plant's sizes suit the layout.
func (s *list) fit(opts Options) int {
	first := s.member(0)
	l, err := newLookup(first.variables(), opts)
	if err != nil {
		return misfit
	}
	if l.member = first; l.choosePlant() != nil {
		return misfit
	}
	for i, step := range []func() error{l.taking("B"), l.taking("Q", "R", "Sx", "B1", "E", "N"), l.takeOutputs} {
		if step() != nil {
			return misfit + 1 + i
		}
	}
	if b := l.taken["B"]; !l.isUsed(s.source.Name) || len(b.Shape) == 2 && !b.hasSize(b.matrix.Dims()) {
		return looseFit
	}
	return exactFit
}

func listOfElements(all []vars.Var, found *listError) (*list, error) {
	s := &list{source: found.source, shape: squeezed(found.shape), layout: inElements, all: all, elements: map[string][][]vars.Var{}}
	for _, v := range all {
		if v.Elements == nil || holdsTexts(v) || !slices.Equal(squeezed(loaded(v).Shape), s.shape) {
			continue
		}
		elements, err := v.Elements()
		if err == nil {
			s.elements[v.Name] = elements
		} else if v.Name == found.source.Name {
			return nil, fmt.Errorf("%s %w", v.Name, err)
		}
	}
	return s, nil
}

// remembered returns variables that are decoded once, and not for each plant, as far as memory allows.
func remembered(all []vars.Var) []vars.Var {
	all, bytesLeft := slices.Clone(all), vars.MaxBytes
	for i, v := range all {
		var known func() (vars.Value, error)
		all[i].Load = func() (vars.Value, error) {
			if known != nil {
				return known()
			}
			value, err := v.Load()
			if size := 8 * len(value.Data); size <= bytesLeft {
				known, bytesLeft = vars.Known("", value, err).Load, bytesLeft-size
			}
			return value, err
		}
	}
	return all
}

// count returns the number of plants, which the limit on an array's entries keeps from overflowing.
func (s *list) count() int {
	count := 1
	for _, size := range s.shape {
		count *= size
	}
	return count
}
