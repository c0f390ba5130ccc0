package textfile

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

const (
	maxLine  = 1 << 20
	maxRows  = 100_000
	maxCells = vars.MaxEntries + 2*maxRows // with labels and padding

	// separators are in order of preference; a space stands for any run of them.
	separators = "\t;|, "

	// oneColumn is a separator that no line contains.
	oneColumn = '\n'
)

// line is a line of text that is neither blank nor a comment.
type line struct {
	number int // from 1
	text   string
}

// row is a line split into cells, without the empty ones at its end.
type row struct {
	number int
	cells  []string
	padded int      // the number of cells with them
	note   []string // the cells of words that cutNotes took off its end
}

// contentLines returns the lines, and the separator if Excel's "sep=" gives it.
func contentLines(text string) (lines []line, declared rune, err error) {
	number := 0
	for s := range strings.SplitSeq(text, "\n") {
		number++
		trimmed := trim(s)
		switch {
		case len(s) > maxLine || len(lines) == maxRows:
			return nil, 0, fmt.Errorf("row %d is past the limit of %d rows of 1 MiB each; use a smaller model", number, maxRows)
		case len(lines) == 0 && len(s) == len("sep=;") && strings.HasPrefix(s, "sep=") && strings.Contains(separators, s[4:]):
			declared = rune(s[4])
		case trimmed != "" && !isComment(trimmed):
			lines = append(lines, line{number, s})
		}
	}
	return lines, declared, nil
}

// isComment tells a comment from a row that starts with an error such as #N/A.
func isComment(s string) bool {
	first := s
	if end := strings.IndexAny(s, separators); end >= 0 {
		first = s[:end]
	}
	return strings.HasPrefix(s, "%") || strings.HasPrefix(s, "//") || s[0] == '#' && !placeholder().MatchString(first)
}

// findSeparator returns the one that splits the most lines into numbers or,
// so that a bad cell can be pointed out, into anything with a number.
func findSeparator(lines []line) rune {
	const sample = 50
	best, bestScore := oneColumn, 0
	for _, separator := range separators {
		score := 0
		for _, l := range lines[:min(len(lines), sample)] {
			switch cells := split(l.text, separator); {
			case len(cells) < 2:
			case isData(cells), separator != ' ' && numbersBeforeNote(cells) > 0, numbersBeforeNote(cells) > 1:
				score += sample + 1
			case slices.ContainsFunc(cells, isNumber), slices.ContainsFunc(cells, complexNumber().MatchString):
				score++
			}
		}
		if score > bestScore {
			best, bestScore = separator, score
		}
	}
	return best
}

// isData reports whether the cells are numbers, perhaps after labels.
func isData(cells []string) bool {
	first := slices.IndexFunc(cells, func(c string) bool { return c != "" && !isLabel(c) })
	return first >= 0 && !slices.ContainsFunc(cells[first:], func(c string) bool { return c != "" && !isNumber(c) })
}

func splitRows(lines []line, separator rune) ([]row, error) {
	var rows []row
	total := 0
	for _, l := range lines {
		cells := split(l.text, separator)
		padded := len(cells)
		if total += padded; total > maxCells {
			return nil, fmt.Errorf("row %d is past the limit of %d entries; use a smaller model", l.number, vars.MaxEntries)
		}
		if cells = withoutPadding(cells); len(cells) > 0 {
			rows = append(rows, row{number: l.number, cells: cells, padded: padded})
		}
	}
	return rows, nil
}

func withoutPadding(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func split(text string, separator rune) []string {
	var cells []string
	switch {
	case separator == oneColumn:
		cells = []string{strings.Trim(trim(text), `"`)}
	case strings.Contains(text, `"`):
		if separator == ' ' {
			text = trim(strings.ReplaceAll(text, "\t", " "))
		}
		r := csv.NewReader(strings.NewReader(text))
		r.Comma, r.LazyQuotes, r.TrimLeadingSpace = separator, true, separator != '\t'
		var err error
		if cells, err = r.Read(); err != nil {
			cells = []string{text}
		}
	case separator == ' ':
		// Not strings.Fields: a no-break space may group thousands.
		cells = strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || r == '\t' })
	default:
		cells = strings.Split(text, string(separator))
	}
	for i, c := range cells {
		cells[i] = ungroup(trim(c))
	}
	return cells
}

// trim removes spaces and invisible formatting characters from both ends.
func trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r) })
}
