package report

import "github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/header"

// SaveHeader writes the best gain of a design as C, if the design is proved stable.
// It must have had [Design.SetPlant].
func (d *Design) SaveHeader(path string, options header.Options, origin Origin) error {
	if err := d.Instability(); err != nil {
		return err
	}
	_, loss, _ := d.measures()
	c := header.Controller{Problem: d.problem, K: d.best(), Loss: float64(loss), Status: d.SavedStatus, Command: origin.Command, Version: origin.Version}
	c.Rows, c.Columns = d.Inputs, d.Columns(d.problem)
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
