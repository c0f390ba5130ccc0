package report

import (
	"cmp"
	"encoding/json"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/domain"
	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Design is a gain as the commands print it. Scripts rely on these names.
//
// A field is declared here alone: .mat and .npz files get it under its JSON name,
// unless it is nil or has the tag file:"-".
type Design struct {
	K              jsonmat.Matrix `json:"K"`
	Stable         bool           `json:"stable" file:"-"`
	Cost           Number         `json:"cost"`
	Objective      Number         `json:"objective"`
	LQRCost        Number         `json:"lqr_cost"`
	Loss           Number         `json:"loss_percent"`
	Nonzeros       int            `json:"nonzeros"`
	Links          *int           `json:"links,omitempty"`
	Blocks         *int           `json:"nonzero_blocks,omitempty" file:"-"`
	Connections    *Connections   `json:"connections,omitempty"`
	Sensors        int            `json:"sensors"`
	Actuators      int            `json:"actuators"`
	Count          *Number        `json:"count,omitempty"`
	Abscissa       Number         `json:"abscissa"`
	Dt             *float64       `json:"dt,omitempty"`
	Radius         *Number        `json:"spectral_radius,omitempty"`
	Damping        *Number        `json:"min_damping,omitempty"`
	LQRDamping     *Number        `json:"lqr_min_damping,omitempty"`
	DiskMargin     *Number        `json:"disk_margin,omitempty"`
	LQRMargin      *Number        `json:"lqr_disk_margin,omitempty"`
	Margins        InputMargins   `json:"margins,omitempty"`
	MarginsOmitted string         `json:"margins_omitted,omitempty" file:"-"` // why, and the remedy
	OutputFeedback *bool          `json:"output_feedback,omitempty"`
	Unproved       bool           `json:"unproved,omitempty" file:"-"`
	Residual       Number         `json:"residual"`
	Gamma          *float64       `json:"gamma,omitempty"`
	Budget         *float64       `json:"budget,omitempty"`
	MaxLoss        *Number        `json:"max_loss_percent,omitempty"`
	Changes        `file:"-"`
	*limits
	*checkedGoal
	*effort
	*polished
	*polishedVerdict
	*onFamily
	sensitivities
	plants.Names `file:"-"`
	Warnings     Warnings        `json:"warnings,omitempty" file:"-"`
	Plant        *plants.Report  `json:"plant,omitempty" file:"-"`
	ID           json.RawMessage `json:"id,omitempty" file:"-"`

	// Sampled says that the plant is continuous, and was sampled with its cost.
	Sampled bool `json:"-" file:"-"`
	// SavedStatus is the status that the file of a checked gain gives, if any.
	SavedStatus solvers.Status `json:"-" file:"-"`

	// k is K, or a schedule's pattern, in the solvers' order. So are the term and the subject.
	k         *mat.Dense
	second    *Design // polished_K, as check judged it
	scheduled bool    // it is a member of a schedule
	term      *sparsity.Term
	kind      domain.Kind
	subject
}

type effort struct {
	Method     string         `json:"method"`
	Iterations int            `json:"iterations"`
	Solves     int            `json:"lyapunov_solves" file:"-"`
	Status     solvers.Status `json:"status"`
	Seconds    float64        `json:"seconds"`
	Enumerated *bool          `json:"enumerated,omitempty"`
}

type polished struct {
	PolishedCost    Number         `json:"polished_cost"`
	PolishedLoss    Number         `json:"polished_loss_percent" file:"-"`
	PolishedDamping *Number        `json:"polished_min_damping,omitempty"`
	PolishedMargin  *Number        `json:"polished_disk_margin,omitempty"`
	PolishedMargins InputMargins   `json:"polished_margins,omitempty"`
	PolishedStatus  solvers.Status `json:"polished_status,omitempty"`
	PolishedK       jsonmat.Matrix `json:"polished_K"`

	k        *mat.Dense // PolishedK in the solvers' order
	abscissa Number
}

func polishedOf(d *solvers.Design, status solvers.Status) *polished {
	return &polished{
		PolishedCost: Number(d.Cost), PolishedLoss: Number(d.Loss()), PolishedDamping: new(Number(d.MinDamping)),
		PolishedStatus: status, PolishedK: jsonmat.Of(d.K), k: d.K, abscissa: Number(d.Abscissa),
	}
}

func describe(d *solvers.Result, term *sparsity.Term, level float64) *Design {
	out := &Design{
		K: jsonmat.Of(d.K), Stable: d.Stable, Unproved: d.Unproved, Cost: Number(d.Cost), Objective: Number(d.Objective), LQRCost: Number(d.LQRCost),
		Loss: Number(d.Loss()), Nonzeros: d.Nonzeros, Abscissa: Number(d.Abscissa), Residual: Number(d.Residual),
		Damping: new(Number(d.MinDamping)), k: cmp.Or(d.Pattern, d.K), term: term, onFamily: describeFamily(d, term, level),
	}
	sensors, actuators := inUse(out.k)
	out.Sensors, out.Actuators = len(sensors), len(actuators)
	if term.Is(sparsity.CountingBall) {
		out.Count = new(Number(term.Value(out.k)))
	}
	if !term.Goal().Blocks.IsZero() {
		out.Links, out.Blocks, out.Connections = new(d.Links), new(d.Blocks), connectionsOf(out.k, term.Goal().Blocks)
	}
	if term.Is(sparsity.AnyBall) {
		out.Budget = &level
	} else {
		out.Gamma = &level
	}
	return out
}

// Describe reports what a solver or a network found for a term.
func Describe(r *solvers.Result, term *sparsity.Term) *Design {
	out := describe(r, term, r.Level)
	out.effort, out.Warnings = &effort{r.Method, r.Iterations, r.Solves, r.Status, r.Elapsed.Seconds(), nil}, r.Warnings
	if r.Method == (solvers.Prune{}).Name() {
		out.Enumerated = &r.Enumerated
	}
	if p := r.Polished; p != nil {
		out.polished = polishedOf(&p.Design, p.Status)
	}
	return out
}

// Unfinished reports whether a status means that a solver stopped short of a solution.
func Unfinished(status solvers.Status) bool {
	return status != solvers.Converged && status != solvers.Approximate
}

// Unfinished reports whether the design's solver or its polishing did. A checked gain has neither.
func (d *Design) Unfinished() bool {
	return d.effort != nil && (Unfinished(d.Status) || d.polished != nil && Unfinished(d.PolishedStatus))
}

// level returns the design's γ, or its budget.
func (d *Design) level() float64 { return *cmp.Or(d.Gamma, d.Budget) }

// best is [Design.written] in the solvers' order. It is for a design on one plant.
func (d *Design) best() *mat.Dense {
	if d.polished != nil {
		return d.polished.k
	}
	return d.k
}

// written returns the polished gain, if there is one, in the user's order. It is nil for a schedule.
func (d *Design) written() *mat.Dense {
	if d.polished != nil {
		return d.PolishedK.Dense
	}
	return d.K.Dense
}
