package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
)

// mostPlants is how many plants of a list get a row in its table.
const mostPlants = 12

// verdict is [Design.verdict] for a list.
func (s *survey) verdict() (sentence, tone string) {
	what, count, stable := "This gain", len(s.points), s.stable()
	if s.schedule {
		what = "This schedule"
	}
	if len(stable) < count {
		return fmt.Sprintf("Do not use %s: it is not stable on %d of the %d plants. The worst is %s, with the %s.",
			strings.ToLower(what), count-len(stable), count, s.worst.name, s.worst.kind.Extent(-s.worst.gain.decay)), "bad"
	}
	sentence = fmt.Sprintf("%s is stable on all %d plants and uses %s.", what, count, s.worst.uses(s.pattern()))
	if costliest := extremeOf(stable, func(p *point) float64 { return -p.loss }); costliest != nil {
		sentence += fmt.Sprintf(" It costs %s%% more than LQR on average, and %s%% at worst, at %s.",
			percent(Number(meanLoss(stable)), designDigits), percent(Number(costliest.loss), designDigits), costliest.name)
	}
	sentence += " Its least damping ratio is " + ratio(Number(extremeOf(stable, func(p *point) float64 { return p.gain.damping }).gain.damping))
	if p := extremeOf(stable, func(p *point) float64 { return p.gain.margin }); p != nil {
		sentence += ", and its least disk margin " + ratio(Number(p.gain.margin))
	}
	if sentence, tone = s.head.withStatus(sentence); s.schedule {
		sentence += " Each plant has a gain of its own. Nothing is proved between these points, or about switching among their gains."
	}
	for _, p := range s.points {
		if gain, name := p.unstableGain(); gain != nil { // the page shows polished_K, which is stable
			return fmt.Sprintf("Do not use %s: it is not stable at %s. This page shows polished_K. %s", name, p.name, sentence), "bad"
		}
	}
	return sentence, tone
}

// missed says where a stable loop misses the limits, or is "".
func (s *survey) missed() string {
	missing := slices.DeleteFunc(s.stable(), func(p *point) bool { return !s.misses(p) })
	switch own := s.head.limits; {
	case own != nil && !own.MeetsLimits && (!s.isList() || s.head.onFamily != nil):
		return "But " + strings.Join(own.MissedLimits, "; ") + "."
	case len(missing) == 0:
		return ""
	case !s.worst.stable:
		return fmt.Sprintf("It misses the limits on %d more.", len(missing))
	}
	return fmt.Sprintf("It misses the limits on %d of the %d plants, first at %s.", len(missing), len(s.points), missing[0].name)
}

// extremeOf returns the first point with the least value, or nil if all are NaN.
func extremeOf(points []*point, value func(*point) float64) (least *point) {
	for _, p := range points {
		if !math.IsNaN(value(p)) && (least == nil || value(p) < value(least)) {
			least = p
		}
	}
	return least
}

// meanLoss leaves out the plants that have no LQR gain.
func meanLoss(points []*point) float64 {
	total, count := 0.0, 0.0
	for _, p := range points {
		if !math.IsNaN(p.loss) {
			total, count = total+p.loss, count+1
		}
	}
	return total / count
}

func (s *survey) overPlants() plots.List {
	l := plots.List{Worst: slices.Index(s.points, s.worst)}
	l.Damping.Limit, l.Margin.Limit = s.limits.MinDamping, s.limits.MinMargin
	for _, p := range s.points {
		l.Names, l.Unstable, l.Loss.Gain = append(l.Names, p.tick), append(l.Unstable, !p.stable), append(l.Loss.Gain, p.loss)
		l.Damping.Gain, l.Damping.LQR = append(l.Damping.Gain, p.gain.damping), append(l.Damping.LQR, p.ofLQR.damping)
		l.Margin.Gain, l.Margin.LQR = append(l.Margin.Gain, p.gain.margin), append(l.Margin.LQR, p.ofLQR.margin)
	}
	if slices.Contains(l.Names, "") {
		l.Names = nil
	}
	return l
}

