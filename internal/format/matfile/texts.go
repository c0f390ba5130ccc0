package matfile

import (
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// maxTextsBytes is the size of the longest list of the longest texts.
const maxTextsBytes = vars.MaxTexts * (2*vars.MaxName + headerSize)

// texts returns the rows of a matrix of characters, or the cells if each is one row of
// text or is empty.
func (a array) texts() []string {
	if a.class == mxChar {
		return a.textRows()
	}
	count, err := vars.Count(a.shape, vars.MaxTexts)
	if err != nil {
		return nil
	}
	texts := make([]string, count)
	for i := range texts {
		_, body, errBody := a.rest.next()
		cell, err := parseArray(elements{body, a.rest.order})
		if errBody != nil || err != nil {
			return nil
		}
		if slices.Contains(cell.shape, 0) {
			continue
		}
		rows := cell.textRows()
		if len(rows) != 1 {
			return nil
		}
		texts[i] = rows[0]
	}
	return texts
}

// textRows returns the rows of a matrix of characters, which is stored by columns.
func (a array) textRows() []string {
	count, err := vars.Count(a.shape, vars.MaxEntries)
	if err != nil || a.class != mxChar || len(a.shape) != 2 || a.shape[0] > vars.MaxTexts || count == 0 {
		return nil
	}
	ahead := a.rest
	kind, body, err := ahead.next()
	switch {
	case err != nil:
		return nil
	case kind != miUTF8:
		units, _ := a.rest.numbers(count) // too few are refused below
		return deinterleave(units, a.shape[0], count, unitsAsText)
	case len(body) == count: // Octave counts bytes
		return deinterleave(body, a.shape[0], count, func(row []byte) string { return string(row) })
	}
	return deinterleave([]rune(string(body)), a.shape[0], count, func(row []rune) string { return string(row) })
}

func unitsAsText(units []float64) string { return textOf(units).Text }

// deinterleave splits characters stored by columns into rows. It returns nil unless there are count.
func deinterleave[T byte | rune | float64](characters []T, rows, count int, decode func([]T) string) []string {
	if len(characters) != count {
		return nil
	}
	texts := make([]string, rows)
	for i := range texts {
		var row []T
		for j := i; j < count; j += rows {
			row = append(row, characters[j])
		}
		texts[i] = decode(row)
	}
	return texts
}

// texts returns the rows of a matrix of characters.
func (h v4Header) texts(body []byte) []string {
	count, err := vars.Count([]int{h.rows, h.cols}, vars.MaxEntries)
	if err != nil || h.kind != v4Text || h.rows > vars.MaxTexts {
		return nil
	}
	return deinterleave(h.number.Decode(nil, body), h.rows, count, unitsAsText)
}
