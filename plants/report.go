package plants

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// Report says how a problem was made from a file.
type Report struct {
	Used      []Use    `json:"used"`
	Defaulted []string `json:"defaulted,omitempty"` // of Q, R and Sx, those left as the identity
	Ignored   []string `json:"ignored,omitempty"`   // the file's other variables

	// Warnings are signs that the file may mean another problem than the one
	// that was made of it.
	Warnings []string `json:"-"`

	// ID is the member "id" of a JSON plant, which may be any value, or nil. For a plant
	// among several in the same arrays, it is a string such as "A(:,:,3)" or "A[2]".
	ID json.RawMessage `json:"-"`

	// Gamma is the plant's own number "gamma", or nil. It is no part of the
	// problem, and is listed among the ignored variables.
	Gamma *float64 `json:"-"`

	// Names are those that the file gives, and that fit the plant.
	Names Names `json:"-"`

	// InputDelay is each input's delay in seconds, with Options.Delays, or nil if there
	// is none. The problem does not hold it.
	InputDelay []float64 `json:"-"`

	// Outputs is nil without Options.Outputs, or if the plant has no C.
	Outputs *Outputs `json:"-"`

	// B1 is the disturbance input from which Sx was made, or nil.
	B1 *mat.Dense `json:"-"`

	// Continuous is the problem before Options.Sample, or nil without that.
	Continuous *lqr.Problem `json:"-"`
}

// Use says where a part of the problem came from.
type Use struct {
	Name string `json:"name"` // such as "B"
	From string `json:"from"` // a variable such as "B2", or a value such as "--var R=1"
}

// String returns "A", or "B (from B2)" where the names differ.
func (u Use) String() string {
	if u.Name == u.From {
		return u.Name
	}
	return fmt.Sprintf("%s (from %s)", u.Name, u.From)
}

// String returns the report as one line.
func (r Report) String() string {
	used := make([]string, len(r.Used))
	for i, u := range r.Used {
		used[i] = u.String()
	}
	s := "used " + strings.Join(used, ", ")
	if len(r.Defaulted) > 0 {
		s += "; the identity for " + strings.Join(r.Defaulted, ", ")
	}
	if len(r.Ignored) > 0 {
		s += "; ignored " + brief(byStruct(r.Ignored))
	}
	return s
}

// byStruct puts one entry in the place of the many fields of a struct.
func byStruct(names []string) []string {
	const mostFields = 4
	fields := map[string]int{}
	for _, name := range names {
		if top, _, ok := strings.Cut(name, "."); ok {
			fields[top]++
		}
	}
	var short []string
	for _, name := range names {
		switch top, _, ok := strings.Cut(name, "."); {
		case !ok || 0 < fields[top] && fields[top] <= mostFields:
			short = append(short, name)
		case fields[top] > 0:
			short = append(short, fmt.Sprintf("%d fields of %s", fields[top], top))
			fields[top] = 0
		}
	}
	return short
}

// CompareReports returns the warnings for a list of plants, in a few lines:
// that they differ in what was used and defaulted, and the plants' own warnings,
// each once and with the plants that it is about.
func CompareReports(reports []Report) []string {
	const mostKinds, mostWarnings = 3, 5
	var kinds, own groups
	having := map[string]int{} // how many plants have a variable
	for _, r := range reports {
		for _, u := range r.Used {
			having[u.From]++
		}
		for _, name := range r.Ignored {
			having[name]++
		}
	}
	// An InputDelay or N that all plants have is left out only where it is zero, and an E where it is I.
	isAlike := func(u Use) bool {
		return holdsNames(u.Name) || having[u.From] == len(reports) && slices.Contains([]string{"InputDelay", "N", "E"}, u.Name)
	}
	for i, r := range reports {
		// The letter case of a name, and the struct that it is in, make no difference.
		used := slices.DeleteFunc(slices.Clone(r.Used), isAlike)
		for j, u := range used {
			if strings.EqualFold(u.Name, leaf(u.From)) {
				used[j].From = u.Name
			}
		}
		kinds.add(Report{Used: used, Defaulted: r.Defaulted}.String(), i)
		for _, w := range r.Warnings {
			own.add(w, i)
		}
	}
	var warnings []string
	if len(kinds.texts) > 1 {
		warnings = append(warnings, "the plants differ in what they give, and none inherits from another: "+
			strings.Join(kinds.lines(len(reports), mostKinds, "kinds"), " | ")+"; give each plant the same variables, or set one for all, as in Options.Vars R=1")
	}
	return append(warnings, own.lines(len(reports), mostWarnings, "warnings")...)
}

// groups collects, for each text, the plants of a list that it applies to.
type groups struct {
	texts  []string // in order of appearance
	plants map[string][]int
}

func (g *groups) add(text string, plant int) {
	if g.plants == nil {
		g.plants = map[string][]int{}
	}
	if g.plants[text] == nil {
		g.texts = append(g.texts, text)
	}
	g.plants[text] = append(g.plants[text], plant)
}

// lines returns the first texts, each with its plants unless those are all.
func (g *groups) lines(total, most int, unit string) []string {
	var lines []string
	for i, text := range g.texts {
		switch plants := g.plants[text]; {
		case i == most:
			return append(lines, fmt.Sprintf("and further %s: %d", unit, len(g.texts)-most))
		case len(plants) == total:
			lines = append(lines, text)
		case len(plants) == 1:
			lines = append(lines, fmt.Sprintf("plant %d: %s", plants[0]+1, text))
		default:
			lines = append(lines, fmt.Sprintf("plant %d and %d more: %s", plants[0]+1, len(plants)-1, text))
		}
	}
	return lines
}
