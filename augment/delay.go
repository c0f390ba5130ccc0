package augment

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// channel carries a computed value to an input of the plant, where channels add up.
// Its delay is whole + fraction periods.
type channel struct {
	input    int
	whole    int
	fraction float64 // in [0, 1)
}

// length returns how many past values the channel holds.
func (c channel) length() int { return c.whole + int(math.Ceil(c.fraction)) }

func queued(channels []channel) (states int) {
	for _, c := range channels {
		states += c.length()
	}
	return states
}

func undelayed(p *lqr.Problem) []channel {
	inputs, _ := p.Dims()
	channels := make([]channel, inputs)
	for i := range channels {
		channels[i].input = i
	}
	return channels
}

// delayCase is one pair of a delay and a link delay. It has a channel for each input and,
// if links are late, a second one for what other agents add to that input.
type delayCase struct {
	name      string
	channels  []channel
	lateLinks bool
	longest   float64 // of the channels' delays
}

// arrival returns [solvers.Plant.Arrival], for a queue that follows that many states. A link
// delay between two whole periods arrives as its mean over a period, which has both their values.
func (c delayCase) arrival(states int) *mat.Dense {
	inputs, size := len(c.channels)/2, states+queued(c.channels)
	arrival, next := mat.NewDense(inputs, size+inputs, nil), states+queued(c.channels[:inputs])
	for i, remote := range c.channels[inputs:] {
		own := c.channels[i]
		late := float64(remote.whole-own.whole) + remote.fraction - own.fraction
		for age := range remote.length() + 1 {
			column := next + age - 1
			if age == 0 {
				column = size + i
			}
			arrival.Set(i, column, max(0, 1-math.Abs(late-float64(age))))
		}
		next += remote.length()
	}
	return arrival
}

// cases validates the delays, and the size of the plants that they make.
func (o Options) cases(p *lqr.Problem) (cases []delayCase, err error) {
	if err := o.checkDelays(p); err != nil {
		return nil, err
	}
	bytes := 0
	for _, delay := range orZero(o.Delays) {
		for _, link := range orZero(o.LinkDelays) {
			c, err := o.newCase(p, delay, link)
			if err != nil {
				return nil, err
			}
			const squareMatrices = 3 // A, Q and Sx
			states := p.States() + o.Integrals.count() + queued(c.channels)
			if bytes += 8 * squareMatrices * states * states; bytes > vars.MaxBytes {
				return nil, fmt.Errorf("the plants for the first %d delays exceed the limit of 1 GiB; give fewer delays", len(cases)+1)
			}
			cases = append(cases, c)
		}
	}
	return cases, nil
}

func orZero(delays []float64) []float64 {
	if len(delays) == 0 {
		return []float64{0}
	}
	return delays
}

func (o Options) checkDelays(p *lqr.Problem) error {
	if inputs, _ := p.Dims(); len(o.InputDelay) > 1 && len(o.InputDelay) != inputs {
		return fmt.Errorf("InputDelay has %d values, and the plant has %d inputs; give one for all, or one for each", len(o.InputDelay), inputs)
	}
	h := period(p, o.Sample)
	if !(h >= 0) || math.IsInf(h, 0) {
		return fmt.Errorf("the sampling period is %g; give a positive time", h)
	}
	for _, delay := range slices.Concat(o.InputDelay, o.Delays, o.LinkDelays) {
		switch {
		case !(delay >= 0) || math.IsInf(delay, 0):
			return fmt.Errorf("a delay is %g; give a time that is zero or positive", delay)
		case delay > 0 && h == 0:
			return fmt.Errorf("a delay of %g is modelled only under a sampled controller, and the plant is in continuous time; pass the controller's period as Options.Sample", delay)
		}
	}
	if slices.Max(orZero(o.LinkDelays)) == 0 {
		return nil
	}
	if len(p.InputBlocks)+len(p.StateBlocks) == 0 {
		return errors.New("a link delay needs agents, and the plant has none; give its blocks, or delay all inputs with Options.Delays")
	}
	return checkAgents(p)
}

// wholeTolerance is how near, in periods, a delay counts as a whole number of them. It
// covers a quotient such as 0.06/0.02, and a period that was stored in single precision.
const wholeTolerance = 1e-7

