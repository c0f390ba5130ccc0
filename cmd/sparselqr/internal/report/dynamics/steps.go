package dynamics

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Band is how near its final value a settled output stays, as a share of a setpoint's step or
// of the largest error under a load.
const Band = 0.02

// Step is the response of a loop with integrals to a unit step, from rest.
type Step struct {
	Outputs, Inputs *mat.Dense // row k is for the kth time
	// Excess is by how much the output passes its setpoint or, under a load, the largest size of any output.
	Excess float64
	// Settling is the first time from which that output, or under a load every one, stays within
	// the [Band]. It is infinite if that was not seen.
	Settling  float64
	PeakInput float64 // the largest size of any input
}

// Steps are the responses of both loops to one step.
type Steps struct {
	Times     []float64
	Gain, LQR *Step // LQR may be nil
}

// Integrals say how setpoints r enter a plant with integral action, and which outputs y they hold.
// Rows and columns for a queue, after the plant's own states, are ignored.
type Integrals struct {
	Setpoint *mat.Dense // ẋ or x⁺ gains Setpoint·r
	Outputs  *mat.Dense // y = Outputs·x
}

// Stepper follows a comparison's loops after steps.
type Stepper struct {
	held  Integrals
	load  []float64 // what a load of 1 on every input adds to ẋ or x⁺
	times []float64
	loops []steppedLoop
}

type steppedLoop struct {
	*Loop
	drift       mat.LU       // of Acl, less I in discrete time
	transitions []kernel.Mat // for each run of equal intervals
}

// The intervals start short enough for the fastest mode, and double after each run, so a stiff loop
// is resolved at every time scale. The responses are exact at the times, and their peaks are read there.
const (
	firstInterval = 0.02 // in time constants of the fastest mode
	runLength     = 256
	mostRuns      = 48
	// A step is followed for this many time constants of the slowest mode, which leaves 1e-6 of it.
	stepDecays = 14
)

// Stepper prepares for steps.
func (c *Comparison) Stepper(held Integrals) (*Stepper, error) {
	if !c.Gain.Stable {
		return nil, errors.New("the loop is not stable")
	}
	s := &Stepper{held: held, times: []float64{0}, loops: []steppedLoop{{Loop: c.Gain}}}
	if c.LQR != nil {
		s.loops = append(s.loops, steppedLoop{Loop: c.LQR})
	}
	b := c.system.Problem().B // divided by any E
	for i := range c.system.States() {
		s.load = append(s.load, mat.Sum(b.RowView(i)))
	}
	dt, interval, horizon := c.Gain.dt, math.Inf(1), 0.0
	for _, l := range s.loops {
		n, _ := l.matrix.Dims()
		interval, horizon = min(interval, firstInterval/l.Speed()), max(horizon, stepDecays/l.Margin()+float64(n)*dt)
	}
	if dt > 0 {
		interval = dt * max(1, math.Floor(interval/dt))
	}
	for i := range s.loops {
		if err := s.loops[i].prepare(interval); err != nil {
			return nil, err
		}
	}
	for now, k := 0.0, 1; now < horizon && k <= runLength*mostRuns; k++ {
		now += interval
		if s.times = append(s.times, now); k%runLength == 0 {
			interval *= 2
			for i, l := range s.loops {
				s.loops[i].transitions = append(l.transitions, power(l.transitions[len(l.transitions)-1], 2))
			}
		}
	}
	return s, nil
}

func (l *steppedLoop) prepare(interval float64) error {
	var drift kernel.Mat
	if drift.Set(kernel.Of(l.matrix)); l.dt > 0 {
		drift.AddDiagonal(-1)
	}
	l.drift.Factorize(drift.Dense())
	first, err := l.transition(interval)
	l.transitions = []kernel.Mat{first}
	return err
}

// Setpoint steps the setpoint of one held output.
func (s *Stepper) Setpoint(output int) (*Steps, error) {
	drive := mat.Col(nil, output, s.held.Setpoint)[:len(s.load)]
	return s.respond(drive, func(outputs *mat.Dense) (excess float64, errs []float64, band float64) {
		errs = mat.Col(nil, output, outputs)
		for k, y := range errs {
			excess, errs[k] = max(excess, y-1), math.Abs(y-1)
		}
		return excess, errs, Band
	})
}

// Load adds 1 to every input where it enters the plant, after any delay.
func (s *Stepper) Load() (*Steps, error) {
	return s.respond(s.load, func(outputs *mat.Dense) (excess float64, errs []float64, band float64) {
		for k := range s.times {
			errs = append(errs, kernel.MaxAbs(outputs.RawRowView(k)))
		}
		return slices.Max(errs), errs, Band * slices.Max(errs)
	})
}

// respond adds a constant drive to ẋ or x⁺. Judge gives the excess, and the error at each time with its band.
func (s *Stepper) respond(drive []float64, judge func(outputs *mat.Dense) (excess float64, errs []float64, band float64)) (*Steps, error) {
	both := make([]*Step, 2)
	for i := range s.loops {
		step, err := s.follow(&s.loops[i], drive)
		if err != nil {
			return nil, err
		}
		excess, errs, band := judge(step.Outputs)
		step.Excess, step.Settling, step.PeakInput = excess, math.Inf(1), kernel.MaxAbs(kernel.Flat(step.Inputs))
		for k := len(errs) - 1; k >= 0 && errs[k] <= band; k-- {
			step.Settling = s.times[k]
		}
		both[i] = step
	}
	return &Steps{s.times, both[0], both[1]}, nil
}

// follow uses that the state's distance from its final value x∞ = −drift⁻¹·drive moves freely.
func (s *Stepper) follow(l *steppedLoop, drive []float64) (*Step, error) {
	n, _ := l.matrix.Dims()
	start, next, state := make([]float64, n), make([]float64, n), make([]float64, n)
	padded := mat.NewVecDense(n, slices.Concat(drive, make([]float64, n-len(drive))))
	err := l.drift.SolveVecTo(mat.NewVecDense(n, start), false, padded)
	// A stable loop has no pole at rest, so a poor condition number comes from the states' units.
	if err != nil && !errors.As(err, new(mat.Condition)) || !kernel.Finite(start) {
		return nil, errors.New("the loop's final state cannot be computed")
	}
	outputs, own := s.held.Outputs.RawMatrix().Rows, len(drive)
	step := &Step{Outputs: mat.NewDense(len(s.times), outputs, nil), Inputs: mat.NewDense(len(s.times), l.feedback.Rows, nil)}
	distance := slices.Clone(start)
	for k := range s.times {
		kernel.Axpy(state, -1, start, distance)
		for i := range outputs {
			step.Outputs.Set(k, i, kernel.Dot(s.held.Outputs.RawRowView(i)[:own], state[:own]))
		}
		for i := range l.feedback.Rows {
			step.Inputs.Set(k, i, -kernel.Dot(l.feedback.Row(i), state))
		}
		for i := range next {
			next[i] = kernel.Dot(l.transitions[k/runLength].Row(i), distance)
		}
		distance, next = next, distance
	}
	return step, nil
}
