package plants

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// Report says how a problem was made from a file.
type Report struct {
	Used      []Use    `json:"used"`
	Defaulted []string `json:"defaulted,omitempty"` // of Q, R and Sx, those left as the identity
	Ignored   []string `json:"ignored,omitempty"`   // the file's other variables

	// Warnings are doubts about the input: signs that the file may mean another
	// problem than the one that was made of it.
	Warnings []string `json:"-"`

	// ID is the member "id" of a JSON plant, which may be any value, or nil.
	ID json.RawMessage `json:"-"`

	// Gamma is the plant's own number "gamma", or nil. It is no part of the
	// problem, and is listed among the ignored variables.
	Gamma *float64 `json:"-"`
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
		s += "; ignored " + brief(r.Ignored)
	}
	return s
}

// CompareReports returns the warnings for a list of plants, in a few lines:
// that they differ in what was used and defaulted, and the plants' own.
func CompareReports(reports []Report) []string {
	var warnings []string
	for _, r := range reports {
		for _, w := range r.Warnings {
			if !slices.Contains(warnings, w) {
				warnings = append(warnings, w)
			}
		}
	}
	return warnings
}
