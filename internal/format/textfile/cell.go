package textfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/sparselqr/sparselqr/internal/lazy"
)

var (
	spellings = strings.NewReplacer("−", "-", "–", "-", "∞", "inf", "D", "e", "d", "e", ",", ".")

	// Fortran drops the letter from an exponent of three digits.
	bareExponent = lazy.Regexp(`^([+-]?\d*\.\d+)([+-]\d{3})$`)

	// What other programs write for a number that they lack.
	placeholder = lazy.Regexp(`(?i)^(na|n/a|null|none|missing|<na>|\?+|\*{3,}|#(n/a|nv|div/0!|[a-z]+[!?]))$`)

	// What NumPy, pandas and Julia print in place of the rows or columns that they leave out.
	elision = lazy.Regexp(`^(\.{2,}|[…⋮⋯⋱])[\s.…⋮⋯⋱,;]*$`)

	complexNumber = lazy.Regexp(`^\(?[-+\d.][-+\d.eE ]*[ij]\)?$`)
	thousands     = lazy.Regexp(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
)

// groupings are the ways to group thousands that cannot be decimal marks, by their marks.
var groupings = []struct {
	marks   string
	pattern *regexp.Regexp
}{
	{",", regexp.MustCompile(`^[+\-−]?[1-9]\d{0,2}(,\d{3})+\.\d+$`)},
	{".", regexp.MustCompile(`^[+\-−]?[1-9]\d{0,2}(\.\d{3})+,\d+$`)},
	{"'’\u00a0\u202f", regexp.MustCompile(`^[+\-−]?[1-9]\d{0,2}(['’\x{a0}\x{202f}]\d{3})+([.,]\d+)?$`)},
}

// ungroup removes the marks that certainly group thousands, as in 1.234,5.
func ungroup(cell string) string {
	if !strings.ContainsFunc(cell, func(r rune) bool { return r == ',' || r == '\'' || r > unicode.MaxASCII }) {
		return cell
	}
	for _, g := range groupings {
		if g.pattern.MatchString(cell) {
			return strings.Join(strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(g.marks, r) }), "")
		}
	}
	return cell
}

// parseNumber reads a number with a decimal point or a decimal comma.
func parseNumber(cell string) (float64, bool) {
	if cell == "" || strings.ContainsAny(cell, "xX_") || strings.HasSuffix(cell, ",") {
		return 0, false
	}
	x, err := strconv.ParseFloat(cell, 64)
	if err == nil {
		return x, true
	}
	switch {
	case strings.EqualFold(cell, "true"):
		return 1, true
	case strings.EqualFold(cell, "false"):
		return 0, true
	}
	x, err = strconv.ParseFloat(bareExponent().ReplaceAllString(spellings.Replace(width.Fold.String(cell)), "${1}e$2"), 64)
	return x, !errors.Is(err, strconv.ErrSyntax)
}

func isNumber(cell string) bool {
	_, ok := parseNumber(cell)
	return ok
}

// isLabel reports whether a cell is words, rather than a number however badly
// written: a bad number must be reported, never passed over.
func isLabel(cell string) bool {
	if cell == "" || isNumber(cell) || placeholder().MatchString(cell) || elision().MatchString(cell) {
		return false
	}
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(cell, `+-−–.,([$€£='"<>~ `))
	return !unicode.IsDigit(first)
}

// cellError explains why a cell is not a number.
func cellError(cell string) error {
	switch {
	case cell == "":
		return errors.New("is empty; write 0 for a zero")
	case elision().MatchString(cell):
		return fmt.Errorf("holds %.40q, so the display left entries out; save the whole matrix, as numpy.savetxt or writematrix does", cell)
	case complexNumber().MatchString(cell):
		return fmt.Errorf("holds the complex number %.40q, and only real plants are supported; save real numbers", cell)
	}
	return fmt.Errorf("holds %.40q, which is not a number; write plain numbers, without units, brackets or thousands separators", cell)
}

// isNumbering reports whether the cells are 0, 1, 2, … or 1, 2, 3, …
func isNumbering(cells []string) bool {
	first := slices.Index([]string{"0", "1"}, cells[0])
	for i, cell := range cells {
		if first < 0 || cell != strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}
