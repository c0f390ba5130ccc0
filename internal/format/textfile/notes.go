package textfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/lazy"
)

var (
	// wordStart matches the start of a note. It excludes the signs that go on with a
	// number, as in "1 + 2i", and the symbolic "-k/m".
	wordStart   = lazy.Regexp(`^[(\[]?\pL`)
	commentMark = lazy.Regexp(`^(#|%|//)`)

	// noteHeading matches the heading of a column whose words are not names.
	noteHeading = lazy.Regexp(`(?i)^(note|comment|remark|description|unit|source)s?$`)
)

// noteStart returns where the words after a row's numbers start, or len(cells) if there
// are none. Words between numbers are no note, unless they follow a comment mark.
func noteStart(cells []string) int {
	start := labelCount(cells)
	for start < len(cells) && (cells[start] == "" || isNumber(cells[start])) {
		start++
	}
	rest := cells[start:]
	switch {
	case len(rest) == 0 || !isLabel(rest[0]) || slices.Contains([]string{"i", "j", "pi", "π"}, rest[0]):
	case commentMark().MatchString(rest[0]) && slices.ContainsFunc(rest, func(c string) bool { return wordStart().MatchString(strings.TrimLeft(c, "#%/ ")) }),
		wordStart().MatchString(rest[0]) && !slices.ContainsFunc(rest, isNumber):
		return start
	}
	return len(cells)
}

// numbersBeforeNote counts the numbers of a row of data that may end in a note. It is
// zero for any other row.
func numbersBeforeNote(cells []string) int {
	if cells = withoutPadding(cells[:noteStart(cells)]); isData(cells) {
		return len(cells) - labelCount(cells)
	}
	return 0
}

// cutNotes moves the words after the numbers out of each full row's cells, and drops the
// headings over them. A short row keeps its words, to be reported as a bad number.
func cutNotes(rows []row, separator rune) {
	widths := make([]int, len(rows))
	for i, r := range rows {
		widths[i] = numbersBeforeNote(r.cells)
	}
	full := slices.Max(append(widths, 1))
	first := slices.Index(widths, full)
	if first < 0 || separator == ' ' && full == 1 && !isColumnWithNotes(rows[first:]) {
		return
	}
	column, widest := len(rows[first].cells), 0 // where notes start, and where they end
	for i, r := range rows {
		if start := noteStart(r.cells); widths[i] == full && start < len(r.cells) {
			if widest == 0 || start < column {
				column = start
			}
			widest = max(widest, len(r.cells))
			rows[i].cells, rows[i].note = withoutPadding(r.cells[:start]), r.cells[start:]
		}
	}
	for i, r := range rows[:first] {
		overNotes := len(r.cells) == column+1 && (widest > 0 || noteHeading().MatchString(r.cells[column])) ||
			len(r.cells) == widest && separator != ' '
		if overNotes && isLabel(r.cells[column]) && len(withoutPadding(r.cells[:column])) > 0 {
			rows[i].cells, rows[i].note = withoutPadding(r.cells[:column]), r.cells[column:]
			for j := range rows {
				rows[j].padded = min(rows[j].padded, column)
			}
		}
	}
}

// isColumnWithNotes reports whether every row is a number and then words. If only some
// are, "3 states" may be a title; and with a comma, "1,2 angle" may be two numbers.
func isColumnWithNotes(rows []row) bool {
	return !slices.ContainsFunc(rows, func(r row) bool {
		start := noteStart(r.cells)
		return start == len(r.cells) || strings.Contains(r.cells[start-1], ",")
	})
}

// namesInNotes returns the notes of the rows of data if they can be names: one distinct
// cell in each row, under no heading that says otherwise.
func namesInNotes(all, data []row) []string {
	if slices.ContainsFunc(all, func(r row) bool { return r.note != nil && noteHeading().MatchString(r.note[0]) }) {
		return nil
	}
	names, seen := make([]string, len(data)), map[string]bool{}
	for i, r := range data {
		if len(r.note) != 1 || seen[r.note[0]] || commentMark().MatchString(r.note[0]) {
			return nil
		}
		names[i], seen[r.note[0]] = r.note[0], true
	}
	return names
}

const powerOfTen = `(10 ?(\^|\*\*|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])\S*|1(\.0*)?e[+-]?\d+|10{2,}\b|0\.0*1\b)`

var (
	// size matches "100 x 100", which is no product.
	size = lazy.Regexp(`\b\d+ ?[x×*] ?\d+($|[^\d.eE^*⁻⁰¹²³⁴⁵⁶⁷⁸⁹])`)

	// operation matches words that say that the matrix is not the numbers as they stand.
	operation = lazy.Regexp(`(?i)` + strings.Join([]string{
		`([*×·/]|\bx |\(x|\b(times|scale|scaling|factor|multiplier|units of)\b\W*)\s*` + powerOfTen,
		`\bx(10\^|1e[+-]?\d)`,
		`^\W*([\w.]+ ?= ?)?[\d(][-+\d.e^()⁻⁰¹²³⁴⁵⁶⁷⁸⁹]*\s*[*×·x]\W*$`,
		`\b(multipl(y|ied)|divided?|scaled?) by \d`,
		`\bin (thousand|million)(th)?s\b`,
		`\btransposed?\b`,
		`^\s*\w+(\.?'|ᵀ|\^T) ?=`,
	}, "|"))
)

func rescales(text string) bool { return operation().MatchString(size().ReplaceAllString(text, " ")) }

// checkSkipped refuses a title, heading or note that would change the numbers' meaning.
// The rows of data are a run of all the rows.
func checkSkipped(all, data []row) error {
	for _, r := range all {
		skipped := r.note
		if r.number < data[0].number || r.number > data[len(data)-1].number {
			skipped = slices.Concat(r.cells, r.note)
		}
		if text := strings.Join(skipped, " "); text != "" && rescales(text) {
			return fmt.Errorf("row %d says %.40q, which may scale or transpose the numbers; write the matrix as it is meant, and delete those words", r.number, text)
		}
	}
	return nil
}
