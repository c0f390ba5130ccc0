package solvers

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/sparsity"
)

// Method is a way to design a gain. [Methods] lists them.
type Method interface {
	// Name returns the method's name on the command line.
	Name() string
	// Abilities says what the method can do.
	Abilities() Abilities
	// plan returns how to run the method on a term that it takes.
	plan(term *sparsity.Term) (plan, error)
}

// Abilities are what a method declares about itself.
type Abilities struct {
	// Takes holds the kinds of term that it can solve for.
	Takes sparsity.Kind
	// StopsOnResidual is set if its own stopping rule is a small residual, which
	// Tol then bounds. Other methods stop on a small step.
	StopsOnResidual bool
	// Dense is set if it seeks no sparsity, and so has no trade-off.
	Dense bool
}

// methods is the one list of them. The default for a term is the first that takes it.
var methods = []Method{Newton{}, FISTA{}, ISTA{}, BarzilaiBorwein{}, ADMM{}, Adaptive{}, Prune{}, GraSP{}, ISPA{}, LQR{}, Metric{}}

// Methods returns every method, with its default settings.
func Methods() []Method { return slices.Clone(methods) }

// Named returns the method of that name, or nil if there is none.
func Named(name string) Method {
	for _, m := range methods {
		if m.Name() == name {
			return m
		}
	}
	return nil
}

// WithRho returns the method with that ρ, and whether it has one.
func WithRho(method Method, rho float64) (Method, bool) {
	if m, has := method.(interface{ withRho(float64) Method }); has {
		return m.withRho(rho), true
	}
	return method, false
}

// methodsFor returns the methods that seek the term's sparsity, the default first.
func methodsFor(term *sparsity.Term) []Method {
	return slices.DeleteFunc(Methods(), func(m Method) bool {
		return m == Metric{} || m.Abilities().Dense || !term.Is(m.Abilities().Takes)
	})
}

// Applies returns the reason why a method cannot solve for a term, or nil. A nil
// method is the one that [Solve] picks.
func Applies(method Method, term *sparsity.Term) error {
	_, _, err := prepare(method, term)
	return err
}

// prepare returns the method, or the default one, and its plan for the term.
func prepare(method Method, term *sparsity.Term) (Method, plan, error) {
	if term == nil {
		return nil, plan{}, errors.New("the term is nil; make one with TermFor")
	}
	if method == nil {
		method = methodsFor(term)[0]
	}
	if !term.Is(method.Abilities().Takes) {
		return nil, plan{}, mismatch(method, term)
	}
	p, err := method.plan(term)
	return method, p, err
}

// goalsTaken words each value of [Abilities.Takes], and how to ask for such a goal.
var goalsTaken = map[sparsity.Kind]struct{ noun, remedy string }{
	sparsity.AnyPenalty:   {"a penalty", "give a penalty"},
	sparsity.NormPenalty:  {"a penalty that is a norm", "give the l1, block, weighted-l1 or weighted-block penalty"},
	sparsity.AnyBall:      {"a budget", "give a Goal.Ball and a Goal.Budget"},
	sparsity.CountingBall: {"a budget that counts", "give a Goal.Budget, with Goal.Ball l0, block-l0, sensors or actuators"},
}

func mismatch(method Method, term *sparsity.Term) error {
	var names []string
	for _, m := range methodsFor(term) {
		names = append(names, m.Name())
	}
	list := names[len(names)-1]
	if len(names) > 1 {
		list = strings.Join(names[:len(names)-1], ", ") + " or " + list
	}
	taken := goalsTaken[method.Abilities().Takes]
	return fmt.Errorf("%s takes %s, not %s; use the method %s, or %s", method.Name(), taken.noun, term, list, taken.remedy)
}
