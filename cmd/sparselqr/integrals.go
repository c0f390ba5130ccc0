package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/augment"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

// heldOutputs are those that --integrate names. The zero value is none.
type heldOutputs struct {
	augment.Integrals
	rows []int // of the plant's C
}

// outputNames returns the first names that a plant of the list gives its outputs.
func outputNames(list []listed) []string {
	for _, at := range list {
		if outputs := at.report.Outputs; outputs != nil && outputs.Names != nil {
			return outputs.Names
		}
	}
	return nil
}

// chooseOutputs finds the wanted outputs of a plant. Names are those of all the plants of its list.
func chooseOutputs(wanted []string, p *lqr.Problem, outputs *plants.Outputs, names []string) (held heldOutputs, err error) {
	switch {
	case wanted == nil:
		return held, nil
	case len(wanted) == 0:
		return held, usagef("--integrate names no output; give rows of C, by name or numbered from 1")
	case outputs == nil:
		return held, errors.New("--integrate takes rows of C, and the plant has no C; add it to the file, or name it or give a row with --var C=NAME or --var C=1,0,0")
	case outputs.Names != nil && !slices.Equal(outputs.Names, names):
		return held, errors.New("its outputs are named otherwise than those of the plants before it; give all the same names in one order, or go by position with --ignore output_names")
	}
	count, states := outputs.C.Dims()
	if len(names) != count {
		names = nil
	}
	names, held.C = numberedUnless(names, "y", count), mat.NewDense(len(wanted), states, nil)
	for i, text := range wanted {
		row, err := findOutput(strings.TrimSpace(text), names)
		if err != nil {
			return heldOutputs{}, err
		}
		name := names[row]
		switch {
		case slices.Contains(held.rows, row):
			return heldOutputs{}, usagef("--integrate names %s twice; give each output once", name)
		case outputs.D != nil && floats.Norm(outputs.D.RawRowView(row), 1) != 0:
			return heldOutputs{}, fmt.Errorf("%s has a feedthrough Du, and --integrate holds only outputs y = Cx; model the actuator by a state, or hold its part Cx with --ignore D", name)
		}
		held.rows, held.Names = append(held.rows, row), append(held.Names, name)
		held.C.SetRow(i, outputs.C.RawRowView(row))
	}
	if p.C != nil {
		held.Agents = agentsOf(held.rows, p.StateBlocks, count)
	} else if len(outputs.Blocks) == len(p.StateBlocks) {
		held.Agents = agentsOf(held.rows, outputs.Blocks, count)
	}
	held.Qi, err = outputs.Weight(len(wanted))
	return held, err
}

// findOutput prefers a name to a number, since names may be numbers, as those of buses are.
func findOutput(text string, names []string) (int, error) {
	if row := slices.Index(names, text); row >= 0 {
		return row, nil
	}
	if number, err := strconv.Atoi(text); err == nil && 1 <= number && number <= len(names) {
		return number - 1, nil
	}
	alike := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !strings.EqualFold(name, text) })
	if len(alike) == 1 {
		return slices.Index(names, alike[0]), nil
	}
	return 0, fmt.Errorf("--integrate %.60q is no output of the plant; give a number from 1 to %d, or one of the names %s", text, len(names), report.Brief(names))
}

// agentsOf returns the block of each row, or nil unless the blocks have that count of rows.
func agentsOf(rows, blocks []int, count int) (agents []int) {
	var owners []int
	for agent, size := range blocks {
		if size < 0 || size > count {
			return nil
		}
		owners = append(owners, slices.Repeat([]int{agent}, size)...)
	}
	if len(owners) != count {
		return nil
	}
	for _, row := range rows {
		agents = append(agents, owners[row])
	}
	return agents
}

// numberedUnless returns the names or, without any, names such as x1 and x2.
func numberedUnless(names []string, letter string, count int) []string {
	for i := len(names); i < count; i++ {
		names = append(names, letter+strconv.Itoa(i+1))
	}
	return names
}

// numbers returns the rows, from 1.
func (h heldOutputs) numbers() (numbers []int) {
	for _, row := range h.rows {
		numbers = append(numbers, row+1)
	}
	return numbers
}

// named returns p's report, with the integrals after its states and after any outputs that it feeds back.
func (h heldOutputs) named(read plants.Report, p *lqr.Problem) *plants.Report {
	if h.rows == nil {
		return &read
	}
	var integrals []string
	for _, name := range h.Names {
		integrals = append(integrals, "integral of "+name)
	}
	read.Names.States = slices.Concat(numberedUnless(read.Names.States, "x", p.States()), integrals)
	if _, columns := p.Dims(); p.C != nil {
		read.Names.Outputs = slices.Concat(numberedUnless(read.Names.Outputs, "y", columns), integrals)
	}
	return &read
}

// describe returns what a report and a header need of the integrals in p's model, or nil without any.
func (h heldOutputs) describe(model *augment.Model, p *lqr.Problem) (*report.Integrals, error) {
	if h.rows == nil {
		return nil, nil //nolint:nilnil // no integrals are no error
	}
	inputs, columns := model.Problem.Dims()
	open, err := model.Close(solvers.Plant{Problem: model.Problem}, mat.NewDense(inputs, columns, nil))
	if err != nil {
		return nil, err
	}
	integrals := &report.Integrals{Names: h.Names, FromColumns: h.C}
	if integrals.Setpoint, integrals.Outputs = open.Setpoint, open.Outputs; p.C != nil {
		integrals.FromColumns = mat.NewDense(len(h.rows), columns-len(h.rows), nil)
		for i, row := range h.rows {
			integrals.FromColumns.Set(i, row, 1)
		}
	}
	return integrals, nil
}
