package report

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

// Sensitivity is the gradient of a gain's cost with respect to the matrices of a plant as its
// file gives them, so before any sampling.
type Sensitivity []matrixGradient

// sensitivities are those of K and of the polished gain. Each is nil unless it was asked for, and that gain is stable.
type sensitivities struct {
	Sensitivity         Sensitivity `json:"sensitivity,omitempty" file:"-"`
	PolishedSensitivity Sensitivity `json:"polished_sensitivity,omitempty" file:"-"`
}

type matrixGradient struct {
	name            string
	value, gradient *mat.Dense // the value is nil for a weight
}

// MarshalJSON writes an object with a member for each matrix.
func (s Sensitivity) MarshalJSON() ([]byte, error) {
	var members [][]byte
	for _, m := range s {
		rows, err := jsonmat.Of(m.gradient).MarshalJSON()
		if err != nil {
			return nil, err
		}
		members = append(members, fmt.Appendf(nil, "%q:%s", m.name, rows))
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}

// AddSensitivity computes that of each stable gain on each plant, which must have no delays or
// integrals. The reports say how those plants were read.
func (d *Design) AddSensitivity(reports []plants.Report) error {
	each := d.each()
	errs := make([]error, len(each))
	parallel.Each(len(each), func(i int) {
		own, read := each[i], &reports[i]
		if own.Stable {
			own.Sensitivity, errs[i] = own.sensitivityOf(own.k, read)
		}
		if errs[i] == nil && own.polished != nil && (own.second == nil || own.second.Stable) {
			own.PolishedSensitivity, errs[i] = own.sensitivityOf(own.polished.k, read)
		}
	})
	return cmp.Or(errs...)
}

func (s *subject) sensitivityOf(k *mat.Dense, read *plants.Report) (Sensitivity, error) {
	var loop lqr.Loop
	if err := loop.Close(s.keptSystem(), k); err != nil {
		return nil, err
	}
	p := cmp.Or(read.Continuous, s.problem)
	g, err := loop.Sensitivity()
	if err == nil && read.Continuous != nil {
		g, err = lqr.SampleSensitivity(p, s.problem.Dt, g)
	}
	if err != nil {
		return nil, err
	}
	all := Sensitivity{{"A", p.A, g.A}, {"B", p.B, g.B}, {"Q", nil, g.Q}, {"R", nil, g.R}}
	if p.N != nil {
		all = append(all, matrixGradient{"N", nil, g.N})
	}
	if p.Sx != nil {
		all = append(all, matrixGradient{"Sx", nil, g.Sx})
	}
	if read.B1 != nil {
		all = append(all, matrixGradient{"B1", read.B1, throughDisturbance(p.E, read.B1, g)})
	}
	if p.E != nil {
		all = append(all, matrixGradient{"E", p.E, g.E})
	}
	if p.C != nil {
		all = append(all, matrixGradient{"C", p.C, g.C})
	}
	return all, nil
}

// throughDisturbance returns the gradient for B1, where Sx = GG' and G = E⁻¹B1. It adds to g.E
// what E changes through Sx.
func throughDisturbance(e, b1 *mat.Dense, g *lqr.Sensitivity) *mat.Dense {
	factor := mat.DenseCopyOf(b1)
	if e != nil {
		_ = factor.Solve(e, b1) // it only warns of a condition that depends on units
	}
	var gradient, throughSx mat.Dense
	gradient.Mul(g.Sx, factor)
	gradient.Scale(2, &gradient)
	if e != nil {
		_ = gradient.Solve(e.T(), mat.DenseCopyOf(&gradient))
		throughSx.Mul(&gradient, factor.T())
		g.E.Sub(g.E, &throughSx)
	}
	return &gradient
}

// sensitivityEntries returns the variables of .mat and .npz files, such as sensitivity_A.
func (d *Design) sensitivityEntries() (entries []vars.Entry) {
	var names []string
	pages := map[string][]*mat.Dense{}
	for i, own := range d.each() {
		for gain, s := range []Sensitivity{own.Sensitivity, own.PolishedSensitivity} {
			for _, m := range s {
				name := []string{"sensitivity_", "polished_sensitivity_"}[gain] + m.name
				if pages[name] == nil {
					names, pages[name] = append(names, name), make([]*mat.Dense, len(d.each()))
				}
				pages[name][i] = m.gradient
			}
		}
	}
	for _, name := range names {
		if d.onFamily == nil {
			entries = append(entries, vars.Matrix(name, pages[name][0]))
		} else {
			entries = append(entries, vars.Entry{Name: "plant_" + name, Value: padded(pages[name])})
		}
	}
	return entries
}

// padded returns an array with a page for each matrix, and NaN where that is smaller or nil.
func padded(pages []*mat.Dense) vars.Value {
	rows, cols := 0, 0
	for _, page := range pages {
		if page != nil {
			rows, cols = max(rows, page.RawMatrix().Rows), max(cols, page.RawMatrix().Cols)
		}
	}
	array := vars.Value{Shape: []int{rows, cols, len(pages)}, Data: slices.Repeat([]float64{math.NaN()}, rows*cols*len(pages))}
	for p, page := range pages {
		for i := 0; page != nil && i < page.RawMatrix().Rows; i++ {
			for j, x := range page.RawRowView(i) {
				array.Data[(i*cols+j)*len(pages)+p] = x
			}
		}
	}
	return array
}

// The most entries of the plant that are named, in the terminal and on a page.
const mostSensitivePrinted, mostSensitiveReported = 5, 10

// mostSensitive ranks the plant's entries by their elasticity x/J·∂J/∂x, which does not depend on
// units. It is for the best gain, on the plant where that loses most. It has no rows without a sensitivity.
func (d *Design) mostSensitive(count int) grid {
	own := d.least(func(own *Design) Number { _, loss, _ := own.measures(); return -loss })
	s := own.Sensitivity
	if own.polished != nil {
		s = own.PolishedSensitivity
	}
	type entry struct {
		matrixGradient
		row, col   int
		elasticity float64
	}
	var ranked []entry
	cost, _, _ := own.measures()
	for _, m := range s {
		for i := 0; m.value != nil && i < m.value.RawMatrix().Rows; i++ {
			for j, x := range m.value.RawRowView(i) {
				e := entry{m, i, j, x * m.gradient.At(i, j) / float64(cost)}
				place := len(ranked)
				for place > 0 && math.Abs(e.elasticity) > math.Abs(ranked[place-1].elasticity) {
					place--
				}
				if place < count && math.Abs(e.elasticity) > 0 {
					ranked = slices.Insert(ranked, place, e)[:min(len(ranked)+1, count)]
				}
			}
		}
	}
	g := grid{Caption: "the entries that matter most" + own.at(), Headings: []string{"entry", "from", "to", "value", "∂J/∂entry", "% of J for 1%"}}
	for _, e := range ranked {
		from, to := own.stateName(e.col), own.stateName(e.row)
		switch e.name {
		case "B":
			from = own.inputName(e.col)
		case "B1":
			from = label(nil, "w", e.col)
		case "C":
			to = own.columnName(e.row)
		}
		g.Rows = append(g.Rows, []string{
			fmt.Sprintf("%s(%d,%d)", e.name, e.row+1, e.col+1), from, to,
			finite("%.4g", e.value.At(e.row, e.col)), finite("%.4g", e.gradient.At(e.row, e.col)), finite("%+.3g", e.elasticity),
		})
	}
	return g
}

// PrintSensitivity names the entries of the plant that matter most, if the design has a sensitivity.
func (d *Design) PrintSensitivity(w io.Writer) {
	if g := d.mostSensitive(mostSensitivePrinted); g.Rows != nil {
		fmt.Fprintf(w, "sensitivity, for %s; --out or --json has all:\n", g.Caption)
		t := Table(w)
		for _, row := range slices.Concat([][]string{g.Headings}, g.Rows) {
			fmt.Fprintln(t, " "+strings.Join(row, "\t"))
		}
		_ = t.Flush()
	}
}

// sensitivitySections returns one section, or none without a sensitivity.
func (d *Design) sensitivitySections() []section {
	g := d.mostSensitive(mostSensitiveReported)
	if g.Rows == nil {
		return nil
	}
	text := fmt.Sprintf("These are %s. The last column says by how many percent the cost rises if that entry grows by 1%%, with the gain held.", g.Caption)
	g.Caption = ""
	return []section{{
		Title: "Sensitivity", Text: text, Tables: []grid{g},
		Note: "This holds for small changes, and says nothing of stability. The weights and the entries that are zero are not ranked; --out and --json have their gradients too.",
	}}
}
