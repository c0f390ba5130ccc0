// Package vars holds what the file formats share: named values, and the limits
// that every reader checks before it allocates.
package vars

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// Limits on input.
const (
	MaxStates  = 2000                  // states, and inputs, of a plant
	MaxEntries = MaxStates * MaxStates // entries of one matrix
	MaxBytes   = 1 << 30               // size of a file, packed or unpacked
	MaxText    = 256 << 20             // size of a table, a script, a pipe or a line of a stream: the largest dense plant fits
	MaxDepth   = 32                    // nesting of structs, objects and lists; dimensions of an array
	MaxVars    = 100_000               // variables and fields in one file
	MaxTexts   = 2 * MaxStates         // texts in a list: enough to count one that is too long
	MaxName    = 1024                  // bytes in a variable's name, with those of its parents

	MaxDeflateRatio = 1032 // the most that DEFLATE compresses; a header that claims more is damaged
)

// Refusals that read the same in every format.
var (
	ErrComplex  = errors.New("has complex entries, and only real plants are supported; save a real realisation, or the real part if the rest is round-off")
	ErrDamaged  = errors.New("is truncated or damaged; save or copy the file again")
	ErrUnpacked = errors.New("unpacks to more than the limit of 1 GiB; save only the matrices that are needed")
	ErrTooMany  = fmt.Errorf("holds more than %d variables; save only those of the plant", MaxVars)
	ErrTooDeep  = fmt.Errorf("is nested more than %d deep, or has a name of over %d bytes; save the matrices at the top level", MaxDepth, MaxName)
)

// ErrUnknown is wrapped by the error of a variable that exists, but whose value
// only running a script could give. It may be a matrix of any size.
var ErrUnknown = errors.New("has no known value")

// Value is an array of numbers or a piece of text.
type Value struct {
	Shape  []int     // empty for a scalar
	Data   []float64 // in C order: the last index varies fastest
	Text   string
	IsText bool

	// Texts is a list of texts, to be written. For reading one, see [Var.Texts].
	Texts []string

	Labels
}

// Labels are the words beside and above the numbers of a table. Either may be nil.
type Labels struct{ Rows, Columns []string }

// Var is a variable found in a file. It is decoded only when asked for, so that
// a large or exotic neighbour does not keep a plant from being read.
type Var struct {
	Name   string // a field of a struct is "sys.A"
	Object bool   // an object, such as MATLAB's ss, that may hide a plant

	// HasLists says that the format tells a flat list from a matrix of one row.
	HasLists bool

	// IsEigenvalues says that the value is unknown, but is what eig or pole returned.
	IsEigenvalues bool

	// ID is the variable as valid JSON, if it is the "id" of a JSON record.
	ID []byte

	// Load decodes the variable. Its error completes a sentence that starts
	// with the name, and comes with the Shape where that is known.
	Load func() (Value, error)

	// Texts, if it is set, decodes the variable as a list of texts, such as names.
	// It returns nil for anything else, and for more than MaxTexts.
	Texts func() []string

	// Elements, if it is set, lists the variables in each element of a cell array or a struct
	// array, first index fastest. They are named as if that element were the variable.
	Elements func() ([][]Var, error)
}

// Known returns a variable whose value, or failure, is known already.
func Known(name string, v Value, err error) Var {
	return Var{Name: name, Load: func() (Value, error) { return v, err }}
}

// Entry is a named value to be written.
type Entry struct {
	Name string
	Value
}

// Matrix returns an entry that holds a copy of m.
func Matrix(name string, m mat.Matrix) Entry {
	r, c := m.Dims()
	return Entry{name, Value{Shape: []int{r, c}, Data: mat.DenseCopyOf(m).RawMatrix().Data}}
}

// Vector returns an entry that holds a flat list of numbers.
func Vector[T int | float64](name string, values []T) Entry {
	data := make([]float64, len(values))
	for i, v := range values {
		data[i] = float64(v)
	}
	return Entry{name, Value{Shape: []int{len(data)}, Data: data}}
}

// Scalar returns an entry that holds one number.
func Scalar[T int | float64](name string, x T) Entry {
	return Entry{name, Value{Data: []float64{float64(x)}}}
}

// Text returns an entry that holds a string.
func Text(name, text string) Entry {
	return Entry{name, Value{Text: text, IsText: true}}
}

// Texts returns an entry that holds a list of strings.
func Texts(name string, texts []string) Entry { return Entry{name, Value{Texts: texts}} }

// Count returns the number of entries in an array of the given shape, or an
// error if that is above limit.
func Count(shape []int, limit int) (int, error) {
	if len(shape) > MaxDepth || slices.ContainsFunc(shape, func(d int) bool { return d < 0 }) {
		return 0, errors.New("has an impossible size: the file is damaged; save it again")
	}
	if slices.Contains(shape, 0) {
		return 0, nil
	}
	count := 1
	for _, d := range shape {
		if d > limit/count {
			return 0, fmt.Errorf("is %s, above the limit of %d entries; use a smaller model", Size(shape), limit)
		}
		count *= d
	}
	return count, nil
}

// Size describes a shape in a message.
func Size(shape []int) string {
	switch len(shape) {
	case 0:
		return "a scalar"
	case 1:
		return fmt.Sprintf("a list of %d", shape[0])
	}
	parts := make([]string, len(shape))
	for i, d := range shape {
		parts[i] = strconv.Itoa(d)
	}
	return strings.Join(parts, "×")
}

// FromFortran reorders data whose first index varies fastest into C order.
// Given the reversed shape, it does the opposite.
func FromFortran(shape []int, data []float64) []float64 {
	out := make([]float64, len(data))
	for i, x := range data {
		rest, at := i, 0
		for _, d := range shape {
			at = at*d + rest%d
			rest /= d
		}
		out[at] = x
	}
	return out
}
