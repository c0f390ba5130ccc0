package arch_test

import (
	"math"
	"os/exec"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/sparsity"
)

func TestRegisterRefuses(t *testing.T) {
	shrink := func(x func(*arch.Layer) arch.Gain) func(*arch.Architecture) {
		return func(a *arch.Architecture) {
			a.Step = func(l *arch.Layer) arch.Gain { return l.Shrink(x(l), l.Weight("a")) }
		}
	}
	weight := func(w arch.Weight) func(*arch.Architecture) {
		return func(a *arch.Architecture) { a.Weights = append(a.Weights, w) }
	}
	var kept *arch.Gain
	for want, spoil := range map[string]func(*arch.Architecture){
		"cannot be called":     func(a *arch.Architecture) { a.Name = "" },
		"already is":           func(a *arch.Architecture) { a.Name = "fista" },
		"set Step":             func(a *arch.Architecture) { a.Step = nil },
		"set Takes":            func(a *arch.Architecture) { a.Takes = sparsity.AnyPenalty },
		"does not suit":        func(a *arch.Architecture) { a.Takes = sparsity.AnyBall },
		"nothing to learn":     func(a *arch.Architecture) { a.Weights = nil },
		"not be sparse":        func(a *arch.Architecture) { a.Step = (*arch.Layer).K },
		"name of its own":      weight(arch.Weight{Name: "a"}),
		"from Min to Max":      weight(arch.Weight{Name: "b", Min: 1, Max: 2}),
		"finite Start":         weight(arch.Weight{Name: "b", Start: math.NaN()}),
		"positive Start":       weight(arch.Weight{Name: "b", Role: arch.Step}),
		"list one before":      weight(arch.Weight{Name: "b", Role: arch.Threshold, Start: 1}),
		"list it in States":    shrink(func(l *arch.Layer) arch.Gain { return l.Carried("v") }),
		"it in Weights":        shrink(func(l *arch.Layer) arch.Gain { return l.Scale(l.Weight("b"), l.K()) }),
		"unknown shape":        weight(arch.Weight{Name: "b", Shape: 9}),
		"use Layer.Matrix":     func(a *arch.Architecture) { a.Weights[0].Shape = arch.PerRow },
		"incomplete operation": shrink(func(l *arch.Layer) arch.Gain { return l.Apply(arch.Operation{Name: "f"}, l.K()) }),
		"unset":                shrink(func(*arch.Layer) arch.Gain { return arch.Gain{} }),
		"another layer": shrink(func(l *arch.Layer) arch.Gain {
			if kept == nil {
				kept = new(l.K())
			}
			return *kept
		}),
	} {
		a := arch.Architecture{Name: "spoilt", Takes: sparsity.NormPenalty, Weights: []arch.Weight{{Name: "a"}}}
		shrink((*arch.Layer).K)(&a)
		spoil(&a)
		testenv.WantError(t, arch.Register(a), want)
	}
	_, err := arch.Lookup("spoilt")
	testenv.WantError(t, err, "unknown architecture", "arch.Register")
}

func TestOnlyTrainingLinksGorgonia(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".", "../infer", "../datasets", "../evaluation").Output()
	testenv.Must(t, err)
	if deps := string(out); strings.Contains(deps, "gorgonia") || !strings.Contains(deps, "gonum") {
		t.Errorf("they link\n%s", deps)
	}
}
