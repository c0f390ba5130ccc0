// Package matrixmarket reads the Matrix Market exchange format (Boisvert, Pozo and
// Remington, NISTIR 5935): a banner, comments, a line of sizes, and one entry on each line.
package matrixmarket

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
)

// bannerLine allows the single percent sign that printf makes of the standard's two.
var bannerLine = lazy.Regexp(`(?im)^[\pZ\pC"]*%(%\pZ*MatrixMarket|MatrixMarket\s+matrix)`)

// ErrBanner is for a file that does not say how its entries are laid out.
var ErrBanner = errors.New(`does not start with a valid Matrix Market banner; write one such as "%%MatrixMarket matrix coordinate real general"`)

// Is reports whether decoded text has the format's banner near its start.
func Is(text []byte) bool {
	const start = 1 << 12
	return bannerLine().Match(text[:min(len(text), start)])
}

// mirrorSigns has, for each symmetry, the factor that gives entry (j, i) from entry (i, j).
var mirrorSigns = map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}

// reader takes a file's lines in order.
type reader struct {
	coordinate bool    // each entry comes with its row and column
	pattern    bool    // and without a value, which is then 1
	mirror     float64 // see mirrorSigns

	rows, cols    int
	data          []float64 // by rows; nil until the sizes are read
	declared, got int       // entries
	row, col      int       // of the next entry of an array, from 0
}

// Read returns the matrix in UTF-8 text with LF line ends. Coordinate entries at the same
// place are summed, as in SciPy and MATLAB. An error completes a sentence that starts with
// the file's name.
func Read(text []byte) (vars.Value, error) {
	var r *reader
	for number, line := range lines(string(text)) {
		var err error
		switch {
		case r == nil && bannerLine().MatchString(line):
			if r, err = newReader(line); err != nil {
				return vars.Value{}, err
			}
		case line[0] == '%' || line[0] == '#':
		case r == nil:
			return vars.Value{}, ErrBanner
		case r.data == nil:
			err = r.readSizes(fields(line))
		default:
			err = r.readEntry(fields(line))
		}
		if err != nil {
			return vars.Value{}, fmt.Errorf("is not a readable Matrix Market file: on line %d, %w", number, err)
		}
	}
	switch {
	case r == nil:
		return vars.Value{}, ErrBanner
	case r.data == nil:
		return vars.Value{}, errors.New("is truncated: it ends before the matrix's sizes; save or copy it again")
	case r.got < r.declared:
		return vars.Value{}, fmt.Errorf("is truncated: it has %d of its %d entries; save or copy it again", r.got, r.declared)
	}
	if err := r.fillOtherTriangle(); err != nil {
		return vars.Value{}, err
	}
	return vars.Value{Shape: []int{r.rows, r.cols}, Data: r.data}, nil
}

func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
}

// lines yields the lines that are not blank, trimmed, with their numbers.
func lines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(text) {
			number++
			if line = strings.TrimFunc(line, isBlank); line != "" && !yield(number, line) {
				return
			}
		}
	}
}

// fields splits a line at spaces. It stops at one more field than any valid line has.
func fields(line string) (all []string) {
	const inBanner = 5
	for field := range strings.FieldsFuncSeq(line, isBlank) {
		if all = append(all, field); len(all) > inBanner {
			break
		}
	}
	return all
}

func newReader(banner string) (*reader, error) {
	words := fields(strings.ToLower(strings.TrimLeft(banner, "% ")))
	if len(words) != 5 || words[1] != "matrix" {
		return nil, ErrBanner
	}
	format, field, symmetry := words[2], words[3], words[4]
	if field == "complex" {
		return nil, vars.ErrComplex
	}
	mirror, known := mirrorSigns[symmetry]
	r := &reader{coordinate: format == "coordinate", pattern: field == "pattern", mirror: mirror}
	hasValues := slices.Contains([]string{"real", "double", "integer", "unsigned-integer"}, field)
	fits := r.coordinate && (hasValues || r.pattern) || format == "array" && hasValues
	if !known || !fits {
		return nil, ErrBanner
	}
	return r, nil
}

