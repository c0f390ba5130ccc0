package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/augment"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

// changeFlags add delays and integrals to each plant.
type changeFlags struct {
	Delay     delayList `group:"Delays and setpoints" placeholder:"SECONDS,…" help:"All inputs arrive this late. One gain must serve each of several values. A continuous plant needs --sample."`
	LinkDelay delayList `group:"Delays and setpoints" placeholder:"SECONDS,…" help:"The same for only what crosses between agents."`
	Integrate []string  `group:"Delays and setpoints" placeholder:"OUTPUT" help:"Hold these rows of C at setpoints, by name or numbered from 1. The variable Qi weighs the integrals, whose columns come last in K."`
}

// delayList is the value of a flag that takes several delays.
type delayList []float64

// Decode is called by kong, each time that the flag is given.
func (l *delayList) Decode(ctx *kong.DecodeContext) error {
	text, err := popValue(ctx)
	if err != nil {
		return err
	}
	for _, delay := range splitNumbers(text, ",") {
		if !(delay >= 0) {
			return fmt.Errorf("%.60q is no delay; give seconds that are not negative, with commas between several, as in 0.02,0.05", text)
		}
		if !slices.Contains(*l, delay) {
			*l = append(*l, delay)
		}
	}
	return nil
}

// severalDelays reports whether one plant becomes several.
func (f *changeFlags) severalDelays() bool { return len(f.Delay) > 1 || len(f.LinkDelay) > 1 }

// reading has the plants read with what the changes need.
func (f *changeFlags) reading(v *variableFlags) { v.delays, v.outputs = true, f.Integrate != nil }

func (f *changeFlags) change(list []listed) bool {
	return f.Delay != nil || f.LinkDelay != nil || f.Integrate != nil || slices.ContainsFunc(list, func(at listed) bool { return at.report.InputDelay != nil })
}

// apply returns the subject with its delays and integrals. Blocks is the text of --blocks, which
// is about the plant as it was given.
func (f *familyFlags) apply(a *app, of subject, list []listed, blocks string) (subject, error) {
	if !f.change(list) {
		return of, nil
	}
	inputBlocks, stateBlocks := of.problem.InputBlocks, of.problem.StateBlocks
	if blocks != "" {
		given, err := parseBlocks(blocks, of.problem)
		if err != nil {
			return subject{}, err
		}
		inputBlocks, stateBlocks = given.Rows, given.Cols
	}
	family := &report.Family{Changes: report.Changes{Delays: f.Delay, LinkDelays: f.LinkDelay, InputDelays: jsonmat.Of(inputDelays(list))}}
	family.Schedule, family.WorstCase, family.Single = f.Schedule, f.WorstCase, of.family == nil && !f.severalDelays()
	changed, bytes := subject{family: family, given: of.report.Names.Columns(of.problem) != nil, changed: true}, 0
	for i, at := range list {
		p := *cmp.Or(at.report.Continuous, at.problem)
		p.InputBlocks, p.StateBlocks = inputBlocks, stateBlocks
		name := ""
		if of.family != nil {
			name, at.report = of.family.Plants[i].Name, of.family.Reports[i]
		}
		model, held, err := f.model(a, &p, at, list)
		if err == nil && i > 0 && (!slices.Equal(model.Order, family.Order) || !slices.Equal(model.Problem.StateBlocks, changed.problem.StateBlocks)) {
			err = fmt.Errorf("its integrals belong to other agents than those of %s; give each agent's number of outputs as output_blocks", list[0].Place)
		}
		if err != nil && name != "" {
			err = fmt.Errorf("%s: %w", name, err)
		}
		if err != nil {
			return subject{}, err
		}
		if i == 0 {
			changed.problem, changed.report = model.Problem, held.named(*of.report, &p)
			family.Order, family.Integrate = model.Order, held.numbers()
		}
		integrals, err := held.describe(model, &p)
		if err != nil {
			return subject{}, err
		}
		for _, plant := range model.Plants {
			read := *held.named(at.report, &p)
			if f.severalDelays() {
				read.ID, plant.Name = caseID(read.ID, of.family != nil, plant.Name), strings.TrimPrefix(name+", "+plant.Name, ", ")
			} else {
				plant.Name = cmp.Or(name, "the plant")
			}
			family.Plants, family.Reports, family.Integrals = append(family.Plants, plant), append(family.Reports, read), append(family.Integrals, integrals)
			const squareMatrices = 3 // A, Q and Sx
			bytes += 8 * squareMatrices * plant.Problem.States() * plant.Problem.States()
		}
		if bytes > vars.MaxBytes {
			return subject{}, fmt.Errorf("with their delays, the first %d plants exceed the limit of 1 GiB; give fewer plants or delays, or sample more slowly", i+1)
		}
	}
	return changed, nil
}