func (s *survey) plantSection() section {
	why := "has the largest loss"
	if !s.worst.stable {
		why = "is furthest from stable"
	} else if s.misses(s.worst) {
		why = "has the largest loss of those that miss the limits"
	}
	return section{
		Title: "Over the plants", Figure: inline(plots.OverPlants(s.overPlants())), Tables: []grid{s.extremes(), s.plantGrid()},
		Text: fmt.Sprintf("Each plant is compared with its own LQR gain. The worst is %s, which %s.", s.worst.name, why),
		Note: "Only the plants of the list were judged, and none between them.",
	}
}

// extremes has the worst value of each measure, and where it is.
func (s *survey) extremes() grid {
	g := grid{Caption: "The worst of each measure", Headings: []string{"", "this gain", "at", "LQR there", "LQR's worst"}}
	if s.limits.MinDamping+s.limits.MinDecay+s.limits.MinMargin > 0 {
		g.Headings = append(g.Headings, "limit")
	}
	add := func(cells ...string) { g.Rows = append(g.Rows, cells[:len(g.Headings)]) }
	if p := extremeOf(s.stable(), func(p *point) float64 { return -p.loss }); p != nil {
		name := "cost above LQR"
		if !s.worst.stable {
			name += ", where stable"
		}
		add(name, p.lossCell(), p.name, "", "", "")
	}
	for _, measure := range []struct {
		name  string
		of    func(behaviour) float64
		limit float64
	}{
		{"least damping ratio", func(b behaviour) float64 { return b.damping }, s.limits.MinDamping},
		{"slowest decay rate", func(b behaviour) float64 { return b.decay }, s.limits.MinDecay},
		{"disk margin", func(b behaviour) float64 { return b.margin }, s.limits.MinMargin},
	} {
		p := extremeOf(s.points, func(p *point) float64 { return measure.of(p.gain) })
		if p == nil {
			continue
		}
		ofLQR, limit := cmp.Or(extremeOf(s.points, func(p *point) float64 { return measure.of(p.ofLQR) }), p), ""
		if measure.limit > 0 {
			limit = fmt.Sprint(measure.limit)
		}
		add(measure.name, ratio(Number(measure.of(p.gain))), p.name, ratio(Number(measure.of(p.ofLQR))), ratio(Number(measure.of(ofLQR.ofLQR))), limit)
	}
	return g
}

func (p *point) lossCell() string {
	switch {
	case !p.stable:
		return "not stable"
	case math.IsNaN(p.loss):
		return "-"
	}
	return percent(Number(p.loss), designDigits) + "%"
}

// plantGrid has all of a short list in its order, and the worst of a long one.
func (s *survey) plantGrid() grid {
	g := grid{Caption: "Each plant", Headings: []string{"", "cost above LQR", "least damping", "LQR's", "disk margin", "LQR's"}}
	shown := s.points
	if len(shown) > mostPlants {
		g.Caption = fmt.Sprintf("The worst %d of the %d plants; --json has them all", mostPlants, len(shown))
		shown = slices.SortedStableFunc(slices.Values(shown), func(a, b *point) int { return s.compare(b, a) })[:mostPlants]
	}
	for _, p := range shown {
		g.Rows = append(g.Rows, []string{
			p.name, p.lossCell(), ratio(Number(p.gain.damping)), ratio(Number(p.ofLQR.damping)), ratio(Number(p.gain.margin)), ratio(Number(p.ofLQR.margin)),
		})
	}
	g.marked = 1 + slices.Index(shown, s.worst)
	return g
}

func (s *survey) poleSection() section {
	poles := s.poles(s.points...)
	out := section{Title: "The poles of all plants", Figure: inline(plots.PoleMap(poles))}
	if s.limits.MinDamping > 0 || s.limits.MinDecay > 0 {
		out.Text = "To meet a limit, every pole of this gain must lie left of that limit's line"
		if poles.Kind.Dt > 0 {
			out.Text += " or, in the unit circle, inside its curve"
		}
		out.Text += ". "
	}
	if slices.ContainsFunc(s.points, func(p *point) bool { return p.kind.Dt != s.worst.kind.Dt }) {
		out.Text += "The plants differ in their sample times, so a discrete pole z is drawn as log(z)/dt."
	}
	if len(poles.Gain.Poles) > plots.MostPoles {
		out.Note = "Poles that all but coincide share a marker."
	}
	return out
}