func (r *reader) readSizes(fields []string) error {
	want := []string{"rows", "columns"}
	if r.coordinate {
		want = append(want, "entries")
	}
	var sizes []int
	for _, field := range fields {
		if size, err := strconv.Atoi(field); err == nil && size >= 0 {
			sizes = append(sizes, size)
		}
	}
	if len(fields) != len(want) || len(sizes) != len(want) {
		return fmt.Errorf("the sizes are not %d whole numbers; write those of the %s, with spaces between them", len(want), strings.Join(want, ", "))
	}
	r.rows, r.cols = sizes[0], sizes[1]
	count, err := vars.Count(sizes[:2], vars.MaxEntries)
	switch {
	case err != nil:
		return fmt.Errorf("the matrix %w", err)
	case r.mirror != 0 && r.rows != r.cols:
		return fmt.Errorf("the matrix is %s, and only a square one has a symmetry; write general in the banner", vars.Size(sizes[:2]))
	case r.coordinate:
		r.declared = sizes[2]
	case r.mirror == 0:
		r.declared = count
	default: // a triangle, with the diagonal unless that is skew and so zero
		r.declared = (count + int(r.mirror)*r.rows) / 2
	}
	r.data, r.row = make([]float64, count), r.firstRow(0)
	return nil
}

// firstRow returns the row at which an array's column starts.
func (r *reader) firstRow(col int) int {
	switch {
	case r.mirror > 0:
		return col
	case r.mirror < 0:
		return col + 1
	}
	return 0
}

func (r *reader) readEntry(fields []string) (err error) {
	want := []string{"row", "column", "value"}
	if r.pattern {
		want = want[:2]
	} else if !r.coordinate {
		want = want[2:]
	}
	if len(fields) != len(want) {
		return fmt.Errorf("there is not exactly one entry; write only its %s", strings.Join(want, ", "))
	}
	if r.got++; r.got > r.declared {
		return fmt.Errorf("there are more entries than the %d that the sizes call for; correct the sizes or the banner", r.declared)
	}
	value := 1.0
	if !r.pattern {
		if value, err = parseValue(fields[len(fields)-1]); err != nil {
			return err
		}
	}
	if r.coordinate {
		return r.addAt(fields[0], fields[1], value)
	}
	r.data[r.row*r.cols+r.col] = value
	if r.row++; r.row == r.rows {
		r.col++
		r.row = r.firstRow(r.col)
	}
	return nil
}

func (r *reader) addAt(row, col string, value float64) error {
	i, rowErr := strconv.Atoi(row)
	j, colErr := strconv.Atoi(col)
	switch {
	case rowErr != nil || colErr != nil || i < 1 || i > r.rows || j < 1 || j > r.cols:
		return fmt.Errorf("(%.20q, %.20q) is not a place in a %d×%d matrix; number rows and columns from 1", row, col, r.rows, r.cols)
	case r.mirror < 0 && i == j && value != 0:
		return errors.New("a skew-symmetric matrix has a nonzero on its diagonal; correct the entry or the banner")
	}
	r.data[(i-1)*r.cols+j-1] += value
	return nil
}

// spellings turns Fortran's exponents and a typeset minus into what strconv reads.
var spellings = strings.NewReplacer("D", "e", "d", "e", "−", "-")

func parseValue(field string) (float64, error) {
	x, err := strconv.ParseFloat(spellings.Replace(field), 64)
	if errors.Is(err, strconv.ErrSyntax) || strings.ContainsAny(field, "xX_") {
		return 0, fmt.Errorf("%.40q is not a number; write plain numbers, with decimal points", field)
	}
	return x, nil
}

// fillOtherTriangle applies the symmetry. The standard stores the lower triangle, and some
// programs the upper. With both, it is unclear whether an entry and its mirror image add up.
func (r *reader) fillOtherTriangle() error {
	for i := 0; i < r.rows && r.mirror != 0; i++ {
		for j := range i {
			switch lower, upper := &r.data[i*r.cols+j], &r.data[j*r.cols+i]; {
			case *lower != 0 && *upper != 0:
				return fmt.Errorf("has both (%[1]d,%[2]d) and (%[2]d,%[1]d), though its symmetry gives one from the other; keep one triangle, or write general in the banner", i+1, j+1)
			case *lower != 0:
				*upper = r.mirror * *lower
			case *upper != 0:
				*lower = r.mirror * *upper
			}
		}
	}
	return nil
}
