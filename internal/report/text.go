package report

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"text/tabwriter"
	"unicode/utf8"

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

const screenWidth = 80

// printMatrix prints rounded entries, with a dot for zero. A matrix that is wider
// than the screen is printed a few columns at a time.
func printMatrix(w io.Writer, k *mat.Dense) {
	m, n := k.Dims()
	cell := func(i, j int) string {
		if k.At(i, j) == 0 {
			return "·"
		}
		return fmt.Sprintf("%.3g", k.At(i, j))
	}
	widths := make([]int, n)
	for j := range n {
		for i := range m {
			widths[j] = max(widths[j], 1+utf8.RuneCountInString(cell(i, j)))
		}
	}
	for first, end := 0, 0; first < n; first = end {
		for used := 0; end < n && used+widths[end] <= screenWidth; end++ {
			used += widths[end]
		}
		switch end - first {
		case n: // the whole matrix needs no heading
		case 1:
			fmt.Fprintf(w, "column %d\n", end)
		default:
			fmt.Fprintf(w, "columns %d to %d\n", first+1, end)
		}
		for i := range m {
			for j := first; j < end; j++ {
				fmt.Fprintf(w, "%*s", widths[j], cell(i, j))
			}
			fmt.Fprintln(w)
		}
	}
}
