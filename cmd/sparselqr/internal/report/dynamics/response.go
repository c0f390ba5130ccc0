package dynamics

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
)

// Response is a loop's motion: row k of each matrix is for the kth time.
type Response struct{ States, Inputs *mat.Dense }

// Responses are the motions of both loops from one initial state.
type Responses struct {
	Disturbed int // the state that is moved from rest
	Times     []float64
	// Early is the time by which most of the gain's cost has been paid, or else the last.
	Early     float64
	Gain, LQR *Response // LQR may be nil
}

const (
	// steps is how many intervals a response has, at most: about one a pixel.
	steps = 800
	// A response lasts for this many time constants of the slowest mode, at most, or
	// for this many of the fastest growth, and for no more cycles than can be seen.
	decays, growths, mostCycles = 7, 4, 50
	// It ends once its cost to go has fallen to this share, which is about 1% in size.
	settled = 1e-4
	// This share is left after the early part.
	mostlyPaid = 0.1
	// fewestSteps keeps a deadbeat response from ending before it is seen to rest.
	fewestSteps = 10
	// Each attempt to fit the time to the response shortens it by up to steps/fewestSteps.
	attempts = 6
)

// Respond follows the loops until both have settled, from the disturbance of one state that costs
// most under the gain or, if that is unstable, that grows most. It is exact at the times given.
func (c *Comparison) Respond() (*Responses, error) { return c.respond(c.disturbance) }

// RespondTo is [Comparison.Respond] for a given state, which starts at 1.
func (c *Comparison) RespondTo(state int) (*Responses, error) {
	start := make([]float64, c.system.States())
	start[state] = 1
	return c.respond(func(kernel.Mat, int) (int, []float64) { return state, start })
}

func (c *Comparison) respond(disturbance func(step kernel.Mat, count int) (int, []float64)) (*Responses, error) {
	horizon := c.Gain.horizon()
	if c.LQR != nil && c.Gain.Stable {
		horizon = max(horizon, c.LQR.horizon())
	}
	r := new(Responses)
	for attempt := 1; ; attempt++ {
		interval, count := c.Gain.grid(horizon)
		step, err := c.Gain.transition(interval)
		if err != nil {
			return nil, err
		}
		var start []float64
		r.Disturbed, start = disturbance(step, count)
		r.Gain = c.Gain.follow(step, start, count)
		needed := c.Gain.stepsUntil(r.Gain, settled)
		if c.LQR != nil {
			if step, err = c.LQR.transition(interval); err != nil {
				return nil, err
			}
			r.LQR = c.LQR.follow(step, start, count)
			needed = max(needed, c.LQR.stepsUntil(r.LQR, settled))
		}
		// A slow mode that this disturbance hardly moves would leave the motion in a corner.
		if horizon = float64(needed) * interval; needed >= count/2 || interval == c.Gain.dt || attempt == attempts {
			for k := range needed + 1 {
				r.Times = append(r.Times, float64(k)*interval)
			}
			r.Early = float64(c.Gain.stepsUntil(r.Gain, mostlyPaid)) * interval
			r.Gain, r.LQR = r.Gain.first(needed+1, c.Gain.states), r.LQR.first(needed+1, c.Gain.states)
			return r, nil
		}
	}
}

// first returns the first times of the first states.
func (r *Response) first(count, states int) *Response {
	if r == nil {
		return nil
	}
	part := func(m *mat.Dense, cols int) *mat.Dense { return mat.DenseCopyOf(m.Slice(0, count, 0, cols)) }
	return &Response{part(r.States, states), part(r.Inputs, r.Inputs.RawMatrix().Cols)}
}

// horizon returns a time within which the loop settles, or is seen not to.
func (l *Loop) horizon() float64 {
	n, _ := l.matrix.Dims()
	time := max(decays/l.Margin(), float64(n)*l.dt) // a deadbeat loop may take n steps
	if !l.Stable {
		time = growths / math.Abs(l.Margin())
	}
	if speed := cmp.Or(l.Speed(), 1); !l.Stable && math.Abs(l.Margin()) <= zeroRate*speed {
		time = mostCycles / speed // nothing grows or decays exponentially
	}
	least := slices.MinFunc(l.Rates(), func(a, b complex128) int { return cmp.Compare(lqr.Damping(a), lqr.Damping(b)) })
	if rings := lqr.Damping(least) < decays/(2*math.Pi*mostCycles); rings && imag(least) != 0 {
		time = min(time, mostCycles/Mode{Rate: least}.Frequency())
	}
	return time
}

