package plants

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// takeDelays takes InputDelay for Options.Delays, and refuses any other delay.
func (l *lookup) takeDelays() error {
	others := *roleNamed("delay")
	if l.opts.Delays {
		if err := l.takeInputDelay(); err != nil {
			return err
		}
		if l.isChosen("InputDelay") { // it replaces the file's own
			l.kept = slices.DeleteFunc(l.kept, func(v vars.Var) bool { return roleNamed("InputDelay").names.MatchString(plain(leaf(v.Name))) })
		}
		others.unsupported = "only a delay of the inputs is modelled, as InputDelay, and " + others.unsupported
	}
	_, err := l.takeAs(&others)
	return err
}

// takeInputDelay sets each input's delay in seconds. As in MATLAB, a discrete plant's is given in whole samples.
func (l *lookup) takeInputDelay() error {
	v, err := l.take("InputDelay")
	if v == nil || err != nil {
		return err
	}
	delays, dt := mat.Col(nil, 0, v.matrix), l.problem.Dt
	switch {
	case slices.Min(delays) < 0:
		return v.refusal("is negative; give the time by which each input is late")
	case dt > 0 && slices.ContainsFunc(delays, func(d float64) bool { return d != math.Round(d) }):
		return v.refusal("is not a whole number, but counts samples, since the plant is in discrete time; give whole samples, or the continuous plant with its delay in seconds")
	case dt > 0:
		floats.Scale(dt, delays)
	}
	l.inputDelay = delays
	return nil
}
