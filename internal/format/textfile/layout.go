package textfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// indexHeadings are headings under which 1, 2, 3, … number the rows.
var indexHeadings = []string{"", "index", "idx", "id", "i", "row", "no", "no.", "nr", "state", "input", "unnamed: 0"}

// findData finds the numbers in a table: it returns their rows, without titles,
// headings and closing notes, and the number of columns of labels before them.
//
// The last row that is all numbers, after any labels, is taken as typical of the matrix. Rows
// at either end are dropped only if they cannot be a faulty copy of it, so that a mistyped
// row is reported and never skipped.
func findData(rows []row) ([]row, int, error) {
	last := len(rows) - 1
	for last >= 0 && !isData(rows[last].cells) {
		last--
	}
	if last < 0 {
		return firstBadRows(rows)
	}
	typical := rows[last].cells
	first := 0
	for first < last && isHeading(rows[first].cells, typical) {
		first++
	}
	end := len(rows)
	for end > last+1 && isNote(rows[end-1].cells, typical) {
		end--
	}
	labels := labelCount(typical)
	for _, r := range rows[first:end] {
		labels = min(labels, labelCount(r.cells))
	}

	if first > 0 && len(rows[first-1].cells) > len(typical) && len(rows[first-1].cells) == rows[last].padded {
		return nil, 0, fmt.Errorf("row %d, column %d has a heading but no numbers under it; write 0 for a zero, or delete the heading", rows[first-1].number, len(typical)+1)
	}

	// pandas numbers the columns in a first row, and the rows in a first column.
	if top := rows[first].cells; first < last && len(top) == len(typical) && len(top) > 1 && isIndexHeading(top[0]) && isNumbering(top[1:]) {
		if below := column(rows[first+1:end], 0); isNumbering(below) || top[0] == "" && !slices.ContainsFunc(below, isNumber) && isLabel(below[0]) {
			return rows[first+1 : end], 1, nil
		}
	}
	// Under a heading such as "index", or an empty one, a first column may number the rows.
	if first > 0 && labels == 0 && len(typical) > 1 {
		if top := rows[first-1]; len(top.cells) == len(typical) && isIndexHeading(top.cells[0]) {
			if isNumbering(column(rows[first:end], 0)) {
				labels = 1
			} else if top.cells[0] == "" {
				return nil, 0, fmt.Errorf("row %d has no heading for column 1, which may hold labels or data; delete that column, or give it a heading", top.number)
			}
		}
	}
	return rows[first:end], labels, nil
}

// labelsOf returns the words in the last of the columns of labels, and in the first row above
// the data that has one for each column; units may follow it. Mere numbering is left out.
func labelsOf(all, data []row, labelColumns int) (labels vars.Labels) {
	words := func(cells []string) []string {
		if slices.Contains(cells, "") || isNumbering(cells) {
			return nil
		}
		return unescapeFormulas(cells)
	}
	if labelColumns > 0 {
		labels.Rows = words(column(data, labelColumns-1))
	}
	if labels.Rows == nil {
		labels.Rows = namesInNotes(all, data)
	}
	width := len(data[0].cells) - labelColumns
	for _, above := range all[:slices.IndexFunc(all, func(r row) bool { return r.number == data[0].number })] {
		// R leaves out the heading of its row labels. Over one column, a title looks like a heading.
		if top := above.cells; (len(top) == width || len(top) == width+labelColumns) && (labels.Columns == nil || width == 1) {
			labels.Columns = words(top[len(top)-width:])
		}
	}
	return labels
}

// firstBadRows returns the rows from the first that is meant as numbers, so that
// its bad cell is reported.
func firstBadRows(rows []row) ([]row, int, error) {
	first := slices.IndexFunc(rows, func(r row) bool { return labelCount(r.cells) < len(r.cells) })
	if first < 0 {
		return nil, 0, errors.New("there are no numbers; save one row of the matrix on each line")
	}
	return rows[first:], labelCount(rows[first].cells), nil
}

func isIndexHeading(cell string) bool { return slices.Contains(indexHeadings, strings.ToLower(cell)) }

// labelCount returns the number of labels and empty cells that start a row.
func labelCount(cells []string) int {
	if i := slices.IndexFunc(cells, func(c string) bool { return c != "" && !isLabel(c) }); i >= 0 {
		return i
	}
	return len(cells)
}

// isHeading reports whether a row above the data is a title or headings. One
// that has numbers must differ from a row of data in more than one bad cell.
func isHeading(cells, typical []string) bool {
	if !slices.ContainsFunc(cells, isLabel) {
		return false
	}
	if !slices.ContainsFunc(cells, isNumber) {
		return len(cells) != len(typical) || slices.ContainsFunc(cells[labelCount(typical):], isLabel)
	}
	return len(cells) != len(typical) && (!isData(cells) || labelCount(cells) != labelCount(typical)) && !holdsRow(cells, typical)
}

// holdsRow reports whether the cells have a run of several numbers as long as a row of
// the matrix, as "A = 1 2 3" has.
func holdsRow(cells, typical []string) bool {
	run := 0
	for _, cell := range cells {
		if run++; !isNumber(cell) {
			run = 0
		}
		if run > 1 && run >= len(typical)-labelCount(typical) {
			return true
		}
	}
	return false
}

// isNote reports whether a row below the data is words that cannot be a row of it.
func isNote(cells, typical []string) bool {
	return len(cells) != len(typical) && isLabel(cells[0]) && !slices.ContainsFunc(cells, isNumber)
}

func column(rows []row, j int) []string {
	cells := make([]string, len(rows))
	for i, r := range rows {
		cells[i] = r.cells[j]
	}
	return cells
}
