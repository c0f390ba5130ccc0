package plants

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// WeightsFile is the weights of a penalty, or a mask, with the names that their file gives.
type WeightsFile struct {
	file matrixFile
	what string // for messages
}

// OpenWeights reads what [ReadWeights] does, to be fitted to any number of plants.
func OpenWeights(path string) (WeightsFile, error) {
	file, err := openMatrix(path, true, "W", "weights")
	return WeightsFile{file, "weights"}, err
}

// OpenMask is [OpenWeights] for the mask that sparsity.Term.Masked takes: the variable is mask.
func OpenMask(path string) (WeightsFile, error) {
	file, err := openMatrix(path, true, "mask")
	return WeightsFile{file, "mask"}, err
}

// LooksLikeMask reports whether the values are 0 and 1 and no others. As weights those mean
// free and counted, but their writer may have meant forbidden and allowed.
func (w WeightsFile) LooksLikeMask() bool {
	if w.file.matrix == nil {
		return false
	}
	values := w.file.matrix.RawMatrix().Data
	return slices.Contains(values, 0) && slices.Contains(values, 1) && !slices.ContainsFunc(values, func(x float64) bool { return x != 0 && x != 1 })
}

// For returns the weights for a problem, matched by name as in [GainFile.For]: those of
// entries, sensors or actuators by the plant's inputs and states, and those of blocks by its
// agents. A vector is turned if that gives it the size of a gain. No other size is checked.
func (w WeightsFile) For(p *lqr.Problem, names Names) (*mat.Dense, error) {
	file := w.file
	if fitted, err := file.fit(p.Dims()); err == nil {
		file = fitted
	}
	rows := []axis{names.inputAxis(), {"agent", names.Agents}}
	columns := []axis{names.columnAxis(p), {"agent", names.Agents}}
	if r, c := file.matrix.Dims(); min(r, c) == 1 {
		rows = append(rows, columns[0])
		columns = rows
	}
	weights, err := file.arranged(names, rows, columns)
	if err != nil {
		return nil, fmt.Errorf("the %s in %s: %w", w.what, file.path, err)
	}
	return weights, nil
}

// axis is what the rows or the columns of a matrix may stand for.
type axis struct {
	unit  string
	names []string
}

func (n Names) inputAxis() axis { return axis{"input", n.Inputs} }

func (n Names) columnAxis(p *lqr.Problem) axis {
	if p.C != nil {
		return axis{"output", n.Outputs}
	}
	return axis{"state", n.States}
}

// fit is [Fit], which turns the labels with a vector.
func (f matrixFile) fit(rows, cols int) (matrixFile, error) {
	fitted, err := Fit(f.matrix, rows, cols)
	if fitted != f.matrix {
		f.matrix, f.labels = fitted, vars.Labels{Rows: f.labels.Columns, Columns: f.labels.Rows}
	}
	return f, err
}

// arranged returns a copy of the matrix in the order of the plant's names.
func (f matrixFile) arranged(names Names, rows, columns []axis) (*mat.Dense, error) {
	rowOrder, err := names.order("row", f.labels.Rows, rows)
	if err != nil {
		return nil, err
	}
	columnOrder, err := names.order("column", f.labels.Columns, columns)
	if err != nil {
		return nil, err
	}
	m := mat.DenseCopyOf(f.matrix)
	if rowOrder != nil {
		m.PermuteRows(rowOrder, false)
	}
	if columnOrder != nil {
		m.PermuteCols(columnOrder, false)
	}
	return m, nil
}

// order returns where each of the plant's names is among the labels, for the first axis that
// they match. It is nil where there is nothing to match, and position decides.
func (n Names) order(side string, labels []string, axes []axis) ([]int, error) {
	axes = slices.DeleteFunc(slices.Clone(axes), func(a axis) bool { return len(a.names) != len(labels) })
	if len(labels) < 2 || len(axes) == 0 { // one label has no order, and is often a title
		return nil, nil
	}
	for _, a := range axes {
		if order := positions(a.names, labels, spelling(a.names)); !slices.Contains(order, -1) {
			return order, nil
		}
	}
	a := axes[0]
	order := positions(a.names, labels, spelling(a.names))
	if sharesNone := slices.Max(order) < 0; sharesNone && (n.builtin || isAutomatic(labels)) {
		return nil, nil
	}
	instead := "has another name twice"
	if i := slices.Index(positions(labels, a.names, spelling(a.names)), -1); i >= 0 {
		instead = fmt.Sprintf("has %.60q, which the plant has not", labels[i])
	}
	return nil, fmt.Errorf("no %s is named for the plant's %s %q, and the file %s; correct the names or, to go by position, delete them or pass Options.Ignore %[2]s_names",
		side, a.unit, a.names[slices.Index(order, -1)], instead)
}

// positions returns the index of each wanted text in a list, or −1, comparing them in the form that key gives.
func positions(wanted, list []string, key func(string) string) (order []int) {
	numbers := make(map[string]int, len(list)) // from 1
	for i, text := range list {
		numbers[key(text)] = i + 1
	}
	for _, text := range wanted {
		order = append(order, numbers[key(text)]-1)
	}
	return order
}

// spelling returns the form in which labels and names are compared. Letter case counts
// only if it tells two of the names apart, as in v and V.
func spelling(names []string) func(string) string {
	folded := func(name string) string { return strings.ToLower(printable(name)) }
	seen := make(map[string]bool, len(names))
	for _, name := range names {
		seen[folded(name)] = true
	}
	if len(seen) < len(names) {
		return printable
	}
	return folded
}
