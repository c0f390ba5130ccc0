package solvers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/solvers/internal/prune"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Prune searches over zero patterns, for the balls that count. It drops entries,
// blocks, sensors or actuators by what their loss costs, which does not depend on
// the units of states and inputs. It then exchanges them among several candidate
// patterns, and tries all patterns where they are few: see [Result.Enumerated].
//
// An iteration is a round of exchanges. The search ends at its effort limit,
// which takes a few seconds up to about 100 states, and then polishes its best
// gain until the residual is at most Tol (1e-6), with [Newton]'s allowance for
// round-off. Work is counted, not timed, so the result does not depend on the machine's load or cores.
type Prune struct {
	// Effort multiplies the work for exchanges and enumeration. Zero means 1.
	Effort float64
	// NoEnumeration keeps to the search, even where the patterns are few.
	NoEnumeration bool
}

// Name implements [Method].
func (Prune) Name() string { return "prune" }

// Abilities implements [Method].
func (Prune) Abilities() Abilities {
	return Abilities{Takes: sparsity.CountingBall, StopsOnResidual: true}
}

// maxEffort is hours of work on any plant.
const maxEffort = 1e4

func (m Prune) plan(term *sparsity.Term) (p plan, err error) {
	total := 0.0
	for _, g := range term.Groups() {
		if !math.IsInf(g.Weight, 1) {
			total += g.Weight
		}
	}
	if math.IsInf(total, 1) {
		return p, errors.New("the weights are so large that their sum overflows; use Inf for a forbidden entry, or scale them down")
	}
	if m.Effort, err = positive("the effort", m.Effort, 1); err != nil || m.Effort > maxEffort {
		return p, cmp.Or(err, fmt.Errorf("the effort is %g; give at most %g", m.Effort, float64(maxEffort)))
	}
	return plan{
		stepper: &pruner{Prune: m}, maxIter: math.MaxInt32, tol: newtonSlack * polishTol,
		remedy:        "raise Prune.Effort, and leave out any Settings.MaxIter",
		stalledRemedy: "round-off or the stability boundary is in the way; allow more nonzeros, or raise Settings.Tol",
	}, nil
}

// pruner keeps the run at the best gain that its search has for the request.
// On a path, one search serves all budgets.
type pruner struct {
	Prune
	search *prune.Search
	// maxCost, unless zero, asks for the smallest pattern of at most that cost.
	// The run's budget then follows the answer.
	maxCost float64
	answer  prune.Point // that the run is at
	margin  marginTest
	solves  int // of the search, that the run has counted
}

// begin starts a search from the dense gain and the run's own, and descends.
func (s *pruner) begin(r *run, request prune.Request) error {
	// On a very sparse pattern the best gain may be infinite, even where every mode is excited.
	r.mostError = cmp.Or(r.mostError, allowedError(r.at))
	settings := prune.Settings{Request: request, Effort: s.Effort, Enumeration: !s.NoEnumeration, Safe: r.safe}
	if s.margin.model = r.model; r.model.limits.MinMargin > 0 {
		settings.Accept = s.margin.passes
	}
	s.search = prune.New(r.ctx, r.f, r.term, settings)
	s.search.Progress = func() { s.reportProgress(r) }
	missesPoles := func() bool { return r.model.limits.onPoles() && s.search.Cheapest(math.Inf(1)) == nil }
	if s.search.Empty() || missesPoles() {
		if err := r.leaveForbidden(); err != nil {
			return err
		}
	}
	if !math.IsInf(r.term.Value(r.at.Gain()), 1) {
		s.search.Offer(r.f, r.at)
	}
	if s.search.Empty() {
		return cmp.Or(r.ctx.Err(), errForbidden)
	}
	if missesPoles() { // try harder than the search does on each of its patterns
		sub := r.subRun(r.onAllowed(), roughTarget)
		if _, err := sub.inStagesWithinLimits(anyGap, func() Status { return sub.iterate(roughIterations) }); err != nil || !sub.withinLimits() {
			return cmp.Or(err, r.ctx.Err(), sub.errPoles(sub.at))
		}
		s.search.Offer(sub.f, sub.at)
	}
	s.search.Descend()
	return nil
}

// reportProgress reports the progress of a search that has no answer yet.
func (s *pruner) reportProgress(r *run) {
	if r.settings.Progress != nil && s.answer.Gain == nil && !s.search.Empty() {
		r.settings.Progress(Progress{Point: r.point, Solves: r.solves + s.search.Solves(), K: r.at.Gain(), Objective: math.Inf(1), Size: s.search.Reached()})
	}
}

