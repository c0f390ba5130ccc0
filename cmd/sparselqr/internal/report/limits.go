package report

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/solvers"
)

// limits are those that were asked for. Zero is none.
type limits struct {
	DampingLimit float64 `json:"min_damping_limit,omitempty"`
	DecayLimit   float64 `json:"min_decay_limit,omitempty"`
	MarginLimit  float64 `json:"min_margin_limit,omitempty"`
	// MeetsLimits is for all the gains and plants. Only check can make it false.
	MeetsLimits  bool     `json:"meets_limits"`
	MissedLimits []string `json:"missed_limits,omitempty" file:"-"`
}

func (l *limits) inWords() string {
	var parts []string
	for _, m := range robustness {
		if limit := m.limit(l); limit > 0 {
			parts = append(parts, fmt.Sprintf("%s %g", m.name, limit))
		}
	}
	return strings.Join(parts, ", ")
}

// measure is something of a closed loop that a limit may bound from below.
type measure struct {
	name, flag string
	limit      func(*limits) float64
	// Each of these returns nil if the value has not been computed.
	ofK, ofPolished, ofLQR func(*Design) *Number
	accuracy               float64 // relative
}

var (
	dampingRatio = measure{
		name: "damping", flag: "--min-damping", limit: func(l *limits) float64 { return l.DampingLimit },
		ofK: func(d *Design) *Number { return d.Damping }, ofPolished: func(d *Design) *Number { return d.PolishedDamping },
		ofLQR: func(d *Design) *Number { return d.LQRDamping },
	}
	decayRate = measure{
		name: "decay rate", flag: "--min-decay", limit: func(l *limits) float64 { return l.DecayLimit },
		ofK: func(d *Design) *Number { return new(-d.Abscissa) }, ofPolished: func(d *Design) *Number { return new(-d.abscissa) },
		ofLQR: func(*Design) *Number { return nil },
	}
	diskMargin = measure{
		name: "disk margin", flag: "--min-margin", limit: func(l *limits) float64 { return l.MarginLimit },
		ofK: func(d *Design) *Number { return d.DiskMargin }, ofPolished: func(d *Design) *Number { return d.PolishedMargin },
		ofLQR: func(d *Design) *Number { return d.LQRMargin }, accuracy: 1e-6,
	}
	robustness = []measure{dampingRatio, decayRate, diskMargin}
)

// namedGain gives a measure's value for one of a design's gains.
type namedGain struct {
	name string
	of   func(*Design) *Number
}

func (d *Design) gains(m measure) []namedGain {
	if d.polished == nil {
		return []namedGain{{"the gain", m.ofK}}
	}
	return []namedGain{{"K", m.ofK}, {"polished_K", m.ofPolished}}
}

// SetLimits records the limits that a solver has met.
func (d *Design) SetLimits(asked solvers.Limits) {
	if asked != (solvers.Limits{}) {
		d.limits = &limits{DampingLimit: asked.MinDamping, DecayLimit: asked.MinDecay, MarginLimit: asked.MinMargin, MeetsLimits: true}
	}
}

// Judge records limits, and which of them a checked design misses. It must have its margins.
func (d *Design) Judge(asked solvers.Limits) {
	if d.SetLimits(asked); d.limits == nil {
		return
	}
	for _, m := range robustness {
		for _, gain := range d.gains(m) {
			limit, count := m.limit(d.limits), 0
			for _, own := range d.each() {
				if limit > 0 && !(float64(*gain.of(own))*(1+m.accuracy) >= limit) {
					count++
				}
			}
			if count == 0 {
				continue
			}
			worst, where := d.least(func(own *Design) Number { return *gain.of(own) }), ""
			if d.onFamily != nil {
				where = fmt.Sprintf(" on %d of the %d plants", count, len(d.Plants))
			}
			d.MeetsLimits, d.MissedLimits = false, append(d.MissedLimits,
				fmt.Sprintf("%s misses %s %g%s, with a %s of %s%s", gain.name, m.flag, limit, where, m.name, below(float64(*gain.of(worst)), limit), worst.at()))
		}
	}
}

// below writes x with as many digits as show that it is under a limit.
func below(x, limit float64) string {
	for digits := designDigits; ; digits++ {
		text := strconv.FormatFloat(x+0, 'g', digits, 64)
		if shown, _ := strconv.ParseFloat(text, 64); shown < limit || !(x < limit) {
			return text
		}
	}
}

// Failure says why check fails the design: a gain is not stable, or misses a limit. Otherwise it is nil.
func (d *Design) Failure() error {
	if err := d.Instability(); err != nil || d.limits == nil || d.MeetsLimits {
		return err
	}
	return errors.New(strings.Join(d.MissedLimits, "; ") + "; design one with solve and the same limits")
}

// keptShare is the share of LQR's damping or disk margin under which a design gets a warning.
const keptShare = 0.5

// WarnOfLostRobustness adds a warning for each measure of which a gain keeps under half
// of LQR's on some plant, unless a limit on it was asked for. It returns those warnings.
func (d *Design) WarnOfLostRobustness() (added []string) {
	if d.Instability() != nil {
		return nil
	}
	for _, m := range robustness {
		if m.ofLQR(d) == nil || d.limits != nil && m.limit(d.limits) > 0 {
			continue
		}
		for _, gain := range d.gains(m) {
			share := func(own *Design) Number { return *gain.of(own) / *m.ofLQR(own) }
			if own := d.least(share); share(own) < keptShare {
				added = append(added, fmt.Sprintf("%s keeps under half of LQR's %s%s, with %s against %s; %s",
					gain.name, m.name, own.at(), ratio(*gain.of(own)), ratio(*m.ofLQR(own)), d.howToKeep(m, roundUp(keptShare*float64(*m.ofLQR(own))))))
				break
			}
		}
	}
	d.Warnings = append(d.Warnings[:len(d.Warnings):len(d.Warnings)], added...)
	return added
}

// howToKeep names the limit to set. That on the margin only chooses among a search's patterns.
func (d *Design) howToKeep(m measure, limit float64) string {
	if m.flag == "--min-margin" && d.effort != nil && d.Method != (solvers.Prune{}).Name() {
		return fmt.Sprintf("try a larger R, or --min-damping; %s %.2g would refuse this gain, and can find another only in a search, as with --max-loss", m.flag, limit)
	}
	return fmt.Sprintf("to keep half, solve with %s %.2g", m.flag, limit)
}

// roundUp rounds a positive number up to two digits.
func roundUp(x float64) float64 {
	unit := math.Pow10(int(math.Floor(math.Log10(x))) - 1)
	return unit * math.Ceil(x/unit)
}
