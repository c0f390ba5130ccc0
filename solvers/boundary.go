package solvers

import (
	"fmt"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// The cost does not see a mode that a singular Sx leaves unexcited, so nothing
// in the objective keeps that mode stable. These are the fractions of the
// starting stability margin at which a run warns, and past which it does not go.
const (
	warnMargin = 1e-2
	keepMargin = 1e-5
)

// Nor does anything keep finite the gains on states that are hardly excited. A run
// warns once a mode is warnSpeed times faster than any of LQR's. It does not go where
// round-off may be costError of the cost, and errorGrowth times that at its start.
const (
	warnSpeed   = 1e3
	costError   = 1e-7
	errorGrowth = 100
)

// boundary keeps a run, and its sub-runs, away from the edge of stability.
type boundary struct {
	hidesModes          bool    // Sx is singular
	leastDecay          float64 // that a trial must keep
	mostError           float64 // the relative error in its cost that a trial may have; zero is any
	lqrMargin, lqrSpeed float64 // zero until they are needed
}

func newBoundary(f cost.Function, start cost.Point) *boundary {
	if !f.HidesModes() {
		return new(boundary)
	}
	return &boundary{hidesModes: true, leastDecay: keepMargin * start.Decay(), mostError: allowedError(start)}
}

func allowedError(start cost.Point) float64 {
	return max(costError, errorGrowth*start.CostError()/start.Cost())
}

// safe reports whether a run may move to a stable loop.
func (b *boundary) safe(loop cost.Point) bool {
	return (!b.hidesModes || loop.Decay() >= b.leastDecay) && (b.mostError == 0 || !(loop.CostError() > b.mostError*loop.Cost()))
}

// atBoundary reports whether the current gain has as little decay as it may, to
// within about the factor of two that [lqr.Loop.Decay] resolves.
func (r *run) atBoundary() bool { return r.at.Decay() <= 2*r.leastDecay }

// boundaryWarning is empty unless the current gain has lost nearly all of the LQR
// gain's stability margin, or has run away.
func (r *run) boundaryWarning() string {
	margin := -r.at.Abscissa()
	if r.hidesModes && margin <= warnMargin*r.at.Speed() && r.lqrLoopMargin() > 0 && r.at.Speed() > warnSpeed*r.lqrSpeed {
		return fmt.Sprintf("the gain runs away (its fastest mode has the rate %.3g, against %.3g with LQR): Sx is singular, so the cost may not see that mode; add a small multiple of the identity to Sx",
			r.at.Speed(), r.lqrSpeed)
	}
	if margin > warnMargin*r.at.Speed() {
		return "" // no mode is slow, which spares the LQR loop's eigenvalues
	}
	if margin > warnMargin*r.lqrLoopMargin() {
		return ""
	}
	remedy := "give that mode more weight in Q, or ask for less sparsity"
	if r.hidesModes {
		remedy = "Sx is singular, so the cost may not see that mode; add a small multiple of the identity to Sx"
	}
	return fmt.Sprintf("the gain is near the stability boundary (abscissa %.3g, against %.3g with LQR): %s", -margin, -r.lqrMargin, remedy)
}

func (r *run) lqrLoopMargin() float64 {
	if r.lqrMargin == 0 {
		r.lqrMargin, r.lqrSpeed = r.f.LQRRates()
	}
	return r.lqrMargin
}
