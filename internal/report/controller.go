package report

import "github.com/sparselqr/sparselqr/internal/report/header"

// SaveHeader writes the best gain of a design as C. The design must come from a
// solver or a network, and have had [Design.SetPlant].
func (d *Design) SaveHeader(path string, options header.Options) error {
	c := header.Controller{Problem: d.problem, K: d.best(), Loss: float64(d.Loss), Method: d.Method, Status: d.Status}
	c.Rows, c.Columns = d.Inputs, d.Columns(d.problem)
	if d.polished != nil {
		c.Loss, c.Polishing = float64(d.PolishedLoss), d.PolishedStatus
	}
	for _, warning := range d.Warnings {
		c.Warnings = append(c.Warnings, WithFlags(warning))
	}
	return header.Save(path, c, options)
}
