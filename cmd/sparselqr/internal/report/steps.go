package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/dynamics"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
)

const (
	// stepWork bounds the setpoints stepped, times the square of the loop's order: a few seconds.
	stepWork = 4e5
	// The setpoints in the table, and those that are drawn.
	mostSetpoints, drawnSetpoints = 40, 5
	// A step is drawn for this multiple of its settling time, by at most so many points.
	drawnSettlings, drawnPoints = 1.5, 400
	// stepRoundOff is the overshoot, as a share of the step, below which there is none.
	stepRoundOff = 1e-6
)

// Integrals are the setpoints and the held outputs of a design with integral action.
type Integrals struct {
	dynamics.Integrals
	Names []string // of the outputs, or nil
	// FromColumns makes the outputs from what the gain's other columns act on, in the user's order.
	FromColumns *mat.Dense
}

// stepSection shows a step of each setpoint and of a load. There is none without integrals.
func (d *Design) stepSection(loops *dynamics.Comparison, order int) []section {
	if d.integrals == nil {
		return nil
	}
	s := section{Title: "Setpoints and load"}
	if err := d.addSteps(&s, loops, order); err != nil {
		s = section{Title: s.Title, Text: fmt.Sprintf("There are no step responses, since %v.", err)}
	}
	return []section{s}
}

func (d *Design) addSteps(s *section, loops *dynamics.Comparison, order int) error {
	stepper, err := loops.Stepper(d.integrals.Integrals)
	if err != nil {
		return err
	}
	setpoints := grid{Caption: "A step of 1 in one setpoint", Headings: []string{"output", "loop", "overshoot", "settling time", "peak input"}}
	outputs, _ := d.integrals.Outputs.Dims()
	count := min(outputs, mostSetpoints, max(1, stepWork/(order*order)))
	var drawn []plots.Step
	for i := range count {
		steps, err := stepper.Setpoint(i)
		if err != nil {
			return err
		}
		addStepRows(&setpoints, d.heldName(i), steps, func(excess float64) string {
			return percent(Number(100*stepRoundOff*math.Floor(excess/stepRoundOff)), designDigits) + "%"
		})
		if i < drawnSetpoints {
			drawn = append(drawn, d.drawnStep(steps, i, "setpoint step: "))
		}
	}
	steps, err := stepper.Load()
	if err != nil {
		return err
	}
	load := grid{Caption: "A load of 1 added to every input", Headings: []string{"output", "loop", "largest error", "settling time", "peak input"}}
	addStepRows(&load, "any", steps, func(excess float64) string { return finite("%.3g", excess) })
	drawn = append(drawn, d.drawnStep(steps, dynamics.Busiest(steps.Gain.Outputs, 1)[0], "load step: "))

	s.Text = "The plant starts at rest. Each step is drawn with its output, or the one that a load moves most, and with the input that works hardest."
	s.Figure, s.Tables = inline(plots.Steps(drawn)), []grid{setpoints, load}
	s.Note = fmt.Sprintf("An output has settled once it stays within %g%% of the step or, under the load, of the largest error. "+
		"The peak input is the largest size of any input, without the load. No input is limited.", 100*dynamics.Band)
	if count < outputs {
		s.Note += fmt.Sprintf(" Only the first %d of the %d setpoints were stepped.", count, outputs)
	}
	if count > drawnSetpoints {
		s.Note += fmt.Sprintf(" The first %d are drawn.", drawnSetpoints)
	}
	return nil
}

func (d *Design) heldName(i int) string { return label(d.integrals.Names, "y", i) }

func addStepRows(g *grid, output string, steps *dynamics.Steps, excess func(float64) string) {
	for i, step := range []*dynamics.Step{steps.Gain, steps.LQR} {
		if step != nil {
			g.Rows = append(g.Rows, []string{output, []string{"this gain", "LQR"}[i], excess(step.Excess), finite("%.3g", step.Settling), finite("%.3g", step.PeakInput)})
		}
		output = "" // it is named once
	}
}

// drawnStep takes an output and the busiest input, until somewhat after both loops have settled.
func (d *Design) drawnStep(steps *dynamics.Steps, output int, title string) plots.Step {
	settled := steps.Gain.Settling
	if steps.LQR != nil {
		settled = max(settled, steps.LQR.Settling)
	}
	last, _ := slices.BinarySearch(steps.Times, drawnSettlings*settled)
	count := min(max(last, 2)+1, len(steps.Times))
	stride := 1 + count/drawnPoints
	shown := func(values []float64) (some []float64) {
		for k := 0; k < count; k += stride {
			some = append(some, values[k])
		}
		return some
	}
	signal := func(title, name string, column int, of func(*dynamics.Step) *mat.Dense) plots.Signal {
		s := plots.Signal{Title: title, Name: name, Gain: shown(mat.Col(nil, column, of(steps.Gain)))}
		if steps.LQR != nil {
			s.LQR = shown(mat.Col(nil, column, of(steps.LQR)))
		}
		return s
	}
	times, input := shown(steps.Times), dynamics.Busiest(steps.Gain.Inputs, 1)[0]
	return plots.Step{
		Output: signal(title, d.heldName(output), output, func(s *dynamics.Step) *mat.Dense { return s.Outputs }),
		Input:  signal("input ", d.inputName(input), input, func(s *dynamics.Step) *mat.Dense { return s.Inputs }),
		Clock:  plots.Clock{Times: times, Early: steps.Gain.Settling, Held: times[len(times)-1] < float64(len(times))*d.kind.Dt},
	}
}
