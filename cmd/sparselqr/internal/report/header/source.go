package header

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/solvers"
)

// source lays out the text of a header.
type source struct {
	Controller
	Options
}

func (s source) function() string { return cmp.Or(s.Name, defaultName) }

// sizes returns the lengths of u and x.
func (s source) sizes() (m, n int) {
	m, n = s.gains()[0].Dims()
	return m, n - s.Integrals
}

func (s source) converged() bool {
	return s.Status == solvers.Converged && (s.Polishing == "" || s.Polishing == solvers.Converged)
}

// scalar returns the C type, the suffix of its constants, and its size.
func (s source) scalar() (name, suffix string, bits int) {
	if s.Float {
		return "float", "f", 32
	}
	return "double", "", 64
}

func (s source) text() string {
	code := s.macros() + "\n" + s.table() + s.integralSupport() + s.step()
	// With a guard of the name alone, a second gain of that name would be skipped
	// in silence. With the digest, the compiler reports the clash.
	digest := sha256.Sum256([]byte(code))
	guard := fmt.Sprintf("%s_H_%X", strings.ToUpper(s.function()), digest[:4])
	return fmt.Sprintf("/* %s\n */\n#ifndef %s\n#define %[2]s\n\n%s\n#endif\n", strings.Join(s.facts(), "\n * "), guard, code)
}

// facts returns the lines of the opening comment.
func (s source) facts() []string {
	lines := []string{"A feedback gain, written by sparselqr."}
	add := func(label, text string) { lines = append(lines, fmt.Sprintf("%-13s%s", label, text)) }
	m, n := s.sizes()
	add("Status:", s.status())
	if s.Integrals == 0 {
		add("Law:", "u = -K x. The minus sign is applied here: send u to the plant as it is.")
	} else {
		add("Law:", "u = -K [x; z], and then z += dt * (y - r). Send u to the plant as it is.")
	}
	if s.Schedule != nil {
		add("Schedule:", fmt.Sprintf("%d operating points share one pattern. Pass %s_gains[point] as k;", len(s.Schedule), s.function()))
		add("", s.function()+"_ids names the points. NOTHING IS PROVED BETWEEN THE POINTS,")
		add("", "nor about switching or interpolating among their gains.")
	}
	if s.Problem.C != nil {
		add("x:", fmt.Sprintf("the measured outputs y = C * state, and NOT the state; length %d.", n))
	} else {
		add("x:", fmt.Sprintf("the state; length %d.", n))
	}
	add("u:", fmt.Sprintf("the inputs; length %d. It must not overlap x.", m))
	s.integralFacts(add)
	if s.Problem.Dt > 0 {
		add("Sample time:", fmt.Sprintf("%v. Call it once in each period, and hold u until the next call.", s.Problem.Dt))
	} else {
		add("Sample time:", "none: the design is for continuous time. Before you run it every H seconds,")
		add("", "test that period with sparselqr check --sample H, or design with solve --sample H.")
	}
	if s.Delays != "" {
		add("Delay:", s.Delays+". This code adds none.")
	}
	add("Stability:", s.proof())
	switch {
	case math.IsNaN(s.Loss):
	case len(s.Plants) > 1:
		add("Cost:", fmt.Sprintf("%.4g%% above LQR's, in the mean over the plants.", max(s.Loss, 0)))
	default:
		add("Cost:", fmt.Sprintf("%.4g%% above LQR's.", max(s.Loss, 0)))
	}
	for _, warning := range s.Warnings {
		add("Warning:", commentText(warning))
	}
	add("Version:", commentText(s.Version))
	add("Command:", commentText(s.Command))
	return lines
}

func (s source) proof() string {
	proof := "proved on the plant that was given"
	if s.Schedule != nil {
		proof = "proved at each point with its own gain"
	} else if len(s.Plants) > 1 {
		proof = fmt.Sprintf("proved on each of %d plants, and not between them", len(s.Plants))
	}
	if s.Float {
		proof += ", for the gain as rounded to float"
	}
	return proof + "."
}

func (s source) status() string {
	if s.Status == "" {
		return "unknown: the gain's file does not say whether a solver converged on it."
	}
	status := fmt.Sprintf("%s (%s)", s.Status, cmp.Or(s.Method, "as the gain's file says"))
	if s.Polishing != "" {
		status += fmt.Sprintf("; polishing: %s", s.Polishing)
	}
	status = strings.Trim(commentText(status), `"`)
	switch {
	case s.converged():
		return status + "."
	case s.Status == solvers.Approximate:
		return "NOT CONVERGED: " + status + ". No solver has refined this network's gain."
	}
	return "NOT CONVERGED: " + status + ". The design stopped early."
}

func (s source) macros() string {
	m, n := s.sizes()
	converged := 0
	if s.converged() {
		converged = 1
	}
	return fmt.Sprintf(`#define %[1]s_X_SIZE %[2]d
#define %[1]s_U_SIZE %[3]d
#define %[1]s_SAMPLE_TIME %[4]s /* 0 is continuous time */
#define %[1]s_CONVERGED %[5]d
`, strings.ToUpper(s.function()), n, m, constant(s.Problem.Dt, 64), converged)
}

// constant returns the shortest floating constant that reads back as x.
func constant(x float64, bits int) string {
	digits := strconv.FormatFloat(x, 'g', -1, bits)
	if !strings.ContainsAny(digits, ".e") {
		digits += ".0"
	}
	return digits
}

// label returns a comment with the name of a row or column, if it has one.
func label(names []string, i int) string {
	if i >= len(names) || names[i] == "" {
		return ""
	}
	return " /* " + commentText(names[i]) + " */"
}

// commentText makes any text safe inside a block comment. Quoting escapes line ends
// and all that does not print, and leaves no backslash last on a line. A backslash
// then splits the pairs that open a comment, close one, or start a trigraph.
func commentText(text string) string {
	var safe strings.Builder
	var previous rune
	for _, r := range strconv.Quote(text) {
		if pair := string([]rune{previous, r}); pair == "/*" || pair == "*/" || pair == "??" {
			safe.WriteByte('\\')
		}
		safe.WriteRune(r)
		previous = r
	}
	return safe.String()
}
