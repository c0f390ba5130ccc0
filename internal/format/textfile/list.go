package textfile

import (
	"io"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
)

// formula matches what a spreadsheet would evaluate. An apostrophe before it makes
// it text there. It also matches such a text, so that this too reads back as it was.
var formula = lazy.Regexp(`^'*[=+\-@]`)

// WriteList writes texts as CSV, one on each line, so that a spreadsheet shows
// them as text and [ParseList] returns them.
func WriteList(w io.Writer, texts []string) error {
	var b strings.Builder
	if slices.ContainsFunc(texts, func(s string) bool { return len(s) != len([]rune(s)) }) {
		b.WriteString(ByteOrderMark) // without which Excel assumes a code page
	}
	for _, text := range texts {
		if formula().MatchString(text) {
			text = "'" + text
		}
		b.WriteString(`"` + strings.ReplaceAll(text, `"`, `""`) + "\"\n")
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// unescapeFormulas returns the cells without the apostrophes that keep them from being formulas.
func unescapeFormulas(cells []string) []string {
	cells = slices.Clone(cells)
	for i, cell := range cells {
		if formula().MatchString(cell) {
			cells[i] = strings.TrimPrefix(cell, "'")
		}
	}
	return cells
}

// ParseList reads the texts in decoded text: one on each line, perhaps after its
// number, or else all on one line. A heading over a plain column is the first of them.
func ParseList(text []byte) (texts []string) {
	lines, declared, err := contentLines(string(text))
	if err != nil || len(lines) > vars.MaxTexts {
		return nil
	}
	if declared == 0 {
		declared = listSeparator(lines)
	}
	rows, err := splitRows(lines, declared)
	if err != nil || len(rows) == 0 {
		return nil
	}
	if len(rows) == 1 && len(rows[0].cells) <= vars.MaxTexts {
		return unescapeFormulas(rows[0].cells)
	}
	for _, r := range rows {
		switch {
		case len(r.cells) == 1:
			texts = append(texts, r.cells[0])
		case len(r.cells) == 2 && texts == nil && isIndexHeading(r.cells[0]): // the heading of a numbered list
		case len(r.cells) == 2 && isNumber(r.cells[0]):
			texts = append(texts, r.cells[1])
		default: // a text with the separator in it, and no quotes
			texts = append(texts, strings.Join(r.cells, string(declared)+" "))
		}
	}
	return unescapeFormulas(texts)
}

// listSeparator returns the separator that splits the last line. It is never a space,
// which names often hold.
func listSeparator(lines []line) rune {
	for _, separator := range strings.TrimSuffix(separators, " ") {
		if len(lines) > 0 && len(split(lines[len(lines)-1].text, separator)) > 1 && !isQuoted(lines[len(lines)-1].text) {
			return separator
		}
	}
	return ','
}

// isQuoted reports whether a line is one cell in quotes.
func isQuoted(line string) bool {
	line = trim(line)
	return len(line) > 1 && line[0] == '"' && line[len(line)-1] == '"' && !strings.Contains(strings.ReplaceAll(line[1:len(line)-1], `""`, ""), `"`)
}
