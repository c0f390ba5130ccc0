package lqr

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/internal/numeric/frequency"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// DiskMargin returns α = 1/‖D(S − I/2)D⁻¹‖∞, to within 1e-6 of it. S is the sensitivity at
// the inputs, and D the root of R's diagonal, with 1 where that is zero. The loop stays stable
// if all inputs change at once by factors between (2 − α)/(2 + α) and its inverse, or by
// phases up to 2·atan(α/2). α is at most 2, and is 0 for a loop that is not stable.
//
// [Loop.Locate] is enough for it, and stability is then judged by the poles.
func (l *Loop) DiskMargin() float64 {
	if !l.hasMargins() {
		return 0
	}
	return 1 / l.atInputs().Peak()
}

// HasDiskMargin reports whether [Loop.DiskMargin] is at least alpha, to within 1e-6 of it,
// and takes less time.
func (l *Loop) HasDiskMargin(alpha float64) bool {
	return alpha <= 0 || l.hasMargins() && l.atInputs().PeakWithin(1/max(alpha, leastDiskMargin))
}

// leastDiskMargin keeps the square of a level finite.
const leastDiskMargin = 1e-100

// InputMargin holds the classical margins of one input, with the other inputs closed.
// Each is the least change at which stability is lost, over all crossings.
type InputMargin struct {
	// GainDown < 1 < GainUp are factors on the input. They are 0 and +Inf where no positive
	// factor destabilises, or none between 1e-10 and 1e12.
	GainDown, GainUp float64
	// PhaseDegrees is a lag or a lead, up to 180. It is +Inf if the loop's gain never crosses 1.
	PhaseDegrees float64
	// DelaySeconds is in the plant's unit of time, and +Inf where PhaseDegrees is. In
	// discrete time it need not be a whole number of samples.
	DelaySeconds float64
}

// InputMargins returns the margins of each input, or [ErrUnstable]. [Loop.Locate] is enough
// for it. Each input takes at least two computations of as many eigenvalues as there are states.
func (l *Loop) InputMargins(ctx context.Context) ([]InputMargin, error) {
	if !l.hasMargins() {
		return nil, ErrUnstable
	}
	found, err := l.atInputs().InputMargins(ctx)
	if err != nil {
		return nil, err
	}
	margins := make([]InputMargin, len(found))
	for i, m := range found {
		margins[i] = InputMargin{m.GainDown, m.GainUp, m.Phase * 180 / math.Pi, m.Delay * cmp.Or(l.system.dt, 1)}
	}
	return margins, nil
}

// hasMargins reports whether the computed poles are stable. Unless Close has found the
// loop stable, they must be so by more than round-off.
func (l *Loop) hasMargins() bool {
	if l.system == nil {
		return false
	}
	modes, roundOff := l.eigenvalues(), 0.0
	if !l.stable {
		roundOff = float64(len(modes)) * kernel.Eps * largestMagnitude(modes)
	}
	return l.system.eq.Domain.MostExcess(modes) < -roundOff
}

// atInputs returns the loop whose complementary sensitivity is D(I − S)D⁻¹.
func (l *Loop) atInputs() *frequency.Loop {
	eq := &l.system.eq
	var b, f kernel.Mat
	b.Set(eq.B)
	f.Set(l.feedback())
	d := make([]float64, f.Rows)
	for i := range d {
		d[i] = cmp.Or(math.Sqrt(max(eq.R.At(i, i), 0)), 1)
		floats.Scale(d[i], f.Row(i))
	}
	for i := range b.Rows {
		floats.Div(b.Row(i), d)
	}
	return frequency.New(eq.Domain, l.drift, b, f, l.eigenvalues())
}