// model changes one plant of a list. Its problem p is not yet sampled.
func (f *changeFlags) model(a *app, p *lqr.Problem, at listed, list []listed) (*augment.Model, heldOutputs, error) {
	options := augment.Options{InputDelay: at.report.InputDelay, Delays: f.Delay, LinkDelays: f.LinkDelay}
	if at.report.Continuous != nil {
		options.Sample = at.problem.Dt
	}
	if at.report.InputDelay != nil && at.problem.Dt == 0 {
		return nil, heldOutputs{}, errors.New("the plant has an InputDelay, and a delay is modelled only under a sampled controller; " +
			"give the controller's period with --sample, or pass --ignore InputDelay for a gain that may be unstable with it")
	}
	held, err := chooseOutputs(f.Integrate, p, at.report.Outputs, outputNames(list))
	if err != nil {
		return nil, held, err
	}
	options.Integrals = held.Integrals
	model, err := augment.New(a.ctx, p, options)
	return model, held, held.named(at.report, p).Names.Explain(err)
}

// caseID returns the id of a plant under one of several delays.
func caseID(id json.RawMessage, inList bool, delay string) json.RawMessage {
	if inList {
		delay = report.IDText(id) + ", " + delay
	}
	text, _ := json.Marshal(delay) // a string cannot fail
	return text
}

// inputDelays returns a row for each different InputDelay of a list, or nil if no plant has one.
func inputDelays(list []listed) *mat.Dense {
	inputs, _ := list[0].problem.Dims()
	var rows [][]float64
	for _, at := range list {
		row := make([]float64, inputs)
		if copy(row, at.report.InputDelay); !slices.ContainsFunc(rows, func(other []float64) bool { return slices.Equal(other, row) }) {
			rows = append(rows, row)
		}
	}
	if all := slices.Concat(rows...); slices.Max(all) > 0 {
		return mat.NewDense(len(rows), inputs, all)
	}
	return nil
}

// sameTime compares two delays or periods, which may have been typed with few digits.
func sameTime(x, y float64) bool {
	const tolerance = 1e-6
	return math.Abs(x-y) <= tolerance*y
}

func sameDelays(a, b []float64) bool { return slices.EqualFunc(a, b, sameTime) }

// gainFrom returns a saved gain for the subject, in the solvers' order, with warnings about
// a design that was made for another plant.
func (s subject) gainFrom(file *plants.GainFile, path string, options plants.Options) (*mat.Dense, []string, error) {
	differences := s.mismatches(file)
	k, warnings, err := file.For(s.problem, s.givenNames(), options)
	if err != nil {
		return nil, nil, fmt.Errorf("%w%s", err, strings.Join(append([]string{""}, differences...), ". It "))
	}
	for _, difference := range differences {
		warnings = append(warnings, fmt.Sprintf("the gain in %s %s", path, difference))
	}
	return s.order().ToSolver(k), warnings, nil
}

// mismatches says how a saved design differs from the subject in its delays and integrals.
func (s subject) mismatches(file *plants.GainFile) (differences []string) {
	if file.Recorded("lqr_cost") == nil { // it is no design
		return nil
	}
	var here report.Changes
	if s.family != nil {
		here = s.family.Changes
	}
	differ := func(what string, saved, now []float64) {
		words := func(values []float64) string {
			if len(values) == 0 {
				return "without " + what
			}
			return "with " + what + " " + report.JoinNumbers(values, ",")
		}
		differences = append(differences, fmt.Sprintf("was designed %s, but here runs %s; check that this is meant", words(saved), words(now)))
	}
	compareSets := func(flag string, saved, now []float64) {
		if !sameDelays(delaySet(saved), delaySet(now)) {
			differ(flag, saved, now)
		}
	}
	compareSets("--delay", file.Recorded("delay"), here.Delays)
	compareSets("--link-delay", file.Recorded("link_delay"), here.LinkDelays)

	inputs, _ := s.problem.Dims()
	rows := func(all []float64) [][]float64 {
		if len(all) == 0 {
			all = make([]float64, inputs)
		}
		return slices.Collect(slices.Chunk(all, inputs))
	}
	saved, own := file.Recorded("input_delay"), []float64(nil)
	if here.InputDelays.Dense != nil {
		own = here.InputDelays.Dense.RawMatrix().Data
	}
	if slices.ContainsFunc(rows(own), func(row []float64) bool {
		return !slices.ContainsFunc(rows(saved), func(known []float64) bool { return sameDelays(known, row) })
	}) {
		differ("the InputDelay, in seconds,", saved, own)
	}

	var integrated []float64
	for _, row := range here.Integrate {
		integrated = append(integrated, float64(row))
	}
	if saved := file.Recorded("integrate"); !floats.Equal(saved, integrated) {
		differ("--integrate", saved, integrated)
	}
	return differences
}

// delaySet sorts delays. None is the same as zero.
func delaySet(delays []float64) []float64 {
	if len(delays) == 0 {
		return []float64{0}
	}
	return slices.Sorted(slices.Values(delays))
}
