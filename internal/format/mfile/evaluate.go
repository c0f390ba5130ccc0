package mfile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

var (
	errNotNumeric = errors.New("computes with a text, a cell or a struct")
	errComplex    = errors.New("gives a complex number")
	errMixed      = errors.New("makes an array that is neither all numbers nor all texts")
)

// evaluate returns the value of an expression, which is never of the class
// unknown, or else an error that completes a sentence about the statement.
func (in *interpreter) evaluate(n *node) (*value, error) {
	switch n.kind {
	case numbersNode:
		return &value{rows: 1, cols: len(n.numbers), data: n.numbers}, in.touch(len(n.numbers))
	case charsNode:
		return in.text(chars, n.text)
	case stringNode:
		return in.text(quoted, n.text)
	case nameNode, chainNode:
		return in.chain(n.split())
	case groupNode:
		return in.evaluate(n.args[0])
	case matrixNode, cellNode:
		return in.array(n)
	case endNode:
		if in.end >= 0 {
			return scalar(float64(in.end)), nil
		}
	case unaryNode, rangeNode:
		operands, err := in.numbers(n.args)
		if err != nil {
			return nil, err
		}
		if n.kind == rangeNode {
			return in.colon(operands)
		}
		return in.unary(n.text, operands[0])
	case unsupportedNode:
		return nil, errors.New("has " + n.text)
	}
	return nil, errors.New("has a kind of expression that is not evaluated")
}

