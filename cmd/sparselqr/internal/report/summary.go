package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Summary is how one gain fares on a list of plants.
type Summary struct {
	Plants int `json:"plants"`
	Stable int `json:"stable"`
	// Errors counts the plants on which the gain could not be judged.
	Errors int `json:"errors"`
	// WorstLoss is over the stable loops, and LeastDamping over all. Each is nil if there is none.
	WorstLoss        *Number `json:"worst_loss_percent"`
	WorstLossLine    int     `json:"worst_loss_line,omitempty"`
	LeastDamping     *Number `json:"min_damping"`
	LeastDampingLine int     `json:"min_damping_line,omitempty"`

	worstLossAt, leastDampingAt, firstUnstableAt string
	polished                                     *Summary // of polished_K, if the design holds one
}

// MarshalJSON adds the fields for polished_K.
func (s Summary) MarshalJSON() ([]byte, error) {
	type plain Summary // without this method
	if s.polished == nil {
		return json.Marshal(plain(s))
	}
	return json.Marshal(struct {
		plain
		PolishedStable      int     `json:"polished_stable"`
		PolishedLoss        *Number `json:"polished_worst_loss_percent"`
		PolishedLossLine    int     `json:"polished_worst_loss_line,omitempty"`
		PolishedDamping     *Number `json:"polished_min_damping"`
		PolishedDampingLine int     `json:"polished_min_damping_line,omitempty"`
	}{plain(s), s.polished.Stable, s.polished.WorstLoss, s.polished.WorstLossLine, s.polished.LeastDamping, s.polished.LeastDampingLine})
}

// Add counts the design for the plant in a line, or an error if the design is nil.
func (s *Summary) Add(d *Design, line int, id json.RawMessage) {
	if s.polished == nil && d != nil && d.second != nil {
		s.polished = &Summary{Plants: s.Plants, Errors: s.Errors} // all so far were errors
	}
	if s.polished != nil && d == nil {
		s.polished.Add(nil, line, id)
	} else if s.polished != nil {
		s.polished.Add(d.second, line, id)
	}
	s.Plants++
	switch {
	case d == nil:
		s.Errors++
		return
	case d.Stable:
		s.Stable++
	case s.firstUnstableAt == "":
		s.firstUnstableAt = Place(line, id)
	}
	if d.Stable && !math.IsNaN(float64(d.Loss)) && (s.WorstLoss == nil || d.Loss > *s.WorstLoss) {
		s.WorstLoss, s.WorstLossLine, s.worstLossAt = new(d.Loss), line, Place(line, id)
	}
	if !math.IsNaN(float64(*d.Damping)) && (s.LeastDamping == nil || *d.Damping < *s.LeastDamping) {
		s.LeastDamping, s.LeastDampingLine, s.leastDampingAt = d.Damping, line, Place(line, id)
	}
}

// String returns the summary as a sentence for each gain.
func (s Summary) String() string {
	text := fmt.Sprintf("stable on %d of %d plants", s.Stable, s.Plants)
	if s.Errors > 0 {
		text += fmt.Sprintf(", and not judged on %d", s.Errors)
	}
	if s.WorstLoss != nil {
		among := ""
		if s.Stable < s.Plants {
			among = " where it is stable"
		}
		text += fmt.Sprintf("; the worst loss%s is %s%%, at %s", among, percent(*s.WorstLoss, designDigits), s.worstLossAt)
	}
	if s.LeastDamping != nil {
		text += fmt.Sprintf("; the least damping is %s, at %s", ratio(*s.LeastDamping), s.leastDampingAt)
	}
	if s.polished != nil {
		return fmt.Sprintf("K: %s\npolished_K: %v", text, s.polished)
	}
	return text
}

// Instability is nil if each gain is stable wherever it was judged.
func (s Summary) Instability() error {
	if s.polished == nil {
		return s.instability("the gain")
	}
	return cmp.Or(s.instability("K"), s.polished.instability("polished_K"))
}

func (s Summary) instability(gain string) error {
	if s.firstUnstableAt == "" {
		return nil
	}
	return fmt.Errorf("%s is not stable on %d of the %d plants, first at %s; check that plant alone to see why",
		gain, s.Plants-s.Stable-s.Errors, s.Plants, s.firstUnstableAt)
}

// Place names a plant of a list, as in `line 3 ("winter")`. The id may be nil.
func Place(line int, id json.RawMessage) string {
	if id == nil {
		return "line " + strconv.Itoa(line)
	}
	return fmt.Sprintf("line %d (%.60s)", line, strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, string(id)))
}

// Brief returns the verdict on a design in one line.
func (d *Design) Brief() string {
	verdict := "stable" + aboveLQR(d.Loss)
	if d.Unproved {
		verdict = "NOT proved stable"
	} else if !d.Stable {
		verdict = "NOT stable"
	}
	verdict += fmt.Sprintf(", %s, least damping %s%s", d.kind.Extent(float64(d.Abscissa)), ratio(*d.Damping), d.besideLQRDamping())
	if d.second != nil {
		return fmt.Sprintf("K %s; polished_K %s", verdict, d.second.Brief())
	}
	return verdict
}