// start searches until there is a stable gain for the request.
func (s *pruner) start(r *run) error {
	if s.search == nil {
		var request prune.Request = prune.Budgets(r.levels)
		if s.maxCost > 0 {
			request = prune.CostLimit(s.maxCost)
		}
		if err := s.begin(r, request); err != nil {
			return err
		}
	}
	s.answer = prune.Point{}
	for going := true; !s.follow(r); going = s.search.Improve() {
		if !going {
			return cmp.Or(r.ctx.Err(), s.infeasible(r))
		}
	}
	return nil
}

func (s *pruner) infeasible(r *run) error {
	cheapest := s.search.Cheapest(math.Inf(1))
	if cheapest == nil {
		return s.margin.err()
	}
	if s.maxCost == 0 {
		err := r.errOverBudget(s.search.Smallest(math.Inf(1)).Size)
		if s.search.OutOfWork() {
			return fmt.Errorf("%w, or raise Prune.Effort, whose limit ended the search", err)
		}
		return err
	}
	const roundUp = 1.001 // so that four digits are not below it
	least, where := Design{Cost: cheapest.Cost, LQRCost: r.f.Traits().Least}, ""
	if len(r.model.members) > 1 && r.moveToStage(cheapest.Stage, cheapest.Gain()) {
		plants := r.model.assess(r.at, r.term).Plants
		worst := slices.MaxFunc(plants, func(x, y Design) int { return cmp.Compare(x.Loss(), y.Loss()) })
		where = fmt.Sprintf(", and the worst is %s, at %.4g%%", r.model.members[slices.Index(plants, worst)].name, worst.Loss())
	}
	if margin := r.model.limits.MinMargin; margin > 0 && s.margin.plant != "" { // cheaper gains may have been passed over
		return fmt.Errorf("%w%s within that loss: of the gains that have Limits.MinMargin %g, the cheapest found loses %.4g%%%s; accept at least that, or ask for less margin",
			ErrInfeasible, r.model.thatMeetsLimits(), margin, least.Loss()*roundUp, where)
	}
	return fmt.Errorf("%w%s within that loss: with every entry that is allowed, the loss is %.4g%%%s; accept at least that",
		ErrInfeasible, r.model.thatMeetsLimits(), least.Loss()*roundUp, where)
}

// follow moves the run to the search's answer, and reports whether there is one.
func (s *pruner) follow(r *run) bool {
	r.solves, s.solves = r.solves+s.search.Solves()-s.solves, s.search.Solves()
	answer := s.search.Cheapest(r.term.Level())
	if s.maxCost > 0 {
		answer = s.search.Smallest(s.maxCost)
	}
	if answer != nil && (s.answer.Gain == nil || answer.Size != s.answer.Size || answer.Cost != s.answer.Cost) && r.moveToStage(answer.Stage, answer.Gain()) {
		if s.answer = *answer; s.maxCost > 0 {
			r.term, _ = r.term.At(answer.Size) // a size is finite and not negative
		}
	}
	return s.answer.Gain != nil
}

func (*pruner) restart(*run) {}

func (s *pruner) step(r *run) bool {
	going := s.search.Improve()
	if s.follow(r); !going {
		s.polish(r)
	}
	return going
}

func (s *pruner) finish(r *run, status Status) {
	if status == IterationLimit {
		s.polish(r)
	}
	if r.enumerated = s.search.Enumerated(r.term.Level()); s.maxCost > 0 {
		r.enumerated = s.search.EnumeratedBelow(r.term.Level())
	}
	// Only full patterns are enumerated, and a part of one may have the margin that it lacks.
	r.enumerated = r.enumerated && r.model.limits.MinMargin == 0
}

// target returns the residual to which an answer is polished.
func (*pruner) target(r *run) float64 { return cmp.Or(r.settings.Residual, r.settings.Tol, polishTol) }

// polish finishes the current gain, unless that would take it outside what was asked for.
func (s *pruner) polish(r *run) {
	sub, status := r.polish(r.f, s.target(r), s.search.PolishSolves())
	r.polishCutShort = status == IterationLimit
	if sub.withinLimits() && (s.maxCost == 0 || sub.trueCost() <= max(s.maxCost, r.trueCost()*(1+sameCost))) && s.margin.passes(sub.at) {
		r.adopt(sub)
	}
}
