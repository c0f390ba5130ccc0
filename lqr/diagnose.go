package lqr

import (
	"cmp"
	"errors"
	"fmt"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// ErrNoSolution is wrapped by the error for a problem that has no stabilising
// LQR gain, or none that float64 can represent reliably.
var ErrNoSolution = errors.New("the LQR problem has no solution")

// Modal controllability or observability (see [mateq.Mode]) below which a mode counts as
// uncontrollable or unobservable, and as nearly so.
const (
	noCoupling   = 1e-10
	weakCoupling = 1e-5
)

// Beyond maxGrowthPerPeriod, few digits are left in the Riccati equation, which has its square.
const maxGrowthPerPeriod = 1e6

func byMagnitude(x, y complex128) int { return cmp.Compare(cmplx.Abs(x), cmplx.Abs(y)) }

// diagnose explains a failed Riccati solve.
func (s *System) diagnose() error {
	if s.discrete() {
		var spectrum mateq.Spectrum
		if growth := cmplx.Abs(slices.MaxFunc(spectrum.Values(s.eq.A), byMagnitude)); growth > maxGrowthPerPeriod {
			return fmt.Errorf("%w that can be trusted: a mode grows by a factor of %.3g in one period, which drowns the others in round-off; sample faster", ErrNoSolution, growth)
		}
	}
	mode, found := s.riccati.LeastControllable(&s.eq)
	if found && mode.Coupling <= noCoupling {
		return fmt.Errorf("%w: B cannot reach the mode %s, so no gain stabilises it; add an input that acts there, or remove the mode from the model",
			ErrNoSolution, describe(mode))
	}
	if err := s.checkObservable(); err != nil {
		return err
	}
	if s.riccati.SingularS {
		return fmt.Errorf("%w that is unique: R + B'XB is singular, so some input costs nothing, now or later; give every input a positive weight in R", ErrNoSolution)
	}
	if found && mode.Coupling <= weakCoupling {
		return fmt.Errorf("%w that can be trusted: it is ill-conditioned, as B barely reaches the mode %s; add an input that acts there",
			ErrNoSolution, describe(mode))
	}
	return fmt.Errorf("%w that can be trusted: the Riccati solver did not converge to a gain that is proved stable, and no cause was found; "+
		"the equation may be ill-conditioned: look for weights of very different sizes, for unstable modes that B barely reaches, and for modes near %s that Q barely weights",
		ErrNoSolution, s.Boundary())
}

// definitePivot is the relative pivot above which Q is definite, so that every mode is observable.
const definitePivot = 1e-8

// checkObservable refuses an undamped mode that is unobservable in the cost: ever slower
// damping is then ever cheaper, and no stable gain is best.
func (s *System) checkObservable() error {
	if s.eq.Nt.Rows == 0 && s.cholesky.Definite(s.eq.Q, 0, definitePivot) {
		return nil
	}
	mode, found := s.riccati.LeastObservable(&s.eq)
	if !found || mode.Coupling > noCoupling {
		return nil
	}
	subject, remedy := "Q", "give it some weight in Q"
	switch {
	case s.eq.SingularR:
		subject, remedy = "R is singular, and the cost", "give every input a positive weight in R, and the mode some in Q"
	case s.eq.Nt.Rows > 0:
		subject = "with the cross weight N, the cost"
	}
	return fmt.Errorf("%w: %s does not see the mode %s, so the cheapest gain leaves it undamped; %s", ErrNoSolution, subject, describe(mode), remedy)
}

func describe(mode mateq.Mode) string {
	value := fmt.Sprintf("%+.4g", real(mode.Value))
	if real(mode.Value) == 0 {
		value = "0"
	}
	if imag(mode.Value) != 0 {
		value += fmt.Sprintf(" ± %.4gi", imag(mode.Value))
	}
	const listed = 12
	var states []string
	for _, i := range mode.States[:min(listed, len(mode.States))] {
		states = append(states, strconv.Itoa(i+1))
	}
	noun, list := "state", strings.Join(states, ", ")
	if len(states) == 0 {
		return "at " + value
	}
	if len(states) > 1 {
		noun = "states"
	}
	if more := len(mode.States) - listed; more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return fmt.Sprintf("at %s in %s %s", value, noun, list)
}
