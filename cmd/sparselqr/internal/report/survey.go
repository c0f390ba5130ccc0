package report

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/dynamics"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/solvers"
)

// survey is what a page or a plot is about: a design's best gain on each of its plants.
type survey struct {
	head     *Design
	points   []*point
	worst    *point
	limits   solvers.Limits
	schedule bool
}

// point is the design on one plant. It keeps no loop, so that a long list fits in memory.
type point struct {
	*Design        // a copy, to which margins may be added
	name    string // for a sentence or a table
	tick    string // for an axis
	plant   dynamics.Plant

	// These are of the best gain.
	stable      bool
	loss        float64 // in percent; NaN without an LQR gain
	inputs      InputMargins
	gain, ofLQR behaviour
}

// behaviour is NaN where there is no loop. So is a margin that was not asked for.
type behaviour struct {
	damping, decay, margin float64
	poles                  plots.Spectrum
}

func behaviourOf(loop *dynamics.Loop, margin *Number) behaviour {
	b := behaviour{math.NaN(), math.NaN(), math.NaN(), spectrum(loop)}
	if loop != nil {
		b.damping, b.decay = loop.LeastDamping(), loop.Margin()
	}
	if margin != nil {
		b.margin = float64(*margin)
	}
	return b
}

// newPoint takes the plant's id, which may be nil.
func newPoint(d *Design, name string, id json.RawMessage) *point {
	own := *d
	if d.polished != nil {
		own.polished = new(*d.polished)
	}
	return &point{Design: &own, name: name, tick: strings.Join(strings.Fields(IDText(id)), " ")}
}

// survey computes the margins that the design lacks.
func (d *Design) survey(detail Detail) (*survey, error) {
	if d.onFamily == nil {
		return newSurvey(d, []*point{newPoint(d, "", nil)}, detail)
	}
	points := make([]*point, len(d.Plants))
	for i, own := range d.Plants {
		p := newPoint(own, cmp.Or(own.member.Name, label(nil, "plant ", i)), own.id)
		p.Sampled, p.effort, p.Changes = d.Sampled, d.effort, d.Changes
		// One plant may give the names for all. Under output feedback, their states may differ.
		if p.names.Inputs, p.names.Agents, p.columns = d.names.Inputs, d.names.Agents, d.columns; !p.kind.OutputFeedback {
			p.names.States = d.names.States
		}
		points[i] = p
	}
	return newSurvey(d, points, detail)
}

// newSurvey measures the points, which have only their designs and names so far.
func newSurvey(head *Design, points []*point, detail Detail) (*survey, error) {
	errs := make([]error, len(points))
	parallel.Each(len(points), func(i int) { errs[i] = points[i].measure(detail) })
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	s := &survey{head: head, points: points, schedule: head.isSchedule()}
	if l := head.limits; l != nil {
		s.limits = solvers.Limits{MinDamping: l.DampingLimit, MinDecay: l.DecayLimit, MinMargin: l.MarginLimit}
	}
	s.worst = slices.MaxFunc(points, s.compare)
	return s, nil
}

func (p *point) measure(detail Detail) (err error) {
	if p.problem == nil {
		return errors.New("the design has no plant to be drawn on")
	}
	if p.plant = dynamics.NewPlant(p.problem, p.keptSystem()); p.isDelayed() {
		if p.plant, err = p.plant.WithDelay(*p.member); err != nil {
			return err
		}
	}
	loops, err := p.plant.Compare(p.best())
	if err != nil {
		return err
	}
	_, loss, _ := p.measures()
	p.stable, p.loss = cmp.Or(p.second, p.Design).Stable, float64(loss)
	margin, inputs := p.bestMargins()
	if detail > NoMargins && margin == nil || detail > DiskMargins && p.stable && inputs == nil && p.MarginsOmitted == "" {
		// A report outlasts Ctrl-C, after which the best gain so far is still shown.
		if err := p.addOwnMargins(context.Background(), detail); err != nil {
			return err
		}
		margin, inputs = p.bestMargins()
	}
	p.gain, p.ofLQR, p.inputs = behaviourOf(loops.Gain, margin), behaviourOf(loops.LQR, p.LQRMargin), inputs
	return nil
}

