package textfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
)

// The lines that MATLAB and Octave print around a matrix at their prompt:
//
//	>> A
//	A =
//	   1.0e+03 *
//	  Columns 1 through 7
//	    …
//	  Column 8
//	    …
var (
	promptLine  = lazy.Regexp(`^(K?>>|octave:\d+>)`)
	nameLine    = lazy.Regexp(`^([\w.]+\s*=|(Diagonal|Permutation) Matrix)$`)
	factorLine  = lazy.Regexp(`^(?:[\w.]+\s*=\s*)?(1(?:\.0+)?[eE][+-]?\d+)\s*\*$`)
	columnsLine = lazy.Regexp(`^Columns? (\d+)(?: (?:through|and|to) (\d+))?:?$`)

	// roundedToZero matches an entry too small for the display. A true zero is shown as 0.
	roundedToZero = lazy.Regexp(`^-?0\.0+$`)
)

const saveInstead = "save the matrix with writematrix or csvwrite"

// submatches matches a line, whatever its spacing.
func submatches(pattern *regexp.Regexp, l line) []string {
	const longest = 200 // spares the rows of a large matrix
	if len(l.text) > longest {
		return nil
	}
	return pattern.FindStringSubmatch(strings.Join(strings.Fields(trim(l.text)), " "))
}

// withoutPrompts drops the commands and the name before a matrix, and the prompts after it.
// Those between rows stay and are refused, since they part two matrices.
func withoutPrompts(lines []line) []line {
	for len(lines) > 0 && (submatches(promptLine(), lines[0]) != nil || submatches(nameLine(), lines[0]) != nil) {
		lines = lines[1:]
	}
	for len(lines) > 0 && submatches(promptLine(), lines[len(lines)-1]) != nil {
		lines = lines[:len(lines)-1]
	}
	return lines
}

func startsBlock(l line) bool { return submatches(columnsLine(), l) != nil }

func isFactorOrBlock(l line) bool { return submatches(factorLine(), l) != nil || startsBlock(l) }

// parseDisplay reads a matrix with a common factor, in blocks of columns, or both.
// The first line that says so is lines[at].
func parseDisplay(lines []line, at int) (vars.Value, error) {
	for _, l := range lines[:at] {
		if cells := split(l.text, findSeparator([]line{l})); !isLabel(cells[0]) || isData(cells) || rescales(l.text) {
			return vars.Value{}, fmt.Errorf("row %d may hold numbers of its own above the displayed matrix; delete it, or %s", l.number, saveInstead)
		}
	}
	factor := 1.0
	if m := submatches(factorLine(), lines[at]); m != nil {
		factor, _ = parseNumber(m[1])
		at++
	}
	lines = withoutPrompts(lines[at:])
	if len(lines) == 0 || !startsBlock(lines[0]) {
		return parseScaled(lines, factor)
	}
	var rows [][]float64
	for width := 0; len(lines) > 0; {
		end := 1 + slices.IndexFunc(lines[1:], startsBlock)
		if end == 0 {
			end = len(lines)
		}
		block, err := parseScaled(lines[1:end], factor)
		if err != nil {
			return vars.Value{}, err
		}
		if rows == nil {
			rows = make([][]float64, block.Shape[0])
		}
		m, first := submatches(columnsLine(), lines[0]), width+1
		if width += block.Shape[1]; m[1] != strconv.Itoa(first) || cmp.Or(m[2], m[1]) != strconv.Itoa(width) || block.Shape[0] != len(rows) {
			return vars.Value{}, fmt.Errorf("row %d says %q above %s numbers, where %d rows from column %d on are due; paste all of one matrix, or %s",
				lines[0].number, m[0], vars.Size(block.Shape), len(rows), first, saveInstead)
		}
		if _, err := vars.Count([]int{len(rows), width}, vars.MaxEntries); err != nil {
			return vars.Value{}, fmt.Errorf("the matrix %w", err)
		}
		for i := range rows {
			rows[i] = append(rows[i], block.Data[i*block.Shape[1]:][:block.Shape[1]]...)
		}
		lines = lines[end:]
	}
	return vars.Value{Shape: []int{len(rows), len(rows[0])}, Data: slices.Concat(rows...)}, nil
}

// parseScaled reads the numbers under a common factor. It refuses an entry that a large
// factor has left without a digit: under 1.0e+06, a 1 is shown as 0.0000.
func parseScaled(lines []line, factor float64) (vars.Value, error) {
	v, _, err := parseTable(lines, 0, func() Commas { return 0 })
	if err != nil {
		return vars.Value{}, err
	}
	for _, l := range lines {
		if factor > 1 && slices.ContainsFunc(strings.Fields(l.text), roundedToZero().MatchString) {
			return vars.Value{}, fmt.Errorf("row %d has an entry that the common factor %g has rounded to zero; write 0 if it is zero, or %s", l.number, factor, saveInstead)
		}
	}
	for i := range v.Data {
		v.Data[i] *= factor
	}
	return v, nil
}
