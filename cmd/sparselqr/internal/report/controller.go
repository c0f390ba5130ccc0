package report

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/header"
)

// SaveHeader writes the best gain of a design, or those of a schedule, as C, if the design is proved stable.
// It must have had [Design.SetPlant].
func (d *Design) SaveHeader(path string, options header.Options, origin Origin) error {
	if err := d.Instability(); err != nil {
		return err
	}
	_, loss, _ := d.measures()
	c := header.Controller{Problem: d.problem, K: d.written(), Loss: float64(loss), Status: d.SavedStatus, Command: origin.Command, Version: origin.Version}
	c.Rows, c.Columns, c.Order, c.Delays = d.Inputs, d.Columns(d.problem), d.order, d.delaysInWords()
	if held := d.each()[0].integrals; held != nil {
		c.Integrals, c.Outputs = len(d.Integrate), held.FromColumns
	}
	for _, own := range d.each() {
		if c.Outputs != nil && !mat.Equal(c.Outputs, own.integrals.FromColumns) {
			c.Outputs = nil
		}
		if own.member != nil {
			c.Plants = append(c.Plants, *own.member)
		}
		if d.isSchedule() {
			c.Schedule = append(c.Schedule, header.Point{ID: IDText(own.id), K: own.written()})
		}
	}
	if d.effort != nil {
		c.Method, c.Status = d.Method, d.Status
	}
	if d.second != nil {
		c.Polishing = d.second.SavedStatus
	} else if d.polished != nil {
		c.Polishing = d.PolishedStatus
	}
	for _, warning := range d.Warnings {
		c.Warnings = append(c.Warnings, WithFlags(warning))
	}
	return header.Save(path, c, options)
}