func (in *interpreter) evaluateAll(nodes []*node) ([]*value, error) {
	values := make([]*value, len(nodes))
	for i, n := range nodes {
		var err error
		if values[i], err = in.evaluate(n); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func (in *interpreter) numbers(nodes []*node) ([]*value, error) {
	values, err := in.evaluateAll(nodes)
	if slices.ContainsFunc(values, func(v *value) bool { return !v.isNumeric() }) {
		return nil, errNotNumeric
	}
	return values, err
}

func (in *interpreter) text(c class, text string) (*value, error) {
	if err := in.touch(fieldCost + len(text)); err != nil {
		return nil, err
	}
	v := scalar(float64(len(in.texts)))
	v.class, in.texts = c, append(in.texts, text)
	return v, nil
}

func (in *interpreter) textOf(v *value) string { return in.texts[int(v.data[0])] }

// chain evaluates an operand and applies the steps to it.
func (in *interpreter) chain(head *node, steps []*node) (v *value, err error) {
	switch {
	case head.kind != nameNode:
		v, err = in.evaluate(head)
	case in.isVariable(head.text):
		v = in.workspace.fields[head.text].value
	case len(steps) > 0 && steps[0].kind == parenStep:
		v, err = in.call(head.text, steps[0].args)
		steps = steps[1:]
	default:
		v, err = in.call(head.text, nil)
	}
	for ; err == nil; steps = steps[1:] {
		if v.class == unknown {
			return nil, v.why.root()
		}
		if len(steps) == 0 {
			v.exclusive = false
			return v, nil
		}
		v, err = in.step(v, steps[0])
	}
	return nil, err
}

func (in *interpreter) step(v *value, step *node) (*value, error) {
	switch step.kind {
	case transposeStep:
		return in.transposed(v)
	case fieldStep:
		name, err := in.fieldName(step)
		if f, ok := v.fields[name]; ok || err != nil {
			return f.value, err
		}
		return nil, fmt.Errorf("uses a field %.60s that is not set", name)
	case operatorStep:
		right, err := in.evaluate(step.args[0])
		if err != nil {
			return nil, err
		}
		return in.binary(step.text, v, right)
	}
	return in.index(v, step)
}

func (in *interpreter) fieldName(step *node) (string, error) {
	if step.text != "" {
		return step.text, nil
	}
	name, err := in.evaluate(step.args[0])
	if err != nil {
		return "", err
	}
	return in.asFieldName(name)
}

func (in *interpreter) asFieldName(v *value) (string, error) {
	if v.isText() {
		s := scanner{text: in.textOf(v)}
		if name := s.name(); name != "" && name == s.text {
			return name, in.touch(len(name))
		}
	}
	return "", errors.New("has no valid name for a field")
}

// colon evaluates first:last or first:step:last. As in MATLAB, the last entry may miss by round-off.
func (in *interpreter) colon(parts []*value) (*value, error) {
	if len(parts) > 3 || slices.ContainsFunc(parts, func(v *value) bool { return !v.isScalar() || !v.isFinite() }) {
		return nil, errors.New("has a range that is not of two or three finite numbers")
	}
	first, step, last := parts[0].data[0], 1.0, parts[len(parts)-1].data[0]
	if len(parts) == 3 {
		step = parts[1].data[0]
	}
	if step == 0 || (last-first)/step < 0 {
		return in.zeros(1, 0)
	}
	tolerance := 2 * epsilon * max(math.Abs(first), math.Abs(last))
	steps := math.Round((last - first) / step)
	if math.Copysign(1, step)*(first+float64(steps*step)-last) > tolerance {
		steps--
	}
	count, err := whole(steps + 1)
	if err != nil {
		return nil, err
	}
	return in.build(double, 1, count, func(_, j int) float64 {
		if x := first + float64(float64(j)*step); j == 0 || j < count-1 || math.Abs(x-last) > tolerance {
			return x
		}
		return last
	})
}

// array evaluates [rows] or {rows}.
func (in *interpreter) array(n *node) (*value, error) {
	rows := make([]*value, len(n.args))
	for i, row := range n.args {
		entries, err := in.evaluateAll(row.args)
		if err != nil {
			return nil, err
		}
		if n.kind == cellNode {
			for j, v := range entries {
				if !v.isText() {
					return nil, errors.New("makes a cell array of other things than texts")
				}
				entries[j] = &value{class: cell, rows: 1, cols: 1, data: v.data}
			}
		}
		if rows[i], err = in.beside(entries); err != nil {
			return nil, err
		}
	}
	switch {
	case len(rows) == 0 && n.kind == cellNode:
		return &value{class: cell}, nil
	case len(rows) == 1 && rows[0].isText() && len(n.args[0].args) == 1: // a list of one name
		return &value{class: textArray, rows: 1, cols: 1, data: rows[0].data}, nil
	}
	return in.concatenate(rows, true)
}

// beside concatenates horizontally, which joins texts in single quotes.
func (in *interpreter) beside(parts []*value) (*value, error) {
	if len(parts) < 2 || slices.ContainsFunc(parts, func(v *value) bool { return v.class != chars }) {
		return in.concatenate(parts, false)
	}
	var joined strings.Builder
	for _, v := range parts {
		if err := in.touch(len(in.textOf(v))); err != nil {
			return nil, err
		}
		joined.WriteString(in.textOf(v))
	}
	return in.text(chars, joined.String())
}

// concatenate puts arrays above or beside each other.
func (in *interpreter) concatenate(parts []*value, vertically bool) (*value, error) {
	if len(parts) == 1 {
		return parts[0], nil
	}
	c, err := commonClass(parts)
	if err != nil {
		return nil, err
	}
	parts = slices.DeleteFunc(parts, func(v *value) bool { return v.rows == 0 && v.cols == 0 })
	rows, cols := 0, 0
	for i, v := range parts {
		switch first := parts[0]; {
		case vertically && v.cols != first.cols:
			return nil, fmt.Errorf("has a length of %d in row %d and of %d above (a line end starts a row, unless three dots precede it)", v.cols, i+1, first.cols)
		case !vertically && v.rows != first.rows:
			return nil, fmt.Errorf("puts a %s matrix beside a %s one", v.size(), first.size())
		case !vertically && v.class == textArray:
			return nil, errNotNumeric // these would be joined if they are characters
		case vertically:
			rows, cols = min(rows+v.rows, maxTouched), v.cols
		default:
			rows, cols = v.rows, min(cols+v.cols, maxTouched)
		}
	}
	all, err := in.zeros(rows, cols)
	if err != nil {
		return nil, err
	}
	all.class = c
	corner := 0
	for _, v := range parts {
		for j := 0; j*v.rows < len(v.data); j++ {
			copy(all.data[corner+j*rows:], v.data[j*v.rows:(j+1)*v.rows])
		}
		if vertically {
			corner += v.rows
		} else {
			corner += len(v.data)
		}
	}
	return all, nil
}

// commonClass returns the class of an array that is made of the parts.
func commonClass(parts []*value) (class, error) {
	var count [unknown]int
	nulls := 0
	for _, v := range parts {
		if count[v.class]++; v.isNull() {
			nulls++
		}
	}
	switch all, texts := len(parts), count[chars]+count[quoted]+count[textArray]; {
	case count[double]+count[logical]+count[zeroOrOne] == all:
		return numericClass(count[logical] == all && all > 0, count[double] > nulls || nulls == all), nil
	case texts == all:
		return textArray, nil
	case count[cell] > 0 && count[cell]+count[chars]+nulls == all:
		return cell, nil
	}
	return 0, errMixed
}

func numericClass(surelyLogical, surelyDouble bool) class {
	switch {
	case surelyLogical:
		return logical
	case surelyDouble:
		return double
	}
	return zeroOrOne
}
