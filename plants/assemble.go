package plants

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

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
	p := new(lqr.Problem)
	for _, step := range []func(*lqr.Problem) error{
		l.dynamics, l.input, l.weights, l.covariance, l.blocks, l.timeBase, l.descriptor, l.crossWeight, l.doubtDefaults,
		l.outputs, // last, since it changes Dims
	} {
		if err := step(p); err != nil {
			return nil, Report{ID: idOf(all), Gamma: l.ownGamma()}, err
		}
	}

	names := l.names(p)
	report := Report{Names: names, Used: l.used, Warnings: l.warnings, ID: idOf(all), Gamma: l.ownGamma()}
	for _, part := range parts.All {
		if part.Unset == parts.Identity && part.Get(p) == nil {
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

func (l *lookup) dynamics(p *lqr.Problem) error {
	a, err := l.take("A")
	if err != nil {
		return err
	}
	if a == nil {
		return missing(l.all, "matrix A", "name the state matrix with Options.Vars A=NAME")
	}
	if err := a.checkNumbers(); err != nil {
		return err
	}
	n, columns := dims(a.Value)
	if n != columns {
		return fmt.Errorf("%s is %s but must be square; check the file, or name the state matrix with Options.Vars A=NAME%s", a.Use, vars.Size(a.Shape), numbering(a.Value))
	}
	l.a, p.A = a, mat.NewDense(n, n, a.Data)
	if slices.ContainsFunc(l.all, func(v vars.Var) bool { return v.Name == a.From }) {
		l.scope = parent(a.From)
	}
	return nil
}

func (l *lookup) input(p *lqr.Problem) error {
	b, err := l.takeEither("B", "the control input")
	if err != nil {
		return err
	}
	if b == nil {
		return missing(l.all, "matrix B or B2", "name the input matrix with Options.Vars B=NAME")
	}
	if p.B, err = b.tall(p.A.RawMatrix().Rows); err != nil {
		return err
	}
	l.doubtRow(b, p.A)
	if m, _ := p.Dims(); m > vars.MaxStates {
		return fmt.Errorf("%s has %d columns, above the limit of %d inputs; use a smaller model", b.Use, m, vars.MaxStates)
	}
	return nil
}

func (l *lookup) weights(p *lqr.Problem) (err error) {
	m, n := p.Dims()
	if p.Q, err = l.square("Q", n, "state"); err != nil {
		return err
	}
	p.R, err = l.square("R", m, "input")
	return err
}

// covariance takes Sx or else B1 B1', unless Options.Vars asks for B1.
func (l *lookup) covariance(p *lqr.Problem) (err error) {
	_, n := p.Dims()
	if l.isChosen("Sx") && l.isChosen("B1") {
		return errors.New("Options.Vars gives both Sx and B1, which stands for Sx = B1 B1'; keep one")
	}
	if !l.isChosen("B1") {
		if p.Sx, err = l.square("Sx", n, "state"); p.Sx != nil || err != nil {
			return err
		}
	}
	f, err := l.take("B1")
	if f == nil {
		return err
	}
	b1, err := f.tall(n)
	if err != nil {
		return err
	}
	l.doubtRow(f, p.A)
	l.disturbance = b1
	return setCovariance(p, b1, f.String())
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

// square takes an optional size×size matrix, given whole, by its diagonal or as
// a multiple of the identity.
func (l *lookup) square(role string, size int, unit string) (*mat.Dense, error) {
	f, err := l.take(role)
	if f == nil {
		return nil, err
	}
	if err := f.checkNumbers(); err != nil {
		return nil, err
	}
	if m := expand(f.Value, size); m != nil {
		return m, nil
	}
	return nil, fmt.Errorf("%s is %s but must be %d×%[3]d (a row for each %s), its diagonal, or a scalar; if it is something else, replace it, as in Options.Vars %s=1",
		f.Use, vars.Size(f.Shape), size, unit, role)
}

// expand returns the size×size matrix that v is, or is the diagonal of, or is
// a multiple of the identity for; or else nil.
func expand(v vars.Value, size int) *mat.Dense {
	switch r, c := dims(v); {
	case r == size && c == size:
		return mat.NewDense(size, size, v.Data)
	case r*c == 1:
		return scaledIdentity(size, v.Data[0])
	case r*c == size && min(r, c) == 1:
		return diagonal(v.Data)
	}
	return nil
}

// tall returns f as a matrix with n rows. A flat list of n is one column.
func (f *found) tall(n int) (*mat.Dense, error) {
	if err := f.checkNumbers(); err != nil {
		return nil, err
	}
	r, c := dims(f.Value)
	if r == n || r == 1 && c == n {
		return mat.NewDense(n, r*c/n, f.Data), nil
	}
	remedy := "check the file, or name another variable with Options.Vars " + f.Name + "=NAME" + numbering(f.Value)
	if c == n {
		remedy = byColumns + "; if not, save the transpose of " + f.From + " alone"
	}
	return nil, fmt.Errorf("%s is %s but must have %d rows, as A has; %s", f.Use, vars.Size(f.Shape), n, remedy)
}

// numbering returns a hint if a matrix of the wrong size starts with a row or
// a column that counts from 0 or 1, and otherwise "".
func numbering(v vars.Value) string {
	r, c := dims(v)
	counts := func(length, stride int) bool {
		for i := range length {
			if v.Data[i*stride] != v.Data[0]+float64(i) {
				return false
			}
		}
		return length > 1 && (v.Data[0] == 0 || v.Data[0] == 1)
	}
	if min(r, c) > 1 && (counts(c, 1) || counts(r, c)) {
		return " (if its first row or column only numbers the others, delete that: in pandas, header=False and index=False)"
	}
	return ""
}

// dims returns the size of a scalar, a flat list (one row) or a matrix.
func dims(v vars.Value) (r, c int) {
	switch len(v.Shape) {
	case 0:
		return 1, 1
	case 1:
		return 1, v.Shape[0]
	}
	return v.Shape[0], v.Shape[1]
}

// checkNumbers requires a finite matrix.
func (f *found) checkNumbers() error {
	if err := toMatrix(&f.Value, false); err != nil {
		return fmt.Errorf("%s %w", f.Use, err)
	}
	return nil
}

// toMatrix checks that v is at most two-dimensional and has no NaN, nor Inf
// unless that is allowed. Text that spells a number becomes that number.
func toMatrix(v *vars.Value, allowInf bool) error {
	if v.IsText {
		x, err := strconv.ParseFloat(strings.TrimSpace(v.Text), 64)
		if err != nil {
			return fmt.Errorf("is the text %.20q; save it as numbers", v.Text)
		}
		*v = vars.Scalar("", x).Value
	}
	if len(v.Shape) > 2 {
		return fmt.Errorf("is %s but must be a matrix; save one slice of it", vars.Size(v.Shape))
	}
	_, c := dims(*v)
	for i, x := range v.Data {
		if math.IsNaN(x) || !allowInf && math.IsInf(x, 0) {
			return fmt.Errorf("has %v in row %d, column %d; put a finite number there", x, i/c+1, i%c+1)
		}
	}
	return nil
}
