package solvers

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/solvers/internal/prune"
)

// Limits are what every closed loop must meet, beside being stable. Zero is no limit. A
// solve returns a gain that meets them, as computed from its poles and its frequency
// response, or an error that wraps [ErrInfeasible].
type Limits struct {
	// MinDamping is the least damping ratio of a pole, and MinDecay the least rate at which
	// a mode decays. They shape the gain's values as well as its pattern.
	MinDamping, MinDecay float64
	// MinMargin is the least [lqr.Loop.DiskMargin]. It does not shape the values: [Prune]
	// passes over the patterns whose cheapest gain misses it, and a [Path] over such points.
	MinMargin float64
}

// largestMargin is the disk margin of a loop that tolerates any gain from zero to infinity.
const largestMargin = 2

func (l Limits) check() error {
	switch {
	case !(l.MinDamping >= 0 && l.MinDamping < 1):
		return fmt.Errorf("the least damping ratio is %g; give Limits.MinDamping a number from 0 to below 1", l.MinDamping)
	case !(l.MinDecay >= 0 && l.MinDecay <= math.MaxFloat64):
		return fmt.Errorf("the least decay rate is %g; give Limits.MinDecay a positive rate, which keeps the poles left of its negative", l.MinDecay)
	case !(l.MinMargin >= 0 && l.MinMargin <= largestMargin):
		return fmt.Errorf("the least disk margin is %g; give Limits.MinMargin a number from 0 to %d", l.MinMargin, largestMargin)
	}
	return nil
}

func (l Limits) onPoles() bool { return l.MinDamping > 0 || l.MinDecay > 0 }

// thatMeetsLimits qualifies "no stable gain".
func (m *model) thatMeetsLimits() string {
	if m.limits == (Limits{}) {
		return ""
	}
	return " that meets the limits"
}

// pole is a closed-loop pole of one of the plants, as a rate.
type pole struct {
	plant   string
	rate    complex128
	measure float64 // its damping ratio, or its rate of decay
}

func (p pole) String() string {
	if imag(p.rate) == 0 {
		return fmt.Sprintf("%s has a mode at %.4g", p.plant, real(p.rate))
	}
	return fmt.Sprintf("%s has a mode at %.4g ± %.4gi", p.plant, real(p.rate), math.Abs(imag(p.rate)))
}

// leastPole returns the pole with the least measure.
func (m *model) leastPole(at cost.Point, measure func(plant *cost.Plant, rate complex128) float64) pole {
	least := pole{measure: math.Inf(1)}
	for i, loop := range cost.Loops(at) {
		for _, rate := range loop.Rates() {
			if x := measure(m.members[i].Plant, rate); x < least.measure {
				least = pole{m.members[i].name, rate, x}
			}
		}
	}
	return least
}

func (m *model) leastDampedPole(at cost.Point) pole { return m.leastPole(at, (*cost.Plant).Damping) }

func (m *model) slowestPole(at cost.Point) pole {
	return m.leastPole(at, func(_ *cost.Plant, rate complex128) float64 { return -real(rate) })
}

// inStagesWithinLimits is [run.inStages]. If that finds no gain within the limits on the
// poles, it approaches them gradually, and either goes on from there or explains how far it got.
func (r *run) inStagesWithinLimits(gap float64, solve func() Status) (Status, error) {
	status := r.inStages(gap, solve)
	if r.withinLimits() || r.cancelled() {
		return status, nil
	}
	stage, best := r.approachLimits()
	if stage == nil || !r.moveToStage(stage, best.Gain()) {
		return status, cmp.Or(r.ctx.Err(), r.errPoles(best))
	}
	if err := r.findStart(); err != nil {
		return status, err
	}
	return r.inStages(gap, solve), nil
}

// bisections bracket the best limits that can be met to 3% of the way to those asked for. For a
// rate, which may be off by decades, that is on a logarithmic scale.
const bisections = 5

