package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"strings"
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
	// LeastMargin is the least disk margin of a stable loop.
	LeastMargin     *Number `json:"disk_margin"`
	LeastMarginLine int     `json:"disk_margin_line,omitempty"`
	// WithinLimits counts the plants on which every gain meets the limits. It is nil without limits.
	WithinLimits *int `json:"within_limits,omitempty"`

	worstLossAt, leastDampingAt, leastMarginAt, firstUnstableAt string
	firstMiss                                                   string   // of the limits
	polished                                                    *Summary // of polished_K, if the design holds one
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
		PolishedMargin      *Number `json:"polished_disk_margin"`
		PolishedMarginLine  int     `json:"polished_disk_margin_line,omitempty"`
	}{
		plain(s), s.polished.Stable, s.polished.WorstLoss, s.polished.WorstLossLine,
		s.polished.LeastDamping, s.polished.LeastDampingLine, s.polished.LeastMargin, s.polished.LeastMarginLine,
	})
}

// Add counts the design for a plant, or an error if the design is nil.
func (s *Summary) Add(d *Design, at Place) {
	if s.polished == nil && d != nil && d.second != nil {
		s.polished = &Summary{Plants: s.Plants, Errors: s.Errors} // all so far were errors
	}
	if s.polished != nil && d == nil {
		s.polished.Add(nil, at)
	} else if s.polished != nil {
		s.polished.Add(d.second, at)
	}
	s.Plants++
	switch {
	case d == nil:
		s.Errors++
		return
	case d.Stable:
		s.Stable++
	case s.firstUnstableAt == "":
		s.firstUnstableAt = at.String()
	}
	if loss := d.largestLoss(); d.Stable && !math.IsNaN(float64(loss)) && (s.WorstLoss == nil || loss > *s.WorstLoss) {
		s.WorstLoss, s.WorstLossLine, s.worstLossAt = &loss, at.Line, at.String()
	}
	if !math.IsNaN(float64(*d.Damping)) && (s.LeastDamping == nil || *d.Damping < *s.LeastDamping) {
		s.LeastDamping, s.LeastDampingLine, s.leastDampingAt = d.Damping, at.Line, at.String()
	}
	if d.Stable && d.DiskMargin != nil && (s.LeastMargin == nil || *d.DiskMargin < *s.LeastMargin) {
		s.LeastMargin, s.LeastMarginLine, s.leastMarginAt = d.DiskMargin, at.Line, at.String()
	}
	if d.limits == nil {
		return
	}
	if s.WithinLimits = cmp.Or(s.WithinLimits, new(0)); d.MeetsLimits {
		*s.WithinLimits++
	} else if s.firstMiss == "" {
		s.firstMiss = fmt.Sprintf("%s, where %s", at, strings.Join(d.MissedLimits, ", and "))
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
	if s.LeastMargin != nil {
		text += fmt.Sprintf("; the least disk margin is %s, at %s", ratio(*s.LeastMargin), s.leastMarginAt)
	}
	if s.polished != nil {
		text = fmt.Sprintf("K: %s\npolished_K: %v", text, s.polished)
	}
	if s.WithinLimits != nil {
		text += fmt.Sprintf("\nthe limits are met on %d of %d plants", *s.WithinLimits, s.Plants)
	}
	return text
}

// Failure is nil if each gain is stable, and meets the limits, wherever it was judged.
func (s Summary) Failure() (err error) {
	if s.firstMiss != "" {
		err = fmt.Errorf("the limits are missed on %d of the %d plants, first at %s; design a gain with solve --common and the same limits",
			s.Plants-*s.WithinLimits-s.Errors, s.Plants, s.firstMiss)
	}
	if s.polished == nil {
		return cmp.Or(s.instability("the gain"), err)
	}
	return cmp.Or(s.instability("K"), s.polished.instability("polished_K"), err)
}

func (s Summary) instability(gain string) error {
	if s.firstUnstableAt == "" {
		return nil
	}
	return fmt.Errorf("%s is not stable on %d of the %d plants, first at %s; check that plant alone to see why",
		gain, s.Plants-s.Stable-s.Errors, s.Plants, s.firstUnstableAt)
}

// largestLoss is the loss on a plant, under the worst of any delays.
func (d *Design) largestLoss() Number {
	if d.onFamily != nil {
		return d.WorstLoss
	}
	return d.Loss
}

// Brief returns the verdict on a design in one line.
func (d *Design) Brief() string {
	verdict := "stable" + aboveLQR(d.largestLoss())
	if d.Unproved {
		verdict = "NOT proved stable"
	} else if !d.Stable {
		verdict = "NOT stable"
	}
	verdict += fmt.Sprintf(", %s, least damping %s%s", d.kind.Extent(float64(d.Abscissa)), ratio(*d.Damping), d.besideLQRDamping())
	if d.Stable && d.DiskMargin != nil {
		verdict += ", disk margin " + ratio(*d.DiskMargin)
	}
	if d.second != nil {
		verdict = fmt.Sprintf("K %s; polished_K %s", verdict, d.second.Brief())
	}
	if d.limits != nil && !d.MeetsLimits {
		verdict += "; NOT within the limits: " + strings.Join(d.MissedLimits, "; ")
	}
	return verdict
}
