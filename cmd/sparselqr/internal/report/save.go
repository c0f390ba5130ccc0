package report

import (
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"reflect"
	"slices"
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

// ErrScheduleAsCSV refuses a format that holds one matrix.
var ErrScheduleAsCSV = errors.New("a CSV file holds one gain, and a schedule has one for each plant; save it as .json, .mat or .npz")

// Save writes the design in the format of path's extension. CSV holds its best gain alone.
func (d *Design) Save(path string) error {
	switch {
	case HasExtension(path, ".json"):
		return atomicfile.Write(path, func(w io.Writer) error { return WriteJSON(w, d) })
	case HasExtension(path, ".csv") && d.isSchedule():
		return ErrScheduleAsCSV
	case HasExtension(path, ".csv"):
		return datafile.Write(path, vars.Matrix("K", d.written()))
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
		margins, isMargins := reflect.TypeAssert[InputMargins](value)
		list, isMembers := reflect.TypeAssert[members](value)
		switch matrix, isMatrix := reflect.TypeAssert[jsonmat.Matrix](value); {
		case isConnections:
			entries = append(entries, vars.Entry{Name: name, Value: connections.table()})
		case isTexts:
			entries = appendNames(entries, name, texts)
		case isMargins:
			entries = append(entries, margins.entries(strings.TrimSuffix(name, "margins"))...)
		case isMembers:
			entries = append(entries, list.entries()...)
		case isMatrix && d.isSchedule() && name != "pattern":
			entries = append(entries, d.gainEntry(name, name == "polished_K"))
		case isMatrix && matrix.Dense == nil:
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
	return slices.Concat(entries, d.Changes.entries(), d.sensitivityEntries()), nil
}

// gainEntry returns K or the polished gain. That of a schedule is m×n×N, with a page for each plant.
func (d *Design) gainEntry(name string, polished bool) vars.Entry {
	gain := func(own *Design) *mat.Dense {
		if polished {
			return own.PolishedK.Dense
		}
		return own.K.Dense
	}
	if !d.isSchedule() {
		return vars.Matrix(name, gain(d))
	}
	m, n := d.k.Dims()
	pages := vars.Value{Shape: []int{m, n, len(d.Plants)}}
	for at := range m * n {
		for _, own := range d.Plants {
			pages.Data = append(pages.Data, gain(own).At(at/n, at%n))
		}
	}
	return vars.Entry{Name: name, Value: pages}
}

// entries returns a vector over the inputs for each margin, with 0 or Inf for no limit.
func (list InputMargins) entries(prefix string) []vars.Entry {
	if list == nil {
		return nil
	}
	var down, up, phase, delay []float64
	for _, m := range list {
		down, up, phase, delay = append(down, m.GainDown), append(up, m.GainUp), append(phase, m.PhaseDegrees), append(delay, m.DelaySeconds)
	}
	return []vars.Entry{
		vars.Vector(prefix+"gain_down", down), vars.Vector(prefix+"gain_up", up), vars.Vector(prefix+"phase_degrees", phase), vars.Vector(prefix+"delay_seconds", delay),
	}
}

// entries returns plant_id, and a vector over the plants for each number of [member], as in plant_cost.
func (list members) entries() []vars.Entry {
	written := list.written()
	entries := []vars.Entry{list.ids()}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[member]()) {
		values, given := slices.Repeat([]float64{math.NaN()}, len(list)), false
		for i := range written {
			if value := reflect.Indirect(reflect.ValueOf(written[i]).FieldByIndex(field.Index)); value.CanFloat() {
				values[i], given = value.Float(), true
			}
		}
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); given {
			entries = append(entries, vars.Vector("plant_"+name, values))
		}
	}
	return entries
}

func (list members) ids() vars.Entry {
	ids := make([]string, len(list))
	for i, own := range list {
		ids[i] = IDText(own.id)
	}
	return vars.Texts("plant_id", ids)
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
		entries = append(entries, p.gainEntry(fmt.Sprint("K_", i+1), false), p.gainEntry(fmt.Sprint("polished_K_", i+1), true))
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
	if c.LQRMargin != nil {
		entries = append(entries, vars.Scalar("lqr_disk_margin", float64(*c.LQRMargin)))
	}
	if !slices.ContainsFunc(c.Points, func(p *Design) bool { return p.DiskMargin == nil }) {
		entries = append(entries, vector("disk_margin", func(p *Design) float64 { return float64(*p.DiskMargin) }),
			vector("polished_disk_margin", func(p *Design) float64 { return float64(*p.PolishedMargin) }))
	}
	if l := first.limits; l != nil {
		entries = append(entries, vars.Scalar("min_damping_limit", l.DampingLimit), vars.Scalar("min_decay_limit", l.DecayLimit), vars.Scalar("min_margin_limit", l.MarginLimit))
	}
	if first.onFamily != nil {
		entries = append(entries, first.Plants.ids(), vars.Scalar("schedule", indicator(first.Schedule)), vars.Scalar("worst_case", indicator(first.WorstCase)),
			vector("worst_loss_percent", func(p *Design) float64 { return float64(p.WorstLoss) }),
			vector("polished_worst_loss_percent", func(p *Design) float64 { return float64(*p.PolishedWorstLoss) }))
	}
	if first.kind.OutputFeedback {
		entries = append(entries, vars.Scalar("output_feedback", 1.0))
	}
	return append(entries, first.Changes.entries()...)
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
