package plants

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

// assemble makes a problem of a file's variables. On failure the report holds
// only what names the record: its ID and Gamma.
func assemble(all []vars.Var, opts Options) (*lqr.Problem, Report, error) {
	if len(all) == 1 && all[0].Name == "" {
		return nil, Report{}, errors.New("this is one value without a name, and a plant needs A and B; " +
			`give a folder that holds A.csv and B.csv, a .mat or .npz file, or JSON such as {"A": [[0]], "B": [[1]]}`)
	}
	l, err := newLookup(all, opts)
	if err != nil {
		return nil, Report{ID: idOf(all)}, err
	}
	p := l.problem
	for _, step := range []func() error{
		l.dynamics, l.input, l.weights, l.covariance, l.blocks, l.timeBase, l.delay, l.descriptor, l.crossWeight,
		l.outputs, // last, since it changes Dims
	} {
		if err := step(); err != nil {
			return nil, Report{ID: idOf(all), Gamma: l.ownGamma()}, err
		}
	}

	names := l.names(p)
	report := Report{Names: names, Used: l.used, Warnings: l.warnings, ID: idOf(all), Gamma: l.ownGamma()}
	for _, part := range parts.All {
		if part.Unset == parts.Identity && part.Get(parts.Of(p)) == nil {
			report.Defaulted = append(report.Defaulted, part.Name)
		}
	}
	for _, v := range all {
		if !l.isUsed(v.Name) {
			report.Ignored = append(report.Ignored, v.Name)
		}
	}
	if opts.Sample != 0 {
		if p, err = lqr.Sample(p, opts.Sample); err != nil {
			return nil, Report{ID: report.ID, Gamma: report.Gamma}, fmt.Errorf("cannot sample the plant: %w", err)
		}
	}
	return p, report, nil
}

func (l *lookup) input() (err error) {
	if l.problem.B, err = l.inputMatrix("B"); err != nil {
		return err
	}
	if l.problem.B == nil {
		remedy := "name the input matrix with Options.Vars B=NAME"
		if pairs := l.pairs(0); pairs != "" {
			remedy += "; these fit: " + pairs
		}
		return missing(l.all, "matrix B or B2 for "+l.taken["A"].name, remedy)
	}
	if m, _ := l.problem.Dims(); m > vars.MaxStates {
		return fmt.Errorf("%s has %d columns, above the limit of %d inputs; use a smaller model", l.taken["B"], m, vars.MaxStates)
	}
	return nil
}

// inputMatrix takes B or B1. It warns of one row that was taken for a column, where the
// format could have given a flat list and where A differs from its transpose.
func (l *lookup) inputMatrix(role string) (*mat.Dense, error) {
	v, err := l.take(role)
	if v == nil {
		return nil, err
	}
	a, n := l.problem.A, l.problem.A.RawMatrix().Rows
	if v.hasLists && n > 1 && slices.Equal(v.Shape, []int{1, n}) && !mat.Equal(a, a.T()) {
		l.warn("%s is 1×%d and was taken as a column; %s; if not, write %s as a column or a flat list", v, n, byColumns, v.name)
	}
	return v.matrix, nil
}

func (l *lookup) weights() (err error) {
	if l.problem.Q, err = l.matrix("Q"); err != nil {
		return err
	}
	l.problem.R, err = l.matrix("R")
	return err
}

func (l *lookup) crossWeight() (err error) {
	l.problem.N, err = l.matrix("N")
	return err
}

// delay refuses any but a delay of zero.
func (l *lookup) delay() error {
	_, err := l.take("delay")
	return err
}

// covariance takes Sx or else B1 B1', unless Options.Vars asks for B1.
func (l *lookup) covariance() (err error) {
	if l.isChosen("Sx") && l.isChosen("B1") {
		return errors.New("Options.Vars gives both Sx and B1, which stands for Sx = B1 B1'; keep one")
	}
	if !l.isChosen("B1") {
		if l.problem.Sx, err = l.matrix("Sx"); l.problem.Sx != nil || err != nil {
			return err
		}
	}
	b1, err := l.inputMatrix("B1")
	if b1 == nil {
		return err
	}
	return setCovariance(l.problem, b1, l.taken["B1"].String())
}

// setCovariance sets Sx = b1 b1'.
func setCovariance(p *lqr.Problem, b1 *mat.Dense, name string) error {
	var product mat.SymDense
	product.SymOuterK(1, b1)
	if math.IsInf(product.Trace(), 0) {
		return fmt.Errorf("%s is so large that B1 B1' overflows; scale it down", name)
	}
	p.Sx = mat.DenseCopyOf(&product)
	return nil
}

// descriptor takes the E of E ẋ = Ax + Bu.
func (l *lookup) descriptor() error {
	e, err := l.take("E")
	if e == nil {
		return err
	}
	if isSingular(e.matrix) {
		return e.refusal("is singular, so the plant E ẋ = Ax + Bu has algebraic equations; eliminate the algebraic states, as dss2ss or ss(sys, 'explicit') does, and save that A and B")
	}
	if n := l.problem.States(); e.place != chosen && len(e.Data) < n*n { // it could be Young's modulus, or voltages
		l.warn("%s was taken as the diagonal of the E in E ẋ = Ax + Bu; if it is that, pass Options.Vars E=%[1]s, and if not, Options.Ignore %s", e.name, quoted(leaf(e.name)))
	}
	l.problem.E = e.matrix
	if l.taken["B1"] == nil {
		return nil
	}
	// A disturbance enters beside Bu, and so reaches the state through E⁻¹.
	var b1 mat.Dense
	_ = b1.Solve(e.matrix, l.taken["B1"].matrix) // it only warns of a condition that depends on units
	return setCovariance(l.problem, &b1, "E⁻¹B1")
}

// isSingular reports whether e has no inverse in floating point, whatever the
// units of its rows.
func isSingular(e *mat.Dense) bool {
	scaled := mat.DenseCopyOf(e)
	n, _ := e.Dims()
	for i := range n {
		row := scaled.RawRowView(i)
		size := floats.Norm(row, math.Inf(1))
		if size == 0 {
			return true
		}
		floats.Scale(1/size, row)
	}
	var lu mat.LU
	lu.Factorize(scaled)
	const largestCondition = 1e15 // beyond it, E\A has no correct digit
	return !(lu.Cond() < largestCondition)
}

// ownGamma returns the plant's number "gamma", if it has one.
func (l *lookup) ownGamma() *float64 {
	for _, name := range []string{l.scope + "gamma", "gamma", l.scope + "γ", "γ"} {
		for _, v := range named(l.all, name, whole) {
			x, ok := loaded(v).number()
			if ok && !math.IsInf(x, 0) && !l.isUsed(v.Name) && !l.isIgnored(v.Name) && leaf(v.Name) != "Gamma" { // Γ is a sampled B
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
