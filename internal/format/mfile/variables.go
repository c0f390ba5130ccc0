package mfile

import (
	"errors"
	"maps"
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// plantNames stand for all that a load or another script may have defined: were
// one of them absent, a default would silently take its place.
var plantNames = []string{"A", "B", "Q", "R", "Sx", "N", "E", "D", "Ts"}

var errTexts = errors.New("is a list of texts; write a matrix as numbers in square brackets")

type entry struct {
	name string
	*value
}

// variables lists the workspace, with the fields of structs under names such as "sys.A".
func (in *interpreter) variables() ([]vars.Var, error) {
	added := in.implied()
	for _, name := range plantNames {
		if in.anyVariable != nil && !in.isVariable(name) && added[name] == nil {
			added[name] = &value{class: unknown, why: in.anyVariable}
		}
	}
	var all []entry
	seen := 0
	// The fields of an unknown are listed too, as unknowns.
	var list func(s *value, prefix string, depth int, owner *value) error
	list = func(s *value, prefix string, depth int, owner *value) error {
		for _, field := range s.names() {
			name, v := prefix+field, s.fields[field].value
			if seen++; seen > vars.MaxVars {
				return vars.ErrTooMany
			}
			if depth > vars.MaxDepth || len(name) > vars.MaxName {
				return vars.ErrTooDeep
			}
			shown := owner
			if shown == nil && v.class == unknown {
				shown = &value{class: unknown, why: v.why, isModel: v.isModel, isCount: v.isCount && v.fields == nil, isEigenvalues: v.isEigenvalues && v.fields == nil}
			}
			switch {
			case len(v.fields) > 0:
				if err := list(v, name+".", depth+1, shown); err != nil {
					return err
				}
			case added[name] != nil:
				all = append(all, entry{name, added[name]})
				delete(added, name)
			case shown != nil:
				all = append(all, entry{name, shown})
			case v.class != record:
				all = append(all, entry{name, v})
			}
		}
		return nil
	}
	if err := list(in.workspace, "", 0, nil); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(added)) {
		all = append(all, entry{name, added[name]})
	}
	var found []vars.Var
	var loaded budget // each name for one matrix loads as a copy of its own
	for _, e := range in.settleTimeBase(all) {
		if loaded.touch(len(e.data)) != nil {
			return nil, errors.New("leaves more than the limit of 1 GiB of numbers; clear the variables that are not needed")
		}
		found = append(found, in.variable(e.name, e.value))
	}
	return found, nil
}

func (in *interpreter) variable(name string, v *value) vars.Var {
	switch {
	case v.class == unknown:
		var size vars.Value
		if v.isCount {
			size.Shape = []int{1, 1}
		}
		return vars.Var{Name: name, Object: v.isModel, IsEigenvalues: v.isEigenvalues, Load: func() (vars.Value, error) { return size, v.why.err() }}
	case v.class == record:
		return vars.Known(name, vars.Value{}, errors.New("is a struct; write a matrix as numbers in square brackets"))
	case v.isText():
		return vars.Known(name, vars.Text(name, in.textOf(v)).Value, nil)
	case v.isNumeric():
		return vars.Var{Name: name, Load: func() (vars.Value, error) {
			shape := []int{v.rows, v.cols}
			data := vars.FromFortran(shape, v.data)
			if v.isScalar() {
				shape = nil
			}
			return vars.Value{Shape: shape, Data: data}, nil
		}}
	}
	list, texts := vars.Known(name, vars.Value{}, errTexts), in.texts
	list.Texts = func() []string {
		if len(v.data) > vars.MaxTexts {
			return nil
		}
		names := make([]string, len(v.data))
		for i, x := range v.data {
			names[i] = texts[int(x)]
		}
		return names
	}
	return list
}