func (o Options) newCase(p *lqr.Problem, delay, link float64) (delayCase, error) {
	c := delayCase{name: o.caseName(delay, link), lateLinks: link > 0}
	inputs, _ := p.Dims()
	paths := []float64{delay}
	if c.lateLinks {
		paths = append(paths, delay+link)
	}
	h, own := period(p, o.Sample), orZero(o.InputDelay)
	var periods []float64
	queue := 0.0 // may not fit an int
	for _, path := range paths {
		for i := range inputs {
			late := 0.0
			if total := path + own[i%len(own)]; total > 0 {
				late = total / h
			}
			if whole := math.Round(late); math.Abs(late-whole) <= wholeTolerance*whole {
				late = whole
			}
			periods, queue = append(periods, late), queue+math.Ceil(late)
		}
	}
	if states := p.States() + o.Integrals.count(); queue > 0 && float64(states)+queue > vars.MaxStates {
		return c, fmt.Errorf("a delay of %.6g periods adds %.6g past inputs to the plant's %d states, which is above the limit of %d in all; sample more slowly, or use a smaller model",
			slices.Max(periods), queue, states, vars.MaxStates)
	}
	for i, late := range periods {
		whole, fraction := math.Modf(late)
		if fraction > 0 && p.Dt > 0 && o.Sample == 0 {
			return c, fmt.Errorf("a delay of %.6g is %.6g samples, and a discrete plant says nothing of the time between samples; make it %.6g or %.6g, or give the continuous plant with Options.Sample",
				late*h, late, whole*h, (whole+1)*h)
		}
		c.channels = append(c.channels, channel{i % inputs, int(whole), fraction})
	}
	c.lateLinks = c.lateLinks && queued(c.channels) > 0
	c.longest = h * slices.Max(periods)
	return c, nil
}

func (o Options) caseName(delay, link float64) string {
	var words []string
	if len(o.Delays) > 0 {
		words = append(words, fmt.Sprint("delay ", delay))
	}
	if len(o.LinkDelays) > 0 {
		words = append(words, fmt.Sprint("link delay ", link))
	}
	return strings.Join(words, ", ")
}

// onePeriod returns the plant's next state and its cost over a period, as step·w and
// w'·weight·w. The vector w has the state, each channel's newer value, and each channel's
// older one. The older one acts for the channel's fraction of the period, so the period
// is a sequence of holds, whose matrices and weights compose.
//
// For a plant that is not sampled here, these are its own matrices.
func onePeriod(p *lqr.Problem, sample float64, channels []channel) (step, weight *mat.Dense, err error) {
	n, m := p.B.Dims()
	size := n + 2*len(channels)
	times := []float64{0, 1}
	for _, c := range channels {
		times = append(times, c.fraction)
	}
	slices.Sort(times)
	times = slices.Compact(times)

	step, weight = mat.NewDense(n, size, nil), mat.NewDense(size, size, nil)
	step.Copy(identity(n))
	for i, from := range times[:len(times)-1] {
		hold := p
		if sample != 0 {
			if hold, err = lqr.Sample(p, (times[i+1]-from)*sample); err != nil {
				return nil, nil, err
			}
		}
		held := mat.NewDense(n+m, size, nil) // w ↦ the state and the input as the hold begins
		held.Copy(step)
		for j, c := range channels {
			if from < c.fraction {
				j += len(channels)
			}
			held.Set(n+c.input, n+j, 1)
		}
		var dynamics mat.Dense
		dynamics.Augment(hold.A, hold.B)
		step = product(&dynamics, held)
		weight.Add(weight, product(held.T(), product(jointWeight(hold), held)))
	}
	return step, weight, nil
}

// jointWeight returns [Q N; N' R].
func jointWeight(p *lqr.Problem) *mat.Dense {
	n, m := p.B.Dims()
	w := mat.NewDense(n+m, n+m, nil)
	states, inputs := indices(n), indices(n + m)[n:]
	scatter(w, orIdentity(p.Q, n), states, states)
	scatter(w, orIdentity(p.R, m), inputs, inputs)
	if p.N != nil {
		scatter(w, p.N, states, inputs)
		scatter(w, p.N.T(), inputs, states)
	}
	return w
}
