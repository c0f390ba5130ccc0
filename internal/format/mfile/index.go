package mfile

import (
	"errors"
	"fmt"
	"slices"
)

var errSubscripts = errors.New("has subscripts of a kind that is not evaluated")

// subscript is the positions that one argument of A(i, j) selects, counted from 0.
type subscript struct {
	at         []int
	rows, cols int // of the argument
	extent     int // the least size that has all the positions
	isColon    bool
}

// subscripts evaluates one subscript into all of v, or two into its rows and columns.
func (in *interpreter) subscripts(v *value, step *node) ([]subscript, error) {
	sizes := []int{v.rows, v.cols}
	if len(step.args) == 1 {
		sizes = []int{len(v.data)}
	}
	if len(step.args) != len(sizes) || !v.isNumeric() && v.class != cell || step.kind == braceStep && v.class != cell {
		return nil, errSubscripts
	}
	defer func(outer int) { in.end = outer }(in.end)
	list := make([]subscript, len(sizes))
	for k, arg := range step.args {
		in.end = sizes[k]
		var err error
		if list[k], err = in.subscript(arg); err != nil {
			return nil, err
		}
	}
	return list, nil
}

func (in *interpreter) everything(size int) (subscript, error) {
	if err := in.touch(size); err != nil {
		return subscript{}, err
	}
	s := subscript{at: make([]int, size), rows: size, cols: 1, extent: size, isColon: true}
	for i := range s.at {
		s.at[i] = i
	}
	return s, nil
}

func (in *interpreter) subscript(arg *node) (subscript, error) {
	if arg.kind == colonNode {
		return in.everything(in.end)
	}
	v, err := in.evaluate(arg)
	if err == nil {
		err = in.touch(len(v.data))
	}
	if err != nil {
		return subscript{}, err
	}
	if v.class != double && (v.class != logical || len(v.data) == 0 || v.isScalar() && v.data[0] == 0) {
		return subscript{}, errSubscripts
	}
	s := subscript{rows: v.rows, cols: v.cols}
	for k, x := range v.data {
		if v.class == logical && x == 0 {
			continue
		}
		position := k + 1
		if v.class == double {
			if position, err = whole(x); err != nil || position < 1 {
				return subscript{}, fmt.Errorf("has the subscript %v", x)
			}
		}
		s.at, s.extent = append(s.at, position-1), max(s.extent, position)
	}
	switch {
	case v.class == logical && v.rows == 1:
		s.cols = len(s.at)
	case v.class == logical:
		s.rows, s.cols = len(s.at), 1
	}
	return s, nil
}

func beyond(v *value) error { return fmt.Errorf("has a subscript beyond a %s matrix", v.size()) }

// index evaluates v(subscripts).
func (in *interpreter) index(v *value, step *node) (*value, error) {
	if step.kind == braceStep {
		return nil, errSubscripts
	}
	list, err := in.subscripts(v, step)
	if err != nil {
		return nil, err
	}
	return in.gather(v, list)
}

func (in *interpreter) gather(v *value, list []subscript) (*value, error) {
	s := list[0]
	if len(list) == 2 {
		t := list[1]
		if s.extent > v.rows || t.extent > v.cols {
			return nil, beyond(v)
		}
		return in.build(v.class, len(s.at), len(t.at), func(i, j int) float64 { return v.at(s.at[i], t.at[j]) })
	}
	if s.extent > len(v.data) {
		return nil, beyond(v)
	}
	// The result has the shape of the subscript, but a vector keeps its own direction.
	if !s.isColon && !v.isScalar() && (v.rows == 1 && s.cols == 1 || v.cols == 1 && s.rows == 1) {
		s.rows, s.cols = s.cols, s.rows
	}
	return in.build(v.class, s.rows, s.cols, func(i, j int) float64 { return v.data[s.at[j*s.rows+i]] })
}

