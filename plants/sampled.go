package plants

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

var (
	// sampledName matches the usual names of a sampled A, such as Ad and sysd.A.
	sampledName = regexp.MustCompile(`(?i)(^|\.)(a_?(d|k|z|dt|disc\w*)|phi|(sys_?d|dsys|\w*discrete\w*)\.a)$`)

	// simulationName matches a struct whose time step is a simulation's.
	simulationName = regexp.MustCompile(`(?i)(^|\.)(sim|solver|ode|integrat|plot)`)

	// timesName matches a list of the times of a simulation.
	timesName = pattern("t|times?|t(span|vec|sim|eval)")

	// startsWithNumber matches a period with a unit, such as "10 ms".
	startsWithNumber = regexp.MustCompile(`^\s*[0.]*[1-9]`)
)

// unspecifiedPeriod is MATLAB's Ts for a plant that counts in steps.
const unspecifiedPeriod = -1

func (l *lookup) hasSampledName() bool { return sampledName.MatchString(l.taken["A"].name) }

// timeEvidence is what a file says of its plant's time base.
type timeEvidence struct {
	period               float64
	sampleTime           *variable // gives the period
	discrete, continuous *variable // say so
	hints                []string  // of a sample time, too weak to be read
}

// timeBase takes the sample time, unless it may not be that of A.
func (l *lookup) timeBase() error {
	var t timeEvidence
	if err := cmp.Or(l.readFlags(&t), l.readPeriods(&t)); err != nil {
		return err
	}
	v := cmp.Or(t.sampleTime, t.discrete)
	switch {
	case v == nil && t.continuous == nil:
		return l.checkContinuous(t.hints)
	case v == nil:
		return nil
	case t.continuous != nil:
		return fmt.Errorf("%s says that the plant is in discrete time, and %s that it is in continuous time; pass Options.Ignore %s or Options.Ignore %s",
			v.name, t.continuous.name, quoted(v.name), quoted(t.continuous.name))
	case t.sampleTime == nil && t.hints != nil:
		l.warn("the plant was given a sample time of 1 step, but %s; pass the period, as in Options.Vars dt=0.1, or Options.Vars dt=-1 to count in steps", t.hints[0])
	}
	l.problem.Dt = cmp.Or(t.period, 1)
	if l.use("dt", v); v.place == chosen || l.hasSampledName() {
		return nil
	}
	return l.checkDiscrete(v, t.discrete != nil)
}

// readPeriods finds the sample time, on which all variables must agree.
func (l *lookup) readPeriods(t *timeEvidence) error {
	list, err := l.candidates(roleNamed("dt"))
	for _, v := range list {
		period, isNumber := v.number()
		if period == unspecifiedPeriod && v.certain {
			period = 1
		}
		switch name := leaf(v.name); {
		case v.isEmpty(), name == "t" && !v.certain, name == "H" && !v.certain: // a time, an inertia
		case !v.certain || l.isSimulationStep(v, period, t.continuous != nil):
			if period > 0 && (v.certain || v.place < otherStruct) {
				what := "time"
				if plain(name) == "fs" || strings.HasPrefix(plain(name), "sampl") && !v.certain {
					what = "rate"
				}
				t.hints = append(t.hints, v.name+" may be a sample "+what)
			}
		case !isNumber && !v.isUnknown() && !startsWithNumber.MatchString(v.Text) && v.place != chosen && (v.place == otherStruct || name != "dt" && name != "Ts"):
			// Under a looser name, a list is more likely the times of a simulation.
		case v.err != nil:
			return v.refusal("%w", v.err)
		case v.isZero():
			t.continuous = v
		case !(period > 0) || math.IsInf(period, 0):
			return v.refusal("is no sample time; make it one positive number, -1 to count in steps, or 0 for continuous time")
		case t.sampleTime == nil:
			t.sampleTime, t.period = v, period
		case period != t.period:
			return fmt.Errorf("%s and %s give different sample times; choose one, as with Options.Vars %s", t.sampleTime.name, v.name, quoted("dt="+t.sampleTime.name))
		}
	}
	return err
}

// isSimulationStep reports whether v is in a struct such as sim, or is a dt beside an A that
// looks continuous, where the file says that it is or holds a list of times.
func (l *lookup) isSimulationStep(v *variable, period float64, saysContinuous bool) bool {
	isList := func(times *variable) bool { return len(times.Data) > 2 || times.isUnknown() }
	switch {
	case v.place == chosen:
		return false
	case simulationName.MatchString(strings.TrimPrefix(parent(v.name), l.scope)):
		return true
	}
	return leaf(v.name) == "dt" && !v.isZero() && !l.hasSampledName() &&
		(saysContinuous || slices.ContainsFunc(l.beside(v, timesName), isList)) && looksContinuous(l.problem.A, period)
}

