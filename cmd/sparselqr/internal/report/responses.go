package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/dynamics"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// responseSections follow the most harmful disturbance. In a stiff plant that may be over
// long before the least damped mode has swung once, so that mode gets a disturbance of its own.
func (d *Design) responseSections(loops *dynamics.Comparison, leastDamped dynamics.Mode) []section {
	worst, err := loops.Respond()
	if err != nil {
		return []section{{Title: "Time responses", Text: fmt.Sprintf("There are none, since %v.", err)}}
	}
	verb := "costs"
	if !loops.Gain.Stable {
		verb = "grows"
	}
	sections := []section{d.responseSection("Time responses", worst, dynamics.Busiest(worst.Gain.States, shownSignals),
		"Of all such disturbances of one state, this "+verb+" most under this gain. Shown are that state, the other that moves most, and the inputs that work hardest.")}

	states := leastDamped.States
	if !loops.Gain.Stable || leastDamped.Frequency() == 0 || len(states) == 0 || states[0] == worst.Disturbed || d.problem.States() <= shownSignals {
		return sections
	}
	if ringing, err := loops.RespondTo(states[0]); err == nil { // or else the first has to do
		sections = append(sections, d.responseSection("The least damped mode in time", ringing, append(states, dynamics.Busiest(ringing.Gain.States, shownSignals)...),
			fmt.Sprintf("That state takes the largest part in the mode with the frequency %.3g and the damping ratio %s.",
				leastDamped.Frequency(), ratio(Number(lqr.Damping(leastDamped.Rate))))))
	}
	return sections
}

// shownSignals is how many states, and how many inputs, get a plot of their own.
const shownSignals = 2

// responseSection shows the disturbed state, and the first of the others.
func (d *Design) responseSection(title string, r *dynamics.Responses, others []int, why string) section {
	signal := func(title, name string, of func(*dynamics.Response) []float64) plots.Signal {
		if r.LQR == nil {
			return plots.Signal{Title: title, Name: name, Gain: of(r.Gain)}
		}
		return plots.Signal{Title: title, Name: name, Gain: of(r.Gain), LQR: of(r.LQR)}
	}
	states := []plots.Signal{signal("all states, |x|", "", func(r *dynamics.Response) []float64 { return dynamics.Sizes(r.States) })}
	others = slices.DeleteFunc(others, func(i int) bool { return i == r.Disturbed })
	for _, i := range append([]int{r.Disturbed}, others[:min(len(others), shownSignals-1)]...) {
		states = append(states, signal("state ", d.stateName(i), func(r *dynamics.Response) []float64 { return mat.Col(nil, i, r.States) }))
	}
	inputs := []plots.Signal{signal("input effort, |u|", "", func(r *dynamics.Response) []float64 { return dynamics.Sizes(r.Inputs) })}
	for _, i := range dynamics.Busiest(r.Gain.Inputs, shownSignals) {
		inputs = append(inputs, signal("input ", d.inputName(i), func(r *dynamics.Response) []float64 { return mat.Col(nil, i, r.Inputs) }))
	}

	start, rest := r.Gain.States.RawRowView(0), "at rest"
	if sparsity.Nonzeros(mat.NewDense(1, len(start), start)) > 1 {
		rest = "as Sx ties them to it"
	}
	peak := finite("%.3g", slices.Max(inputs[0].Gain))
	if r.LQR != nil {
		peak += ", against LQR's " + finite("%.3g", slices.Max(inputs[0].LQR))
	}
	return section{
		Title:  title,
		Text:   fmt.Sprintf("The plant starts with %s at %.3g, and the other states %s. %s", d.stateName(r.Disturbed), start[r.Disturbed], rest, why),
		Figure: inline(plots.Responses([][]plots.Signal{states, inputs}, plots.Clock{Times: r.Times, Early: r.Early, Held: r.Times[1] == d.kind.Dt})),
		Note:   "Over the times drawn, the peak of |u| is " + peak + ".",
	}
}