// approachLimits returns a point within the tightest limits that it can meet, between the
// current gain's and those asked for. If it meets those, it also returns the point's stage.
func (r *run) approachLimits() (cost.Function, cost.Point) {
	m, best := r.model, r.at
	asked, damping, rate := m.limits, m.leastDampedPole(best).measure, m.slowestPole(best).measure
	low, high := 0.0, 1.0
	for range bisections {
		t := (low + high) / 2
		limits := Limits{MinDamping: min(damping+t*(asked.MinDamping-damping), asked.MinDamping), MinDecay: min(rate*math.Pow(asked.MinDecay/rate, t), asked.MinDecay)}
		if stage, at := r.enterLimits(limits, best.Gain()); stage != nil {
			best, low = at, t
		} else {
			high = t
		}
	}
	if high == 1 || m.meetsLimits(best) {
		if stage, at := r.enterLimits(asked, best.Gain()); stage != nil {
			return stage, at
		}
	}
	return nil, best
}

func (m *model) meetsLimits(at cost.Point) bool {
	return m.leastDampedPole(at).measure >= m.limits.MinDamping && m.slowestPole(at).measure >= m.limits.MinDecay
}

// errPoles explains that the best gain that was found misses a limit on the poles.
func (r *run) errPoles(best cost.Point) error {
	m, asked := r.model, r.model.limits
	remedy := "ask for no more than that, or allow the gain more entries"
	if r.method.Abilities().Dense {
		remedy = "lqr does not move poles, so use the method newton with Goal.Gamma 0"
	}
	if worst := m.leastDampedPole(best); worst.measure < asked.MinDamping || asked.MinDecay == 0 {
		if slowest := m.slowestPole(best); slowest.measure < asked.MinDecay { // easing one limit would not be enough
			remedy = fmt.Sprintf("that gain also misses Limits.MinDecay %g, with a decay rate of %.3g; %s", asked.MinDecay, roundDown(slowest.measure), remedy)
		}
		return fmt.Errorf("%w with Limits.MinDamping %g: the best damping reached is %.3g, where %s; %s", ErrInfeasible, asked.MinDamping, roundDown(worst.measure), worst, remedy)
	}
	worst := m.slowestPole(best)
	return fmt.Errorf("%w with Limits.MinDecay %g: the best decay rate reached is %.3g, where %s; %s", ErrInfeasible, asked.MinDecay, roundDown(worst.measure), worst, remedy)
}

// roundDown returns a number whose three digits are not above x.
func roundDown(x float64) float64 { return x * (1 - 5e-3) }

// enterLimits returns a stage of other limits and a point within them, found from a stable gain, or nil.
func (r *run) enterLimits(limits Limits, k *mat.Dense) (cost.Function, cost.Point) {
	var starts []*mat.Dense
	if r.model.scheduled() {
		_, starts = cost.Split(r.model.f, k)
	}
	f := r.model.function(limits, starts)
	at, found := f.NewPoint(nil), true
	for stage := 0; found && stage < cost.MaxStages && at.MoveTo(f, k); stage++ {
		if cost.Closed(f, at, anyGap) {
			return f, at
		}
		f = cost.Next(f, at)
		k, found = prune.Shift(r.ctx, f, r.term, k)
	}
	return nil, nil
}

// marginTest applies [Limits.MinMargin], and remembers the best gain that has failed.
// It is safe for concurrent use.
type marginTest struct {
	model *model
	mutex sync.Mutex
	best  float64
	plant string // that limits the best
}

func (t *marginTest) passes(at cost.Point) bool {
	if t.model.limits.MinMargin == 0 {
		return true
	}
	loops, gains := cost.Loops(at), t.model.gains(at)
	for i, own := range t.model.members {
		if own.Delayed() {
			loops[i] = own.Locate(gains[i%len(gains)])
		}
	}
	allHave := func(margin float64) bool {
		return !slices.ContainsFunc(loops, func(loop *lqr.Loop) bool { return margin > 0 && !loop.HasDiskMargin(margin) })
	}
	if allHave(t.model.limits.MinMargin) {
		return true
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if allHave(t.best) {
		t.best = math.Inf(1)
		for i, loop := range loops {
			if margin := loop.DiskMargin(); margin < t.best {
				t.best, t.plant = margin, t.model.members[i].name
			}
		}
	}
	return false
}

// marginError wraps [ErrInfeasible].
type marginError struct{ error }

func (e marginError) Unwrap() error { return e.error }

func (t *marginTest) err() error {
	return marginError{fmt.Errorf("%w with Limits.MinMargin %g: the best disk margin reached is %.3g, on %s; that limit only passes over gains, so ask for less, raise R, or set Limits.MinDamping",
		ErrInfeasible, t.model.limits.MinMargin, roundDown(t.best), t.plant)}
}
