package header

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// entry is a nonzero of the pattern. Its index counts those, row by row.
type entry struct{ row, col, index int }

func (s source) pattern() (entries []entry) {
	gains := s.gains()
	rows, cols := gains[0].Dims()
	for i := range rows {
		for j := range cols {
			if slices.ContainsFunc(gains, func(k *mat.Dense) bool { return k.At(i, j) != 0 }) {
				entries = append(entries, entry{i, j, len(entries)})
			}
		}
	}
	return entries
}

// number returns a constant of the header's scalar type.
func (s source) number(x float64) string {
	_, suffix, bits := s.scalar()
	if s.Float {
		x = float64(float32(x))
	}
	return constant(x, bits) + suffix
}

// term returns x with its sign, as it follows another in a sum.
func (s source) term(x float64) string {
	if x < 0 {
		return "- " + s.number(math.Abs(x))
	}
	return "+ " + s.number(x)
}

// list joins the values of an array. C has no empty one.
func list(values []string) string {
	if len(values) == 0 {
		return "{0}"
	}
	return "{" + strings.Join(values, ", ") + "}"
}

// table returns a schedule's ids, and the nonzeros of its gains.
func (s source) table() string {
	if s.Schedule == nil {
		return ""
	}
	pattern := s.pattern()
	var ids, gains strings.Builder
	for _, point := range s.Schedule {
		var values []string
		for _, e := range pattern {
			values = append(values, s.number(point.K.At(e.row, e.col)))
		}
		fmt.Fprintf(&ids, "    %s,\n", stringLiteral(point.ID))
		fmt.Fprintf(&gains, "    %s, /* %s */\n", list(values), commentText(point.ID))
	}
	scalar, _, _ := s.scalar()
	return fmt.Sprintf(`#define %[1]s_POINTS %[4]d
#define %[1]s_K_SIZE %[5]d

static const char *const %[2]s_ids[%[1]s_POINTS] = {
%[6]s};

/* The nonzeros of each point's K, row by row. */
static const %[3]s %[2]s_gains[%[1]s_POINTS][%[1]s_K_SIZE] = {
%[7]s};

`, strings.ToUpper(s.function()), s.function(), scalar, len(s.Schedule), max(len(pattern), 1), &ids, &gains)
}

// stringLiteral quotes any text for C. An octal escape ends after three digits, and
// escaping the question mark prevents trigraphs.
func stringLiteral(text string) string {
	var quoted strings.Builder
	for _, b := range []byte(text) {
		if b < ' ' || b > '~' || strings.IndexByte(`"\?`, b) >= 0 {
			fmt.Fprintf(&quoted, `\%03o`, b)
		} else {
			quoted.WriteByte(b)
		}
	}
	return `"` + quoted.String() + `"`
}

// step returns the function, with a line for each nonzero.
func (s source) step() string {
	m, n := s.sizes()
	pattern := s.pattern()
	sums, readsX := make([][]string, m), s.Outputs != nil
	for _, e := range pattern {
		factor, operand := fmt.Sprintf("- k[%d]", e.index), fmt.Sprintf("x[%d]", e.col)
		if s.Schedule == nil {
			factor = s.term(-s.K.At(e.row, e.col))
		}
		if e.col >= n {
			operand = fmt.Sprintf("state->z[%d]", e.col-n)
		}
		sums[e.row], readsX = append(sums[e.row], "\n        "+factor+" * "+operand+label(s.Columns, e.col)), readsX || e.col < n
	}
	var body strings.Builder
	for i, sum := range sums {
		if sum == nil {
			sum = []string{" " + s.number(0)}
		}
		fmt.Fprintf(&body, "    u[%d] =%s%s;\n", i, label(s.Rows, i), strings.Join(sum, ""))
	}
	if !readsX {
		body.WriteString("    (void)x;\n")
	}
	if s.Schedule != nil && pattern == nil {
		body.WriteString("    (void)k;\n")
	}
	return fmt.Sprintf("static inline void %s(%s)\n{\n%s%s}\n", s.function(), s.parameters(), &body, s.integrate())
}

func (s source) parameters() string {
	scalar, _, _ := s.scalar()
	vector, integrates := "const "+scalar+" *", s.Integrals > 0
	var all []string
	for _, p := range []struct {
		text   string
		needed bool
	}{
		{s.function() + "_state *state", integrates},
		{vector + "k", s.Schedule != nil},
		{vector + "x", true},
		{vector + "y", integrates && s.Outputs == nil},
		{vector + "r", integrates},
		{scalar + " dt", integrates && s.Problem.Dt == 0},
		{vector + "u_min, " + vector + "u_max", integrates},
		{scalar + " *u", true},
	} {
		if p.needed {
			all = append(all, p.text)
		}
	}
	return strings.Join(all, ", ")
}
