package dynamics

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
)

// servo is two coupled lags with an integral of each, in the order x₁, z₁, x₂, z₂. In discrete
// time, it is their Euler step.
func servo(dt float64) (*lqr.Problem, Integrals) {
	p := &lqr.Problem{
		A:  mat.NewDense(4, 4, []float64{-1, 0, 0.5, 0, 1, 0, 0, 0, 0.3, 0, -2, 0, 0, 0, 1, 0}),
		B:  mat.NewDense(4, 2, []float64{1, 0.2, 0, 0, 0, 2, 0, 0}),
		Dt: dt,
	}
	held := Integrals{mat.NewDense(4, 2, []float64{0, 0, -1, 0, 0, 0, 0, -1}), mat.NewDense(2, 4, []float64{1, 0, 0, 0, 0, 0, 1, 0})}
	if dt > 0 {
		for _, m := range []*mat.Dense{p.A, p.B, held.Setpoint} {
			m.Scale(dt, m)
		}
		p.A.Add(p.A, mat.NewDiagDense(4, []float64{1, 1, 1, 1}))
	}
	return p, held
}

// queued adds one period of delay to each input or, with split, to a second way to each input.
func queued(p *lqr.Problem, split bool) *lqr.Problem {
	inputs := 2
	if split {
		inputs = 4
	}
	late := &lqr.Problem{A: mat.NewDense(6, 6, nil), B: mat.NewDense(6, inputs, nil), C: mat.NewDense(4, 6, nil), Sx: mat.NewDense(6, 6, nil), Dt: p.Dt}
	for i := range 4 {
		late.A.SetRow(i, append(mat.Row(nil, i, p.A), p.B.RawRowView(i)...))
		late.C.Set(i, i, 1)
		late.Sx.Set(i, i, 1)
	}
	if split {
		late.B.Copy(p.B)
	}
	late.B.Set(4, inputs-2, 1)
	late.B.Set(5, inputs-1, 1)
	return late
}

// simulate steps the servo's own equations. The entries of k where late is 1 arrive a period late.
// It calls see at each time with the state and the controller's output.
func simulate(dt float64, k, late *mat.Dense, x [4]float64, setpoint [2]float64, load float64, see func(time float64, x [4]float64, u [2]float64)) {
	const tiny, horizon = 1e-4, 40
	if dt == 0 {
		dt = tiny
	}
	var queue [2]float64
	for step := range int(horizon / dt) {
		sent, arriving, next := [2]float64{}, queue, [2]float64{}
		for i := range 2 {
			for j := range 4 {
				u := -k.At(i, j) * x[j]
				sent[i], next[i], arriving[i] = sent[i]+u, next[i]+u*late.At(i, j), arriving[i]+u*(1-late.At(i, j))
			}
		}
		see(float64(step)*dt, x, sent)
		u, v := arriving[0]+load, arriving[1]+load
		x = [4]float64{x[0] + dt*(-x[0]+0.5*x[2]+u+0.2*v), x[1] + dt*(x[0]-setpoint[0]), x[2] + dt*(0.3*x[0]-2*x[2]+2*v), x[3] + dt*(x[2]-setpoint[1])}
		queue = next
	}
}

var (
	servoGain = mat.NewDense(2, 4, []float64{0.5, 3, 0.4, -0.3, -0.2, 0.5, 0.3, 4})
	noneLate  = mat.NewDense(2, 4, nil)
	allLate   = mat.NewDense(2, 4, []float64{1, 1, 1, 1, 1, 1, 1, 1})
	linksLate = mat.NewDense(2, 4, []float64{0, 0, 1, 1, 1, 1, 0, 0})
)

func compareServo(t *testing.T, dt float64, late *mat.Dense) (*Comparison, Integrals) {
	t.Helper()
	p, held := servo(dt)
	system, err := lqr.NewSystem(t.Context(), p)
	testenv.Must(t, err)
	plant := NewPlant(p, system)
	switch late {
	case allLate:
		plant, err = plant.WithDelay(solvers.Plant{Problem: queued(p, false), Delay: 2 * dt})
	case linksLate:
		plant, err = plant.WithDelay(solvers.Plant{Problem: queued(p, true), Split: late, Delay: 2 * dt})
	}
	testenv.Must(t, err)
	c, err := plant.Compare(servoGain)
	testenv.Must(t, err)
	return c, held
}