// grid divides the horizon. In discrete time an interval is a whole number of periods.
func (l *Loop) grid(horizon float64) (interval float64, count int) {
	if l.dt == 0 {
		return horizon / steps, steps
	}
	const mostPeriods = 1 << 30 // so that their number is an int
	interval = l.dt * min(max(1, math.Ceil(horizon/l.dt/steps)), mostPeriods)
	return interval, int(min(max(math.Ceil(horizon/interval), fewestSteps), steps))
}

// transition returns the matrix that takes the state on by an interval.
func (l *Loop) transition(interval float64) (kernel.Mat, error) {
	if l.dt > 0 {
		return power(kernel.Of(l.matrix), int(math.Round(interval/l.dt))), nil
	}
	n, _ := l.matrix.Dims()
	sampled, err := lqr.Sample(&lqr.Problem{A: l.matrix, B: mat.NewDense(n, 1, nil)}, interval)
	if err != nil {
		return kernel.Mat{}, fmt.Errorf("the loop cannot be followed in time: %w", err)
	}
	return kernel.Of(sampled.A), nil
}

// power returns a to a positive power.
func power(a kernel.Mat, exponent int) kernel.Mat {
	if exponent == 1 {
		return a
	}
	var even, odd kernel.Mat
	half := power(a, exponent/2)
	if even.SetProduct(1, half, half, 0); exponent%2 == 0 {
		return even
	}
	odd.SetProduct(1, even, a, 0)
	return odd
}

// disturbance returns the state to disturb, and the initial state that follows: that state is one
// standard deviation from rest, and the others are at their means given that. Since Sx
// may hide an unstable mode, the states of an unstable loop are each moved by 1 instead.
func (c *Comparison) disturbance(step kernel.Mat, count int) (state int, start []float64) {
	n := c.Gain.states
	starts, effect := kernel.New(n, step.Rows), make([]float64, n) // one start in each row, with any queue empty
	for i := range n {
		if start, sx := row(starts, i)[:n], c.problem.Sx; sx == nil || !c.Gain.Stable {
			start[i] = 1
		} else if variance := sx.At(i, i); variance > 0 {
			kernel.Axpy(start, 1/math.Sqrt(variance), sx.RawRowView(i), start)
		}
	}
	var moved kernel.Mat
	if c.Gain.Stable {
		moved.SetProduct(1, starts, kernel.Of(c.Gain.CostToGo()), 0)
	} else {
		moved.SetTranspose(power(step, count))
	}
	for i := range n {
		if effect[i] = kernel.Norm(row(moved, i)); c.Gain.Stable {
			effect[i] = kernel.Dot(row(moved, i), row(starts, i))
		}
	}
	state = largest(effect, 1)[0]
	return state, row(starts, state)[:n]
}

func row(m kernel.Mat, i int) []float64 { return m.View(i, 0, 1, m.Cols).Data[:m.Cols] }

func (l *Loop) follow(step kernel.Mat, start []float64, count int) *Response {
	states := kernel.New(count+1, step.Rows)
	copy(row(states, 0), start)
	for k := range count {
		for i := range step.Rows {
			row(states, k+1)[i] = kernel.Dot(row(step, i), row(states, k))
		}
	}
	var transposed, inputs kernel.Mat
	transposed.SetTranspose(l.feedback)
	inputs.SetProduct(-1, states, transposed, 0)
	return &Response{states.Dense(), inputs.Dense()}
}

// stepsUntil returns the step by which the cost to go has fallen to a share, or else the last.
func (l *Loop) stepsUntil(r *Response, share float64) int {
	states := kernel.Of(r.States)
	last := states.Rows - 1
	if !l.Stable {
		return last
	}
	var weighted kernel.Mat
	weighted.SetProduct(1, states, kernel.Of(l.CostToGo()), 0)
	toGo := func(k int) float64 { return kernel.Dot(row(weighted, k), row(states, k)) }
	for k := fewestSteps; k < last; k++ {
		if toGo(k) < share*toGo(0) {
			return k
		}
	}
	return last
}

// Sizes returns the Euclidean norm of each row of a signal.
func Sizes(signal *mat.Dense) []float64 {
	sizes := make([]float64, signal.RawMatrix().Rows)
	for k := range sizes {
		sizes[k] = kernel.Norm(signal.RawRowView(k))
	}
	return sizes
}

// Busiest returns the count columns of a signal with the largest sums of squares.
func Busiest(signal *mat.Dense, count int) []int {
	return largest(Sizes(mat.DenseCopyOf(signal.T())), count)
}