func (d *Design) bestMargins() (disk *Number, inputs InputMargins) {
	if d.polished != nil {
		return d.PolishedMargin, d.PolishedMargins
	}
	return d.DiskMargin, d.Margins
}

// compare orders plants from good to bad: those that meet the limits and then those that do
// not, each by their loss, and then the unstable ones by their growth.
func (s *survey) compare(a, b *point) int {
	rank := func(p *point) (class int, within float64) {
		switch {
		case !p.stable:
			return 2, -p.gain.decay
		case s.misses(p):
			return 1, p.loss
		}
		return 0, p.loss
	}
	classA, withinA := rank(a)
	classB, withinB := rank(b)
	return cmp.Or(cmp.Compare(classA, classB), cmp.Compare(withinA, withinB))
}

// misses takes check's verdict if there is one. Otherwise it allows for the accuracy of the margin and of the poles.
func (s *survey) misses(p *point) bool {
	if p.limits != nil {
		return !p.MeetsLimits
	}
	const slack = 1 - 1e-6
	return p.gain.damping < slack*s.limits.MinDamping || p.gain.decay < slack*s.limits.MinDecay || p.gain.margin < slack*s.limits.MinMargin
}

func (s *survey) isList() bool { return len(s.points) > 1 }

func (s *survey) stable() []*point {
	return slices.DeleteFunc(slices.Clone(s.points), func(p *point) bool { return !p.stable })
}

// pattern returns the gain or, for a schedule, each entry's largest size over the plants.
func (s *survey) pattern() *mat.Dense {
	if !s.schedule {
		return s.worst.best()
	}
	m, n := s.worst.best().Dims()
	sizes := mat.NewDense(m, n, nil)
	for _, p := range s.points {
		sizes.Apply(func(i, j int, size float64) float64 { return max(size, math.Abs(p.best().At(i, j))) }, sizes)
	}
	return sizes
}

// poles returns those of the points. With several sample times, they are drawn as rates.
func (s *survey) poles(points ...*point) plots.Poles {
	all := plots.Poles{Kind: points[0].kind, MinDamping: s.limits.MinDamping, MinDecay: s.limits.MinDecay}
	for _, p := range points {
		if p.kind.Dt != all.Kind.Dt {
			all.Kind.Dt = 0
		}
		all.Gain.Poles, all.Gain.Rates = append(all.Gain.Poles, p.gain.poles.Poles...), append(all.Gain.Rates, p.gain.poles.Rates...)
		all.LQR.Poles, all.LQR.Rates = append(all.LQR.Poles, p.ofLQR.poles.Poles...), append(all.LQR.Rates, p.ofLQR.poles.Rates...)
	}
	return all
}

// explain gives a page its verdict and its sections.
func (s *survey) explain(p *page) error {
	at := s.worst
	loops, err := at.plant.Compare(at.best())
	if err != nil {
		return err
	}
	open, err := loops.Open()
	if err != nil {
		return err
	}
	poles := s.poles(at)
	poles.Open = spectrum(open)
	modes, leastDamped := at.modeSection(loops, open, poles)
	structure := slices.Concat([]section{s.patternSection(), s.linkSection()}, s.cutSection(cutWork), s.marginSection())
	inTime := slices.Concat([]section{modes}, at.stepSection(loops, at.plant.Order()), at.responseSections(loops, leastDamped))
	if !s.isList() {
		p.Verdict, p.Tone = s.head.verdict()
		p.Sections = slices.Concat([]section{at.figures(loops)}, structure, inTime)
	} else {
		detail := append([]section{at.figures(loops)}, inTime...)
		for i := range detail {
			detail[i].Title += ", at the worst plant"
		}
		detail[0].Text = fmt.Sprintf("The rest of this page is about %s. %s", at.name, detail[0].Text)
		p.Verdict, p.Tone = s.verdict()
		p.Sections = slices.Concat([]section{s.plantSection(), s.poleSection()}, structure, detail)
	}
	if missed := s.missed(); missed != "" {
		p.Verdict, p.Tone = p.Verdict+" "+missed, "bad"
	}
	return nil
}