// simulatedStep steps the setpoint of an output or, for −1, the load.
func simulatedStep(dt float64, k, late *mat.Dense, output int) (step Step) {
	setpoint, load := [2]float64{}, 1.0
	if output >= 0 {
		setpoint[output], load = 1, 0
	}
	outside := false
	simulate(dt, k, late, [4]float64{}, setpoint, load, func(time float64, x [4]float64, u [2]float64) {
		if outside {
			step.Settling = time
		}
		step.PeakInput = max(step.PeakInput, math.Abs(u[0]), math.Abs(u[1]))
		if size := max(math.Abs(x[0]), math.Abs(x[2])); output < 0 {
			step.Excess = max(step.Excess, size)
			outside = size > 0.02*step.Excess
		} else {
			step.Excess, outside = max(step.Excess, x[2*output]-1), math.Abs(x[2*output]-1) > 0.02
		}
	})
	return step
}

func TestStepsAgreeWithASimulation(t *testing.T) {
	for name, trial := range map[string]struct {
		dt   float64
		late *mat.Dense
	}{"continuous": {0, noneLate}, "sampled": {0.1, noneLate}, "sampled fast": {0.001, noneLate}, "inputs late": {0.1, allLate}, "links late": {0.1, linksLate}} {
		c, held := compareServo(t, trial.dt, trial.late)
		stepper, err := c.Stepper(held)
		testenv.Must(t, err)
		for output := -1; output < 2; output++ {
			steps, err := stepper.Load()
			if output >= 0 {
				steps, err = stepper.Setpoint(output)
			}
			testenv.Must(t, err)
			for got, want := range map[*Step]Step{
				steps.Gain: simulatedStep(trial.dt, servoGain, trial.late, output), steps.LQR: simulatedStep(trial.dt, c.system.Gain(), noneLate, output),
			} {
				if !(math.Abs(got.Excess-want.Excess) < 2e-4 && math.Abs(got.Settling/want.Settling-1) < 0.01 && math.Abs(got.PeakInput/want.PeakInput-1) < 1e-3) {
					t.Errorf("%s, step %d: excess %g, settling time %g and peak input %g; want %g, %g and %g",
						name, output, got.Excess, got.Settling, got.PeakInput, want.Excess, want.Settling, want.PeakInput)
				}
			}
		}
	}
}

func TestDelayedLoopHidesItsQueue(t *testing.T) {
	const dt = 0.1
	for _, late := range []*mat.Dense{allLate, linksLate} {
		c, _ := compareServo(t, dt, late)
		r, err := c.Respond()
		testenv.Must(t, err)
		if states, inputs := r.Gain.States.RawMatrix().Cols, r.Gain.Inputs.RawMatrix().Cols; states != 4 || inputs != 2 || r.Times[1] != dt {
			t.Fatalf("the response has %d states and %d inputs, every %g", states, inputs, r.Times[1])
		}
		simulate(dt, servoGain, late, [4]float64(r.Gain.States.RawRowView(0)), [2]float64{}, 0, func(time float64, x [4]float64, u [2]float64) {
			if k := int(math.Round(time / dt)); k < len(r.Times) &&
				!(mat.EqualApprox(r.Gain.States.RowView(k), mat.NewVecDense(4, x[:]), 1e-10) && mat.EqualApprox(r.Gain.Inputs.RowView(k), mat.NewVecDense(2, u[:]), 1e-10)) {
				t.Fatalf("at %g, the response is not %v with the inputs %v", time, x, u)
			}
		})
		if poles, _ := c.Gain.Spectrum(); len(poles) != 4 {
			t.Errorf("the poles of interest are %v", poles)
		}
	}
}
