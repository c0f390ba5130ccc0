package report

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/augment"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/domain"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// subject is the plant that a design is for. The points of a path share one.
type subject struct {
	problem   *lqr.Problem
	system    *lqr.System // nil if it was not kept
	names     plants.Names
	columns   []string     // the names of the gain's columns
	userNames plants.Names // names, in the user's order
	baseline  *baseline

	// These are set for a plant of a family.
	member    *solvers.Plant
	id        json.RawMessage // nil if it is the only one
	order     augment.Order
	integrals *Integrals // or nil
}

func (s *subject) isDelayed() bool { return s.member != nil && s.member.Reference != nil }

// setOrder puts the names in the solvers' order.
func (s *subject) setOrder(order augment.Order) {
	s.order = order
	if s.columns = s.inSolverOrder(s.columns); s.problem.C == nil {
		s.names.States = s.columns
	}
}

// baseline holds the measures of a plant's LQR loop. They are NaN if there is none.
type baseline struct {
	damping, margin Number
	once            sync.Once
}

// diskMargin computes the margin when it is first needed.
func (b *baseline) diskMargin(system *lqr.System) Number {
	b.once.Do(func() {
		var loop lqr.Loop
		if b.margin = Number(math.NaN()); loop.Locate(system.FullState(), system.Gain()) == nil {
			b.margin = Number(cmp.Or(loop.DiskMargin(), math.NaN()))
		}
	})
	return b.margin
}

func newSubject(p *lqr.Problem, read *plants.Report, term *sparsity.Term, system *lqr.System) subject {
	s := newNames(p, read, term)
	s.system, s.baseline = system, &baseline{damping: leastDamping(system.FullState(), system.Gain())}
	return s
}

// newNames returns a subject that has only its problem and its names.
func newNames(p *lqr.Problem, read *plants.Report, term *sparsity.Term) subject {
	s := subject{problem: p}
	if read != nil {
		s.names, s.columns = read.Names, read.Names.Columns(p)
	}
	if len(s.names.Agents) != agentCount(term.Goal().Blocks) {
		s.names.Agents = nil
	}
	s.userNames = s.names
	return s
}

// keptSystem returns the system, which it makes again if that was not kept.
func (s *subject) keptSystem() *lqr.System {
	if s.system == nil {
		s.system = prepare(new(lqr.System), s.problem)
	}
	return s.system
}

// located returns the plant's loop under a gain, for its poles and margins. It needs the system.
func (s *subject) located(ctx context.Context, k *mat.Dense) (*lqr.Loop, error) {
	if s.member != nil {
		return s.member.Loop(ctx, k)
	}
	loop := new(lqr.Loop)
	return loop, loop.Locate(s.system, k)
}

// A stream of plants reuses the memory of systems and loops.
var (
	spareSystems = sync.Pool{New: func() any { return new(lqr.System) }}
	spareLoops   = sync.Pool{New: func() any { return new(lqr.Loop) }}
)

// prepare resets a system for a problem that a gain was found for, and so is valid. It
// outlasts Ctrl-C, after which the best gain so far is still reported.
func prepare(system *lqr.System, p *lqr.Problem) *lqr.System {
	_ = system.Reset(context.Background(), p) // without an LQR gain it still closes loops
	return system
}

// leastDamping is NaN for an empty gain, as LQR's is where there is none.
func leastDamping(system *lqr.System, k *mat.Dense) Number {
	loop, _ := spareLoops.Get().(*lqr.Loop)
	defer spareLoops.Put(loop)
	if loop.Locate(system, k) != nil {
		return Number(math.NaN())
	}
	return Number(loop.LeastDamping())
}

// SetPlant says which plant the design is for, and how that was read, if that is to be
// reported. It adds the names and the damping, and must come before any file is written.
// Given p's system, it spares the Riccati equation; that may be nil.
func (d *Design) SetPlant(p *lqr.Problem, read *plants.Report, system *lqr.System) {
	if system == nil {
		system, _ = spareSystems.Get().(*lqr.System)
		prepare(system, p)
		defer func() {
			d.system = nil
			spareSystems.Put(system)
		}()
	}
	d.setSubject(newSubject(p, read, d.term, system))
	d.Plant, d.Names = read, d.userNames
}

// setSubject must be called once, since it puts the gains that are written in the user's order.
func (d *Design) setSubject(s subject) {
	d.subject, d.kind = s, domain.Kind{Dt: s.problem.Dt, OutputFeedback: s.problem.C != nil}
	if radius, ok := d.kind.Radius(float64(d.Abscissa)); ok {
		d.Dt, d.Radius = &d.kind.Dt, new(Number(radius))
	}
	if d.kind.OutputFeedback {
		d.OutputFeedback = new(true)
	}
	if d.Connections != nil {
		d.Connections.names = s.names.Agents
	}
	if d.K.Dense = s.order.ToUser(d.K.Dense); d.polished != nil {
		d.PolishedK.Dense = s.order.ToUser(d.PolishedK.Dense)
	}
	if d.isSchedule() {
		d.Pattern.Dense = s.order.ToUser(d.Pattern.Dense)
	}
	d.LQRDamping = &s.baseline.damping
}