// without returns what v(subscripts) = [] leaves.
func (in *interpreter) without(v *value, step *node) (*value, error) {
	list, err := in.subscripts(v, step)
	if err != nil {
		return nil, err
	}
	k, size := 0, len(v.data)
	switch {
	case len(list) == 1 && !list[0].isColon && v.isVector() && !v.isScalar():
	case len(list) == 2 && !list[0].isColon && list[1].isColon:
		size = v.rows
	case len(list) == 2 && list[0].isColon && !list[1].isColon:
		k, size = 1, v.cols
	default:
		return nil, errSubscripts
	}
	if list[k].extent > size {
		return nil, beyond(v)
	}
	kept, err := in.everything(size)
	if err != nil {
		return nil, err
	}
	for _, i := range list[k].at {
		kept.at[i] = -1
	}
	kept.at = slices.DeleteFunc(kept.at, func(i int) bool { return i < 0 })
	kept.rows, kept.isColon = len(kept.at), false
	list[k] = kept
	return in.gather(v, list)
}

// with returns v after v(subscripts) = part. It grows v with zeros as needed.
func (in *interpreter) with(v *value, step *node, part *value) (*value, error) {
	if step.kind == braceStep {
		if !part.isText() {
			return nil, errMixed
		}
		if part = (&value{class: cell, rows: 1, cols: 1, data: part.data}); v.isNull() {
			v = &value{class: cell}
		}
	}
	list, err := in.subscripts(v, step)
	if err != nil {
		return nil, err
	}
	c, err := in.classAfter(v, part)
	if err != nil {
		return nil, err
	}
	rows, cols, err := in.sizeAfter(v, list, part)
	if err != nil {
		return nil, err
	}
	columns := []int{0}
	if len(list) == 2 {
		columns = list[1].at
	}
	if step.kind == braceStep && (len(columns) != 1 || len(list[0].at) != 1) {
		return nil, errSubscripts
	}
	if err := in.touch(int(min(float64(len(columns))*float64(len(list[0].at)), maxTouched+1))); err != nil {
		return nil, err
	}
	if old := v; !v.exclusive || rows != v.rows || cols != v.cols {
		if v, err = in.zeros(rows, cols); err != nil {
			return nil, err
		}
		for j := 0; j*old.rows < len(old.data); j++ {
			copy(v.data[j*rows:], old.data[j*old.rows:(j+1)*old.rows])
		}
	}
	v.class, v.exclusive = c, true
	next := 0
	for _, j := range columns {
		for _, i := range list[0].at {
			v.data[j*rows+i] = part.data[next%len(part.data)]
			next++
		}
	}
	return v, nil
}

// classAfter returns the class of v once part is stored in it.
func (in *interpreter) classAfter(v, part *value) (class, error) {
	switch {
	case v.class == cell && part.class == cell:
		return cell, nil
	case !v.isNumeric() || !part.isNumeric():
		return 0, errMixed
	case v.class == part.class, v.class == double && !v.isNull(), v.isNull() && part.class == double:
		return v.class, nil
	case in.touch(len(part.data)) == nil && part.isBinary():
		return zeroOrOne, nil
	}
	return 0, errors.New("stores a number in a logical array")
}

// sizeAfter checks that part fits the subscripts, and returns the size that v needs.
// A colon into [] takes its length from part.
func (in *interpreter) sizeAfter(v *value, list []subscript, part *value) (rows, cols int, err error) {
	misfit := fmt.Errorf("stores a %s matrix where it does not fit", part.size())
	if s := list[0]; len(list) == 1 {
		switch {
		case !part.isScalar() && len(part.data) != len(s.at):
		case s.extent <= len(v.data):
			return v.rows, v.cols, nil
		case v.rows == 1 || v.rows == 0 && v.cols == 0:
			return 1, s.extent, nil
		case v.cols == 1 && v.rows > 1:
			return s.extent, 1, nil
		}
		return 0, 0, misfit
	}
	for k, size := range []int{part.rows, part.cols} {
		if other := list[1-k]; list[k].isColon && v.rows == 0 && v.cols == 0 {
			if !other.isColon && len(other.at) == 1 && part.isVector() {
				size = len(part.data)
			}
			if list[k], err = in.everything(size); err != nil {
				return 0, 0, err
			}
		}
	}
	m, n := len(list[0].at), len(list[1].at)
	rows, cols = max(v.rows, list[0].extent), max(v.cols, list[1].extent)
	fits := part.isScalar() || m == part.rows && n == part.cols || part.isVector() && m == part.cols && n == part.rows
	if !fits || (m == 0 || n == 0) && (rows > v.rows || cols > v.cols) {
		return 0, 0, misfit
	}
	return rows, cols, nil
}
