package mfile

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

type class int

const (
	double class = iota
	logical
	zeroOrOne // double or logical, which matters only in a subscript
	chars     // one text in single quotes
	quoted    // one text in double quotes
	textArray // several of either, in square brackets
	cell      // of texts
	record    // a struct
	unknown
)

// value is what a variable or an expression holds. The entries of an array of
// texts are indices into interpreter.texts, so that one code arranges all arrays.
type value struct {
	class         class
	rows, cols    int
	data          []float64        // by columns
	fields        map[string]field // of a struct, or of the struct that an unknown replaced
	why           *cause           // of an unknown
	isCount       bool             // an unknown that is one number, such as length(t)
	isEigenvalues bool             // an unknown that eig or pole returned
	isModel       bool             // an unknown that ss or the like returned

	// exclusive says that only one variable or field refers to the value, which
	// may then change in place. Without that, filling a matrix would take quadratic time.
	exclusive bool
}

type field struct {
	*value
	order int // of first assignment
}

func scalar(x float64) *value { return &value{rows: 1, cols: 1, data: []float64{x}} }
func newRecord() *value       { return &value{class: record, fields: map[string]field{}, exclusive: true} }

func (v *value) isNumeric() bool     { return v.class <= zeroOrOne }
func (v *value) isText() bool        { return v.class == chars || v.class == quoted }
func (v *value) isScalar() bool      { return len(v.data) == 1 }
func (v *value) isVector() bool      { return v.rows == 1 || v.cols == 1 }
func (v *value) isNull() bool        { return v.class == double && v.rows == 0 && v.cols == 0 }
func (v *value) at(i, j int) float64 { return v.data[j*v.rows+i] }
func (v *value) size() string        { return vars.Size([]int{v.rows, v.cols}) }
func (v *value) isBinary() bool      { return v.all(func(x float64) bool { return x == 0 || x == 1 }) }
func (v *value) isFinite() bool      { return v.all(func(x float64) bool { return x-x == 0 }) }
func (v *value) equals(w *value) bool {
	return v.isNumeric() && w.isNumeric() && slices.Equal(v.data, w.data)
}

func (v *value) all(holds func(float64) bool) bool {
	return !slices.ContainsFunc(v.data, func(x float64) bool { return !holds(x) })
}

// names returns the fields of v in the order of their first assignment.
func (v *value) names() []string {
	return slices.SortedFunc(maps.Keys(v.fields), func(a, b string) int { return v.fields[a].order - v.fields[b].order })
}

// whole returns x as a size or a subscript, small enough that two can be added.
func whole(x float64) (int, error) {
	if x != math.Trunc(x) || math.Abs(x) > math.MaxInt32/2 {
		return 0, fmt.Errorf("has %v where a size or a subscript is needed", x)
	}
	return int(x), nil
}

const runAndSave = "run the script in MATLAB or Octave and then save('plant.mat', '-v7')"

// cause is the statement that made a value unknown.
type cause struct {
	line   int
	text   string
	reason error  // completes a sentence that starts with the statement
	remedy string // other than running the script
}

func (c *cause) place() string {
	return fmt.Sprintf("line %d, %.60q,", c.line, strings.TrimSpace(firstLine(c.text)))
}

// Error makes a cause the reason of the statements that depend on it.
func (c *cause) Error() string { return fmt.Sprintf("depends on %s which %v", c.place(), c.reason) }

// root returns the first cause in a line of dependence.
func (c *cause) root() *cause {
	if first, ok := errors.AsType[*cause](c.reason); ok {
		return first
	}
	return c
}

// err completes a sentence that starts with the name of the unknown.
func (c *cause) err() error {
	return fmt.Errorf("%w, because %s %s; %s, or %s", vars.ErrUnknown, c.place(), c.reason.Error(), c.root().remedy, runAndSave)
}

// Limits on the work of one script, which is counted so that every machine reads the same.
const (
	// maxTouched limits the entries that are made or read, and so the memory too.
	maxTouched = vars.MaxBytes / 8
	// maxProducts limits the multiplications in matrix algebra: a few operations on the largest plant.
	maxProducts = 4.0 * vars.MaxStates * vars.MaxStates * vars.MaxStates
	// fieldCost is the memory of a field or a text, in entries.
	fieldCost = 16
)

var errWork = errors.New("takes more than the limit of work for a script")

// budget is the work done so far. What it refuses is not done, and costs nothing.
type budget struct {
	touched  int
	products float64
}

func (b *budget) touch(entries int) error {
	if entries > maxTouched-b.touched {
		return errWork
	}
	b.touched += entries
	return nil
}

func (b *budget) multiply(products float64) error {
	if b.products+products > maxProducts {
		return errWork
	}
	b.products += products
	return nil
}

// zeros allocates a matrix.
func (b *budget) zeros(rows, cols int) (*value, error) {
	if max(rows, cols) > vars.MaxEntries || cols > 0 && rows > vars.MaxEntries/cols {
		return nil, fmt.Errorf("makes a %d×%d matrix, above the limit of %d entries", rows, cols, vars.MaxEntries)
	}
	if err := b.touch(max(rows*cols, rows, cols)); err != nil {
		return nil, err
	}
	return &value{rows: rows, cols: cols, data: make([]float64, rows*cols)}, nil
}

// build makes a matrix from its entries, counted from 0.
func (b *budget) build(c class, rows, cols int, entry func(i, j int) float64) (*value, error) {
	v, err := b.zeros(rows, cols)
	if err != nil {
		return nil, err
	}
	v.class = c
	for j := range cols {
		for i := range rows {
			v.data[j*rows+i] = entry(i, j)
		}
	}
	return v, nil
}

func (b *budget) transposed(v *value) (*value, error) {
	if v.class == chars || v.class == record {
		return nil, errNotNumeric
	}
	return b.build(v.class, v.cols, v.rows, func(i, j int) float64 { return v.at(j, i) })
}