// readFlags finds statements such as discrete: true and type: "continuous".
func (l *lookup) readFlags(t *timeEvidence) error {
	if l.isChosen("dt") {
		return nil
	}
	list, err := l.candidates(roleNamed("discrete"))
	for _, v := range list {
		name, text := plain(leaf(v.name)), strings.ToLower(v.Text)
		if x, ok := v.number(); ok {
			text = fmt.Sprint(x)
		}
		isTrue, isFalse := slices.Contains([]string{"1", "true", "yes"}, text), slices.Contains([]string{"0", "false", "no"}, text)
		isFlag := v.certain && (isTrue || isFalse)
		meansDiscrete := isTrue != (strings.Contains(name, "continuous") || strings.HasPrefix(name, "isct"))
		switch {
		case v.certain && v.isUnknown():
			return v.refusal("%w", v.err)
		case isFlag && meansDiscrete, !v.certain && strings.HasPrefix(text, "discrete"):
			t.discrete = cmp.Or(t.discrete, v)
		case l.hasSampledName() && l.isOther("A", parent(v.name)+"A"): // that A is the continuous one
		case isFlag, !v.certain && strings.HasPrefix(text, "continuous"):
			t.continuous = v
		}
	}
	return err
}

// checkDiscrete refuses or warns of a sample time where A may be in continuous time
// all the same, as when the period is that of the controller to come.
func (l *lookup) checkDiscrete(v *variable, isConfirmed bool) error {
	a, p := l.taken["A"], l.problem
	remedies := fmt.Sprintf("if %s is in continuous time, pass Options.Ignore %s; if it is sampled, pass Options.Vars dt=%v", a.name, quoted(leaf(v.name)), p.Dt)
	for _, source := range l.all {
		mayBeSampled := sampledName.MatchString(source.Name) || source.Name == "A" && plain(a.name) == "ac"
		if !mayBeSampled || l.isIgnored(source.Name) {
			continue
		}
		if other := loaded(source); other.isUnknown() || other.hasSize(p.A.Dims()) && !slices.Equal(other.Data, a.Data) {
			return fmt.Errorf("%s tells of discrete time, which may be that of %s alone; %s; or take the sampled plant, with Options.Vars A=%[2]s", v.name, other.name, remedies)
		}
	}
	switch {
	case isConfirmed:
	case v.place == otherStruct && (l.scope == "" || !strings.HasPrefix(v.name, l.scope)) && !looksSampled(p.A):
		return fmt.Errorf("%s is %v, a sample time, but is not beside %s; %s", v.name, p.Dt, a.name, remedies)
	case looksContinuous(p.A, p.Dt):
		l.warn("the plant was taken to be in discrete time, as %s says, but %s does not look sampled; %s", v.name, a.name, remedies)
	}
	return nil
}

// checkContinuous gives one warning for all the hints that a plant without a sample
// time is sampled. It refuses one with many poles, all just inside the unit circle.
func (l *lookup) checkContinuous(hints []string) error {
	const (
		mostHints = 3 // keeps the warning short
		manyPoles = 8 // fewer may well have one modulus in continuous time
		remedies  = "if it is sampled, pass its period, as in Options.Vars dt=0.1, or dt=-1 to count in steps; if not, pass Options.Vars dt=0"
	)
	hints = hints[:min(len(hints), mostHints)]
	if l.hasSampledName() {
		hints = append(hints, l.taken["A"].name+" is a usual name for a sampled A")
	}
	switch a := l.problem.A; {
	case looksSampled(a):
		hints = append(hints, "A looks sampled (no mode is stable in continuous time, and all lie near or inside the unit circle)")
	case !hasPolesNearCircle(a):
	case l.problem.States() >= manyPoles:
		return fmt.Errorf("all %d poles of A lie just inside the unit circle, but the file gives no sample time: is the plant sampled? %s", l.problem.States(), "I"+remedies[1:])
	default:
		hints = append(hints, "all poles of A lie just inside the unit circle")
	}
	if len(hints) > 0 {
		l.warn("the plant was taken to be in continuous time, but %s; %s", strings.Join(hints, ", and "), remedies)
	}
	return nil
}
