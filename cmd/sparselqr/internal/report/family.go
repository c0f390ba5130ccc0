package report

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/augment"
	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Family is the plants that one design is for.
type Family struct {
	solvers.Family
	// Reports says how each plant was read. Each has an ID.
	Reports []plants.Report

	// These are for plants that package augment has changed. The reports then name the integrals too.
	Changes
	Order     augment.Order
	Integrals []*Integrals // of each plant
	// Single has the only plant reported as a plant by itself.
	Single bool
}

// subjects solves each plant's Riccati equation.
func (f *Family) subjects(term *sparsity.Term) []subject {
	each := make([]subject, len(f.Plants))
	parallel.Each(len(each), func(i int) {
		p := cmp.Or(f.Plants[i].Reference, f.Plants[i].Problem)
		each[i] = newSubject(p, &f.Reports[i], term, prepare(new(lqr.System), p))
		if each[i].member = &f.Plants[i]; !f.Single {
			each[i].id = f.Reports[i].ID
		}
		if each[i].setOrder(f.Order); f.Integrals != nil {
			each[i].integrals = f.Integrals[i]
		}
	})
	return each
}

// onFamily is what a design for several plants has beside the fields for one. Its loss is
// the mean, its costs are scaled as in [solvers.Result], and its other measures are the worst.
type onFamily struct {
	Schedule          bool           `json:"schedule"`
	WorstCase         bool           `json:"worst_case"`
	Pattern           jsonmat.Matrix `json:"pattern,omitzero"` // of a schedule, whose K is nil
	WorstLoss         Number         `json:"worst_loss_percent"`
	PolishedWorstLoss *Number        `json:"polished_worst_loss_percent,omitempty"`
	Plants            members        `json:"plants"`
}

// members holds a design on each plant of a family. Each is a whole design for one plant.
type members []*Design

// member is what is written of each. In .mat and .npz files a number becomes a vector over the plants.
type member struct {
	ID              json.RawMessage `json:"id"`
	Stable          bool            `json:"stable"`
	Cost            Number          `json:"cost"`
	LQRCost         Number          `json:"lqr_cost"`
	Loss            Number          `json:"loss_percent"`
	Abscissa        Number          `json:"abscissa"`
	Radius          *Number         `json:"spectral_radius,omitempty"`
	Damping         *Number         `json:"min_damping"`
	LQRDamping      *Number         `json:"lqr_min_damping"`
	DiskMargin      *Number         `json:"disk_margin,omitempty"`
	LQRMargin       *Number         `json:"lqr_disk_margin,omitempty"`
	K               jsonmat.Matrix  `json:"K,omitzero"`
	PolishedCost    *Number         `json:"polished_cost,omitempty"`
	PolishedLoss    *Number         `json:"polished_loss_percent,omitempty"`
	PolishedDamping *Number         `json:"polished_min_damping,omitempty"`
	PolishedMargin  *Number         `json:"polished_disk_margin,omitempty"`
	PolishedK       jsonmat.Matrix  `json:"polished_K,omitzero"`
	sensitivities
}

func (list members) written() []member {
	out := make([]member, len(list))
	for i, d := range list {
		m := &out[i]
		*m = member{
			ID: d.id, Stable: d.Stable, Cost: d.Cost, LQRCost: d.LQRCost, Loss: d.Loss, Abscissa: d.Abscissa, Radius: d.Radius,
			Damping: d.Damping, LQRDamping: d.LQRDamping, DiskMargin: d.DiskMargin, LQRMargin: d.LQRMargin,
			sensitivities: d.sensitivities,
		}
		if d.polished != nil {
			m.PolishedCost, m.PolishedLoss, m.PolishedDamping, m.PolishedMargin = &d.PolishedCost, &d.PolishedLoss, d.PolishedDamping, d.PolishedMargin
		}
		if d.scheduled {
			m.K = d.K
		}
		if d.scheduled && d.polished != nil {
			m.PolishedK = d.PolishedK
		}
	}
	return out
}

// MarshalJSON implements json.Marshaler.
func (list members) MarshalJSON() ([]byte, error) {
	var text bytes.Buffer
	err := WriteJSON(&text, list.written())
	return text.Bytes(), err
}

// describeFamily returns nil unless the result is a family's.
func describeFamily(r *solvers.Result, term *sparsity.Term, level float64) *onFamily {
	if r.Plants == nil {
		return nil
	}
	f := &onFamily{Schedule: r.Pattern != nil, WorstCase: r.WorstCase, Pattern: jsonmat.Of(r.Pattern), WorstLoss: Number(r.WorstLoss())}
	for i := range r.Plants {
		own := describe(&solvers.Result{Design: r.Plants[i]}, term, level)
		if own.scheduled = f.Schedule; r.Polished != nil {
			own.polished = polishedOf(&r.Polished.Plants[i], r.Polished.Status)
		}
		f.Plants = append(f.Plants, own)
	}
	if r.Polished != nil {
		f.PolishedWorstLoss = new(Number(r.Polished.WorstLoss()))
	}
	return f
}

// SetFamily is [Design.SetPlant] for the design of a family. The report has the names that its plants share.
func (d *Design) SetFamily(f *Family, read *plants.Report) {
	d.setSubjects(f, f.subjects(d.term), read)
	d.Plant, d.Names = read, d.userNames
}

// setSubjects gives each member its plant. The design's own is that with the slowest mode.
func (d *Design) setSubjects(f *Family, each []subject, read *plants.Report) {
	if d.Changes = f.Changes; f.Single {
		d.onFamily = nil
		d.setSubject(each[0])
		return
	}
	for i, own := range d.Plants {
		own.setSubject(each[i])
	}
	slowest := d.least(func(own *Design) Number { return -own.Abscissa })
	whole := newNames(slowest.problem, read, d.term)
	whole.system, whole.baseline = slowest.system, d.least(func(own *Design) Number { return *own.LQRDamping }).baseline
	whole.setOrder(f.Order)
	d.setSubject(whole)
}

// each returns the design on each of its plants, which for one plant is the design itself.
func (d *Design) each() []*Design {
	if d.onFamily == nil {
		return []*Design{d}
	}
	return d.Plants
}

// least returns the design on the first plant where a measure is least. NaN counts as +Inf.
func (d *Design) least(measure func(*Design) Number) *Design {
	known := func(own *Design) float64 {
		if x := float64(measure(own)); !math.IsNaN(x) {
			return x
		}
		return math.Inf(1)
	}
	return slices.MinFunc(d.each(), func(a, b *Design) int { return cmp.Compare(known(a), known(b)) })
}

// at names a member's plant, as in " at line 3". It is empty for a plant by itself.
func (d *Design) at() string {
	if d.id == nil {
		return ""
	}
	return " at " + d.member.Name
}

func (d *Design) isSchedule() bool { return d.onFamily != nil && d.Schedule }

// heldLoss returns the polished loss that --max-loss limits: the mean or the worst.
func (d *Design) heldLoss() Number {
	if d.onFamily != nil && d.WorstCase {
		return *d.PolishedWorstLoss
	}
	return d.PolishedLoss
}
