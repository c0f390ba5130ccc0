package report

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"golang.org/x/text/width"
	"gonum.org/v1/gonum/mat"
)

// Table aligns the tab-separated columns written to it, once it is flushed.
func Table(w io.Writer) *tabwriter.Writer {
	const gap = 2 // spaces between columns
	return tabwriter.NewWriter(w, 0, 0, gap, ' ', 0)
}

// lossRoundOff is the round-off in a ratio of two costs, in percent.
const lossRoundOff = 1e-9

// percent writes a percentage, less its sign "%", to the given number of
// significant digits and never with an exponent.
func percent(x Number, digits int) string {
	const (
		least = 0.001
		most  = 1e9
	)
	switch size := math.Abs(float64(x)); {
	case x > -least && x <= lossRoundOff:
		return "0"
	case size < least:
		return fmt.Sprint("<", least)
	case x > most:
		return fmt.Sprintf(">%.0f", most)
	case size >= math.Pow10(digits)-0.5:
		return fmt.Sprintf("%.0f", x)
	}
	return strconv.FormatFloat(float64(x), 'g', digits, 64)
}

// ratio writes a damping ratio.
func ratio(x Number) string {
	if math.IsNaN(float64(x)) {
		return "-"
	}
	return fmt.Sprintf("%.3g", x+0) // which turns −0 into 0
}

// label returns the name of part i or, without names, its number after a prefix.
func label(names []string, prefix string, i int) string {
	if i < len(names) {
		return names[i]
	}
	return prefix + strconv.Itoa(i+1)
}

func labelled(names []string, prefix string, indices []int) []string {
	labels := make([]string, len(indices))
	for at, i := range indices {
		labels[at] = label(names, prefix, i)
	}
	return labels
}

// brief joins the first names, and counts the others.
func brief(names []string, most int) string {
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// Brief joins as many names as fit a message.
func Brief(names []string) string { return brief(names, mostListed) }

// cells returns the width of a text on a terminal.
func cells(text string) (count int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Cf):
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			count += 2
		default:
			count++
		}
	}
	return count
}

const screenWidth = 80

// printMatrix prints rounded entries, with a dot for zero, and with the names of the rows and
// columns if there are any. A matrix that is wider than the screen is printed a few columns at a time.
func printMatrix(w io.Writer, k *mat.Dense, rowNames, columnNames []string) {
	m, n := k.Dims()
	top, gap, margin := 0, 1, 0
	if columnNames != nil {
		top, gap = -1, 2 // row −1 holds the names, which may have spaces of their own
	}
	for _, name := range rowNames {
		margin = max(margin, cells(name))
	}
	cell := func(i, j int) string {
		switch {
		case i < 0:
			return columnNames[j]
		case k.At(i, j) == 0:
			return "·"
		}
		return fmt.Sprintf("%.3g", k.At(i, j))
	}
	widths := make([]int, n)
	for j := range n {
		for i := top; i < m; i++ {
			widths[j] = max(widths[j], gap+cells(cell(i, j)))
		}
	}
	for first, end := 0, 0; first < n; first = end {
		for used := margin; end < n && (end == first || used+widths[end] <= screenWidth); end++ {
			used += widths[end]
		}
		switch {
		case end-first == n, columnNames != nil: // neither needs a heading
		case end-first == 1:
			fmt.Fprintf(w, "column %d\n", end)
		default:
			fmt.Fprintf(w, "columns %d to %d\n", first+1, end)
		}
		for i := top; i < m; i++ {
			line := ""
			if i >= 0 && rowNames != nil {
				line = rowNames[i]
			}
			line += strings.Repeat(" ", margin-cells(line))
			for j := first; j < end; j++ {
				line += strings.Repeat(" ", widths[j]-cells(cell(i, j))) + cell(i, j)
			}
			fmt.Fprintln(w, line)
		}
	}
}
