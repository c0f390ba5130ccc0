package main

import (
	"strings"

	"github.com/alecthomas/kong"

	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// methodFlags choose a solver. All that they know of methods comes from package solvers.
type methodFlags struct {
	Method *string  `group:"Solver" placeholder:"NAME" enum:"${methods}" help:"One of ${enum}. By default newton, or prune for --max-loss and a budget on a count, or ispa for other budgets, or fista for card and log penalties; --refine takes ista."`
	Rho    *float64 `group:"Solver" placeholder:"100" help:"For ${rho_methods}: the inverse step, or the penalty parameter of a splitting."`
}

// methodVars fills in the tags of methodFlags.
func methodVars() kong.Vars {
	var names []string
	for _, m := range solvers.Methods() {
		names = append(names, m.Name())
	}
	return kong.Vars{"methods": strings.Join(names, ","), "rho_methods": rhoMethods()}
}

// rhoMethods lists the methods that have a ρ, as in "a, b or c".
func rhoMethods() string {
	var names []string
	for _, m := range solvers.Methods() {
		if _, has := solvers.WithRho(m, 0); has {
			names = append(names, m.Name())
		}
	}
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " or " + names[last]
}

// needsBudget reports whether there is a method of that name which takes no penalty.
func needsBudget(name string) bool {
	m := solvers.Named(name)
	return m != nil && m.Abilities().Takes&sparsity.AnyPenalty == 0
}

func (f *methodFlags) name() string { return valueOr(f.Method, "") }

// method returns nil for the default one.
func (f *methodFlags) method(a *app) (solvers.Method, error) {
	rho, err := positive("--rho", f.Rho)
	if err != nil {
		return nil, err
	}
	method, hasRho := solvers.WithRho(solvers.Named(f.name()), rho)
	if f.Rho != nil && !hasRho {
		a.warnOfInput("--rho applies only with --method " + rhoMethods() + ", and is ignored")
	}
	return method, nil
}
