package report

import (
	"fmt"
	"io"
	"path/filepath"
	"reflect"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/solvers"
)

// HasExtension reports whether a file's name ends so, in any case.
func HasExtension(path, extension string) bool {
	return strings.EqualFold(filepath.Ext(path), extension)
}

// Save writes the design in the format of path's extension. CSV holds its best gain alone.
func (d *Design) Save(path string) error {
	switch {
	case HasExtension(path, ".json"):
		return atomicfile.Write(path, func(w io.Writer) error { return WriteJSON(w, d) })
	case HasExtension(path, ".csv"):
		return datafile.Write(path, vars.Matrix("K", d.best()))
	}
	entries, err := d.entries()
	if err != nil {
		return err
	}
	return datafile.Write(path, entries...)
}

// entries returns the fields that .mat and .npz files hold, as [Design] says.
func (d *Design) entries() (entries []vars.Entry, err error) {
	design := reflect.ValueOf(d).Elem()
	for _, field := range reflect.VisibleFields(design.Type()) {
		if !field.IsExported() || field.Tag.Get("file") == "-" {
			continue
		}
		value, errAbsent := design.FieldByIndexErr(field.Index)
		if value = reflect.Indirect(value); errAbsent != nil || !value.IsValid() {
			continue // it is nil, or in a part that is
		}
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		connections, isConnections := reflect.TypeAssert[Connections](value)
		texts, isTexts := reflect.TypeAssert[[]string](value)
		switch matrix, isMatrix := reflect.TypeAssert[jsonmat.Matrix](value); {
		case isConnections:
			entries = append(entries, vars.Entry{Name: name, Value: connections.table()})
		case isTexts:
			entries = appendNames(entries, name, texts)
		case isMatrix:
			entries = append(entries, vars.Matrix(name, matrix.Dense))
		case value.CanFloat():
			entries = append(entries, vars.Scalar(name, value.Float()))
		case value.CanInt():
			entries = append(entries, vars.Scalar(name, int(value.Int())))
		case value.Kind() == reflect.Bool:
			entries = append(entries, vars.Scalar(name, indicator(value.Bool())))
		case value.Kind() == reflect.String:
			entries = append(entries, vars.Text(name, value.String()))
		default:
			return nil, fmt.Errorf("the field %s is not a matrix, a number or text; save the design as .json", name)
		}
	}
	return entries, nil
}

// Save writes a vector for each measure and, except in CSV, each point's gains.
func (c *Path) Save(path string) error {
	if HasExtension(path, ".json") {
		return atomicfile.Write(path, c.WriteJSON)
	}
	names := []string{c.term.LevelName(), "nonzeros", "cost", "polished_cost", "residual", "converged"}
	columns := mat.NewDense(len(c.Points), len(names), nil)
	var entries []vars.Entry
	for i, p := range c.Points {
		converged := indicator(p.Status == solvers.Converged)
		columns.SetRow(i, []float64{p.level(), float64(p.Nonzeros), float64(p.Cost), float64(p.PolishedCost), float64(p.Residual), converged})
		entries = append(entries, vars.Matrix(fmt.Sprint("K_", i+1), p.K.Dense), vars.Matrix(fmt.Sprint("polished_K_", i+1), p.PolishedK.Dense))
	}
	if HasExtension(path, ".csv") {
		return datafile.Write(path, vars.Matrix("path", columns))
	}
	for j, name := range names {
		entries = append(entries, vars.Vector(name, mat.Col(nil, j, columns)))
	}
	return datafile.Write(path, append(entries, c.furtherEntries()...)...)
}

// furtherEntries returns what .mat and .npz files hold beside the gains and the columns of CSV.
func (c *Path) furtherEntries() []vars.Entry {
	vector := func(name string, of func(*Design) float64) vars.Entry {
		values := make([]float64, len(c.Points))
		for i, p := range c.Points {
			values[i] = of(p)
		}
		return vars.Vector(name, values)
	}
	first := c.Points[0]
	entries := []vars.Entry{
		vars.Scalar("lqr_cost", float64(first.LQRCost)),
		vector("sensors", func(p *Design) float64 { return float64(p.Sensors) }),
		vector("actuators", func(p *Design) float64 { return float64(p.Actuators) }),
	}
	entries = append(entries, vars.Scalar("lqr_min_damping", float64(*first.LQRDamping)),
		vector("min_damping", func(p *Design) float64 { return float64(*p.Damping) }),
		vector("polished_min_damping", func(p *Design) float64 { return float64(*p.PolishedDamping) }))
	entries = appendNames(appendNames(entries, "state_names", c.States), "input_names", c.Inputs)
	entries = appendNames(appendNames(entries, "output_names", c.Outputs), "agent_names", c.Agents)
	if first.Enumerated != nil {
		entries = append(entries, vector("enumerated", func(p *Design) float64 { return indicator(*p.Enumerated) }))
	}
	if first.Dt != nil {
		entries = append(entries, vars.Scalar("dt", *first.Dt), vector("spectral_radius", func(p *Design) float64 { return float64(*p.Radius) }))
	}
	if first.kind.OutputFeedback {
		entries = append(entries, vars.Scalar("output_feedback", 1.0))
	}
	return entries
}

func appendNames(entries []vars.Entry, name string, names []string) []vars.Entry {
	if names == nil {
		return entries
	}
	return append(entries, vars.Texts(name, names))
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
