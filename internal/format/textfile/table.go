package textfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
)

// Commas says what commas do in a file, or in several: it is a set.
type Commas int

// The uses of a comma.
const (
	Separate Commas = 1 << iota // they stand between columns
	Decimal                     // they are decimal marks, or would be if a number had one
)

// oneComma matches a row that is two whole numbers, or one with a decimal comma.
var oneComma = lazy.Regexp(`^[+\-−]?\d+,\d+([eEdD][+-]?\d+)?$`)

// Parse reads the one matrix in decoded text, and says what its commas do if it
// shows that. A file whose rows look like "1,5" does not: it is read as two
// columns unless siblings, which describes the files beside it, says otherwise.
// Errors give rows and columns as an editor or a spreadsheet numbers them.
func Parse(text []byte, siblings func() Commas) (vars.Value, Commas, error) {
	lines, separator, err := contentLines(string(text))
	if err != nil {
		return vars.Value{}, 0, err
	}
	lines = withoutPrompts(lines)
	if at := slices.IndexFunc(lines, isFactorOrBlock); at >= 0 && separator == 0 {
		v, err := parseDisplay(lines, at)
		return v, 0, err
	}
	return parseTable(lines, separator, siblings)
}

// parseTable is [Parse] for plain rows. A separator of zero is to be found.
func parseTable(lines []line, separator rune, siblings func() Commas) (_ vars.Value, _ Commas, err error) {
	unambiguous := true
	if separator == 0 {
		separator = findSeparator(lines)
		if example, ok := ambiguousComma(lines); ok && separator == ',' {
			unambiguous = false
			if separator, err = chooseSeparator(example, siblings()); err != nil {
				return vars.Value{}, 0, err
			}
		}
	}
	rows, err := splitRows(lines, separator)
	if err != nil {
		return vars.Value{}, 0, err
	}
	cutNotes(rows, separator)
	all := rows
	rows, labels, err := findData(all)
	if err != nil {
		return vars.Value{}, 0, err
	}
	v, err := numbers(rows, labels)
	if err != nil {
		return vars.Value{}, 0, err
	}
	if err := checkSkipped(all, rows); err != nil {
		return vars.Value{}, 0, err
	}
	v.Labels = labelsOf(all, rows, labels)
	commas, err := checkMarks(rows, labels, separator, unambiguous)
	if err == nil && separator == ',' {
		err = checkSplitNumbers(rows, labels)
	}
	if !unambiguous {
		commas = 0
	}
	return v, commas, err
}

// ambiguousComma reports whether the lines could be one column with decimal
// commas. It returns one for a message to quote: one that ends in ",0", if there is any.
func ambiguousComma(lines []line) (example line, ok bool) {
	for _, l := range lines {
		switch s := trim(l.text); {
		case oneComma().MatchString(s):
			if !ok || strings.HasSuffix(s, ",0") {
				example, ok = line{l.number, s}, true
			}
		case strings.Contains(s, ".") && isNumber(s), !isNumber(s) && isData(split(s, ',')):
			return line{}, false
		}
	}
	return example, ok
}

// chooseSeparator decides for a file that ambiguousComma has found, by the files beside it.
// Spreadsheets do not write a
// whole number as "1,0", so that is not taken for one even beside decimal commas.
func chooseSeparator(example line, siblings Commas) (rune, error) {
	switch {
	case siblings&Decimal == 0:
		return ',', nil
	case siblings == Decimal && !strings.HasSuffix(example.text, ",0"):
		return oneColumn, nil
	}
	return 0, fmt.Errorf("row %d is %q, which may be two columns or one number with a decimal comma; write decimal points, or a first line of sep=, or sep=;", example.number, example.text)
}

// numbers converts the cells after the labels.
func numbers(rows []row, labels int) (vars.Value, error) {
	width := len(rows[0].cells)
	v := vars.Value{Shape: []int{len(rows), width - labels}}
	if _, err := vars.Count(v.Shape, vars.MaxEntries); err != nil {
		return vars.Value{}, fmt.Errorf("the matrix %w", err)
	}
	for _, r := range rows {
		for j := labels; j < len(r.cells); j++ {
			x, ok := parseNumber(r.cells[j])
			if !ok {
				return vars.Value{}, fmt.Errorf("row %d, column %d %w", r.number, j+1, cellError(r.cells[j]))
			}
			v.Data = append(v.Data, x)
		}
		if len(r.cells) != width {
			return vars.Value{}, fmt.Errorf("row %d has %d columns but row %d has %d; fill every cell, keep to one matrix a file, and use semicolons between numbers that have decimal commas",
				r.number, len(r.cells), rows[0].number, width)
		}
	}
	return v, nil
}

// checkMarks refuses a number such as 1,234 or 1.234 whose mark may group
// thousands, given the marks of the others.
func checkMarks(rows []row, labels int, separator rune, unambiguous bool) (Commas, error) {
	var point, comma bool
	isDecimal := separator == ';' || !unambiguous // that a comma is a decimal mark
	for _, r := range rows {
		for _, cell := range r.cells[labels:] {
			point = point || strings.Contains(cell, ".")
			if strings.Contains(cell, ",") {
				comma, isDecimal = true, isDecimal || !thousands().MatchString(cell)
			}
		}
	}
	if comma && (point || !isDecimal) {
		for _, r := range rows {
			if j := slices.IndexFunc(r.cells[labels:], thousands().MatchString); j >= 0 {
				return 0, fmt.Errorf("row %d, column %d holds %q, whose mark may be decimal or may group thousands; write decimal points and no thousands separators",
					r.number, labels+j+1, r.cells[labels+j])
			}
		}
	}
	switch {
	case comma, separator == ';' && !point:
		return Decimal, nil
	case separator == ',':
		return Separate, nil
	}
	return 0, nil
}

// checkSplitNumbers refuses the two cells that 1,000 or 0,05 becomes when commas separate:
// a whole number, and then a leading zero.
func checkSplitNumbers(rows []row, labels int) error {
	for _, r := range rows {
		for j := labels + 1; j < len(r.cells); j++ {
			left, right := r.cells[j-1], r.cells[j]
			if len(right) > 1 && right[0] == '0' && unicode.IsDigit(rune(right[1])) && !strings.ContainsAny(left, ".,eEdD") {
				return fmt.Errorf("row %d has %q, whose comma may be part of one number; write decimal points, and no thousands separators or leading zeros", r.number, left+","+right)
			}
		}
	}
	return nil
}

// Write writes a matrix, a flat list (as one row) or a scalar as CSV whose
// numbers read back exactly.
func Write(w io.Writer, v vars.Value) error {
	if v.IsText || len(v.Shape) > 2 || len(v.Data) == 0 {
		return errors.New("CSV holds only a matrix; write .mat, .npz or .json")
	}
	width := len(v.Data)
	if len(v.Shape) == 2 {
		width = v.Shape[1]
	}
	var b []byte
	for numbers := range slices.Chunk(v.Data, width) {
		b = b[:0]
		for _, x := range numbers {
			b = append(strconv.AppendFloat(b, x, 'g', -1, 64), ',')
		}
		b[len(b)-1] = '\n'
		if _, err := w.Write(b); err != nil {
			return err
		}
	}
	return nil
}
