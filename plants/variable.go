package plants

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// variable is a loaded variable of a file, as a candidate for a role.
type variable struct {
	vars.Value
	name string
	err  error // from loading it

	role        *role
	place       place
	certain     bool // its name is among the role's names, and not just its possible ones
	isLowerCase bool // such as e or b1 beside a capital A, and so more likely a parameter

	matrix *mat.Dense // the value in the size of the role
	fault  error      // why there is none; it completes a sentence that starts with the name
}

// loaded decodes a variable. Text that spells a number is that number.
func loaded(source vars.Var) *variable {
	v := &variable{name: source.Name}
	v.Value, v.err = source.Load()
	if x, err := strconv.ParseFloat(strings.TrimSpace(v.Text), 64); v.IsText && err == nil {
		v.Value = vars.Scalar("", x).Value
	}
	return v
}

// String returns "B", or "B (from B2)".
func (v *variable) String() string { return Use{v.role.name, v.name}.String() }

func (v *variable) isUnknown() bool { return errors.Is(v.err, vars.ErrUnknown) }
func (v *variable) isNumeric() bool { return v.err == nil && !v.IsText }
func (v *variable) isEmpty() bool   { return v.isNumeric() && len(v.Data) == 0 }
func (v *variable) isZero() bool    { return v.isNumeric() && isZero(v.Data) }

func (v *variable) isIdentity() bool {
	return v.matrix != nil && mat.Equal(v.matrix, scaledIdentity(v.matrix.RawMatrix().Rows, 1))
}

func isZero(data []float64) bool {
	return !slices.ContainsFunc(data, func(x float64) bool { return x != 0 })
}

// failsLike reports whether one statement of a script left both v and other unknown.
func (v *variable) failsLike(other *variable) bool {
	return other.err != nil && other.err.Error() == v.err.Error()
}

// number returns the value of v if that is one number.
func (v *variable) number() (float64, bool) {
	if !v.isNumeric() || len(v.Data) != 1 || math.IsNaN(v.Data[0]) {
		return 0, false
	}
	return v.Data[0], true
}

// hasSize reports whether v is known to be an array of that size; a flat list is one row.
func (v *variable) hasSize(rows, cols int) bool {
	r, c := dims(v.Value)
	return (v.err == nil || v.Shape != nil) && !v.IsText && len(v.Shape) <= 2 && r == rows && c == cols
}

// choosing and ignoring return the options that give v its role, and that pass over it.
func (v *variable) choosing() string { return "Options.Vars " + quoted(v.role.name+"="+v.name) }
func (v *variable) ignoring() string { return "Options.Ignore " + quoted(leaf(v.name)) }

// refusal completes a sentence that starts with the name and gives the remedy if
// v has its role. It adds the remedy if v is something else.
func (v *variable) refusal(format string, args ...any) error {
	cause := fmt.Errorf(format, args...)
	if v.role.name == "B" || v.place == chosen {
		return fmt.Errorf("%s %w", v, cause)
	}
	return fmt.Errorf("%s %w; or, if it is something else, pass %s", v.name, cause, v.ignoring())
}

// conform sets the matrix of v in its role, or else its fault, given the values of n, m and p
// that are known. A vector may be a row or a column. A square role may be given by its
// diagonal. A number stands for a multiple of the identity there, and in C and D,
// and for the delay of every input.
func (v *variable) conform(known map[string]int) {
	r := v.role
	if v.fault = v.err; v.fault != nil || r.size == "" || v.isEmpty() {
		return
	}
	if v.fault = checkMatrix(v.Value, false); v.fault != nil {
		return
	}
	rows, cols := r.dims(known)
	fits := func(h, w int) bool { return (rows == 0 || h == rows) && (cols == 0 || w == cols) }
	isSquare := r.size == "n×n" || r.size == "m×m"
	switch h, w := dims(v.Value); {
	case fits(h, w):
		v.matrix = mat.NewDense(h, w, v.Data)
	case fits(w, h) && min(h, w) == 1:
		v.matrix = mat.NewDense(w, h, v.Data)
	case h*w == 1 && (isSquare || r.name == "C" || r.name == "D"):
		v.matrix = scaledIdentity(cols, v.Data[0])
	case h*w == 1 && r.name == "InputDelay":
		v.matrix = mat.NewDense(rows, 1, slices.Repeat(v.Data, rows))
	case isSquare && h*w == rows && min(h, w) == 1:
		v.matrix = diagonal(v.Data)
	default:
		need := fmt.Sprintf("be %d×%d", rows, cols)
		remedy := "check the file, or name another variable with Options.Vars " + r.name + "=NAME" + numbering(v.Value)
		switch {
		case isSquare:
			need, remedy = need+", its diagonal, or a scalar", "correct it, or replace it, as in Options.Vars "+r.name+"=1"
		case r.name == "InputDelay":
			need, remedy = fmt.Sprintf("be one number, or one for each of the %d inputs", rows), "correct it"
		case cols == 0:
			need = fmt.Sprintf("have %d rows, as A has", rows)
		case rows == 0:
			need = fmt.Sprintf("have %d columns, as A has", cols)
		}
		if fits(w, h) {
			remedy = "save its transpose; " + byColumns
		}
		v.fault = fmt.Errorf("is %s but must %s; %s", vars.Size(v.Shape), need, remedy)
	}
}

// byColumns names the usual cause of a transposed matrix.
const byColumns = "if the file lists matrices by columns, as Julia writes JSON, A is transposed too: save the transpose of every matrix"

// numbering returns a hint if a matrix of the wrong size starts with a row or
// a column that counts from 0 or 1, and otherwise "".
func numbering(v vars.Value) string {
	r, c := dims(v)
	counts := func(length, stride int) bool {
		for i := range length {
			if v.Data[i*stride] != v.Data[0]+float64(i) {
				return false
			}
		}
		return length > 1 && (v.Data[0] == 0 || v.Data[0] == 1)
	}
	if min(r, c) > 1 && (counts(c, 1) || counts(r, c)) {
		return " (if its first row or column only numbers the others, delete that: in pandas, header=False and index=False)"
	}
	return ""
}

// dims returns the size of a scalar, a flat list (one row) or a matrix.
func dims(v vars.Value) (r, c int) {
	switch len(v.Shape) {
	case 0:
		return 1, 1
	case 1:
		return 1, v.Shape[0]
	}
	return v.Shape[0], v.Shape[1]
}

var errNotFinite = errors.New("put a finite number there")

// checkMatrix checks that v is numbers in at most two dimensions, and has no NaN, nor Inf
// unless that is allowed.
func checkMatrix(v vars.Value, allowInf bool) error {
	if v.IsText {
		return fmt.Errorf("is the text %.20q; save it as numbers", v.Text)
	}
	if len(v.Shape) > 2 {
		return fmt.Errorf("is %s but must be a matrix; save one slice of it", vars.Size(v.Shape))
	}
	_, c := dims(v)
	for i, x := range v.Data {
		if math.IsNaN(x) || !allowInf && math.IsInf(x, 0) {
			return fmt.Errorf("has %v in row %d, column %d; %w", x, i/c+1, i%c+1, errNotFinite)
		}
	}
	return nil
}
