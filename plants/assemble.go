package plants

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

// assemble makes a problem of a file's variables. On failure the report holds
// only what names the record: its ID and Gamma. of is nil unless the plant is one of a list.
func assemble(all []vars.Var, of *member, opts Options) (*lqr.Problem, Report, error) {
	if len(all) == 1 && all[0].Name == "" {
		return nil, Report{}, errors.New("this is one value without a name, and a plant needs A and B; " +
			`give a folder that holds A.csv and B.csv, a .mat or .npz file, or JSON such as {"A": [[0]], "B": [[1]]}`)
	}
	l, err := newLookup(all, opts)
	if err != nil {
		return nil, Report{ID: idOf(all)}, err
	}
	l.member = of
	err = l.takeAll()
	p, report := l.problem, Report{ID: idOf(all), Gamma: l.ownGamma()}
	if err != nil {
		return nil, report, err
	}
	names := l.names(p)
	outputs, err := l.outputs(names.Outputs)
	if err != nil {
		return nil, report, err
	}
	if opts.Sample != 0 {
		if p, err = lqr.Sample(p, opts.Sample); err != nil {
			return nil, report, fmt.Errorf("cannot sample the plant: %w", err)
		}
	}
	if report.InputDelay, report.Outputs = l.inputDelay, outputs; opts.Sample != 0 {
		report.Continuous = l.problem
	}
	if b1 := l.taken["B1"]; b1 != nil {
		report.B1 = b1.matrix
	}
	report.Names, report.Used, report.Warnings = names, l.used, l.warnings
	for _, part := range parts.All {
		if part.Unset == parts.Identity && part.Get(parts.Of(l.problem)) == nil {
			report.Defaulted = append(report.Defaulted, part.Name)
		}
	}
	for _, v := range all {
		if !l.isUsed(v.Name) {
			report.Ignored = append(report.Ignored, v.Name)
		}
	}
	return p, report, nil
}

// takeAll fills the roles. The size and the companions of each depend on those before it.
func (l *lookup) takeAll() error {
	switch {
	case l.isChosen("Sx") && l.isChosen("B1"):
		return errors.New("Options.Vars gives both Sx and B1, which stands for Sx = B1 B1'; keep one")
	case !l.opts.Delays && l.isChosen("InputDelay"):
		return errors.New("Options.Vars gives InputDelay, but delays are not modelled here; model it by further states, or leave it out")
	case !l.opts.Outputs && (l.isChosen("Qi") || l.isChosen("D") && !l.opts.OutputFeedback):
		return errors.New("Options.Vars gives Qi or D, which only integral action uses; pass Options.Outputs, or leave them out")
	case !l.opts.OutputFeedback && !l.opts.Outputs && (l.isChosen("C") || l.isChosen("output_blocks")):
		return errors.New("Options.Vars gives C or output_blocks, which only output feedback uses; pass Options.OutputFeedback, or leave them out")
	}
	for _, step := range []func() error{
		l.choosePlant, l.taking("B", "Q", "R", "Sx", "B1"), l.blocks, l.timeBase,
		l.takeDelays, l.taking("E", "N"), l.takeOutputs, l.checkDescriptor, l.disturbance, l.outputBlocks,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// taking returns a step that takes those of the roles that the problem calls for.
func (l *lookup) taking(names ...string) func() error {
	return func() error {
		for _, name := range names {
			if name == "Sx" && l.isChosen("B1") || name == "B1" && l.problem.Sx != nil {
				continue
			}
			if _, err := l.take(name); err != nil {
				return err
			}
		}
		return nil
	}
}

// disturbance sets Sx = B1 B1'. A disturbance enters beside Bu, and so reaches the state through E⁻¹.
func (l *lookup) disturbance() error {
	v := l.taken["B1"]
	if v == nil {
		return nil
	}
	b1 := mat.DenseCopyOf(v.matrix)
	if l.problem.E != nil {
		_ = b1.Solve(l.problem.E, v.matrix) // it only warns of a condition that depends on units
	}
	var product mat.SymDense
	if product.SymOuterK(1, b1); math.IsInf(product.Trace(), 0) {
		return fmt.Errorf("%s is so large that B1 B1' overflows; scale it down", v)
	}
	l.problem.Sx = mat.DenseCopyOf(&product)
	return nil
}

// checkDescriptor refuses a singular E, and warns of one that could be Young's modulus, or voltages.
func (l *lookup) checkDescriptor() error {
	const largestCondition = 1e15 // beyond it, E\A has no correct digit
	switch e := l.taken["E"]; {
	case e == nil:
	case !(new(mateq.Descriptor).Factor(kernel.Of(e.matrix)) < largestCondition):
		return e.refusal("is singular, so the plant E ẋ = Ax + Bu has algebraic equations; eliminate the algebraic states, as dss2ss or ss(sys, 'explicit') does, and save that A and B")
	case e.place != chosen && !e.hasSize(e.matrix.Dims()):
		l.warn("%s was taken as the diagonal of the E in E ẋ = Ax + Bu; if it is that, pass %s, and if not, %s", e.name, e.choosing(), e.ignoring())
	}
	return nil
}

// ownGamma returns the plant's number "gamma", if it has one.
func (l *lookup) ownGamma() *float64 {
	for _, name := range []string{l.scope + "gamma", "gamma", l.scope + "γ", "γ"} {
		for _, v := range named(l.all, name) {
			x, ok := loaded(v).number()
			if ok && parent(v.Name) == parent(name) && !math.IsInf(x, 0) && !l.isUsed(v.Name) && !l.isIgnored(v.Name) && leaf(v.Name) != "Gamma" { // Γ is a sampled B
				return &x
			}
		}
	}
	return nil
}

// idOf returns the "id" of a JSON plant, or nil.
func idOf(all []vars.Var) json.RawMessage {
	if i := slices.IndexFunc(all, func(v vars.Var) bool { return v.ID != nil }); i >= 0 {
		return all[i].ID
	}
	return nil
}
