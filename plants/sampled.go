package plants

import (
	"fmt"
	"math"
	"math/cmplx"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// The plain names by which a file tells of its time base.
var (
	periodNames = []string{"dt", "ts", "tsam", "tsamp", "tsample", "tsampling", "timestep", "sampletime", "samplingtime",
		"sampleperiod", "samplingperiod", "sampleinterval", "samplinginterval"}
	doubtfulPeriodNames = []string{"t", "h", "td", "deltat", "δt", "step", "stepsize", "tstep", "period"}
	rateNames           = []string{"fs", "samplerate", "samplingrate", "samplefrequency", "samplingfrequency"}
	discreteFlags       = []string{"discrete", "isdiscrete", "discretetime", "isdiscretetime", "isdt", "isdtime", "sampled"}
	continuousFlags     = []string{"continuous", "iscontinuous", "continuoustime", "iscontinuoustime", "isct", "isctime"}
	timeBaseLabels      = []string{"time", "timebase", "timedomain", "domain", "type", "kind", "systemtype", "modeltype"}

	tellsOfTime = spelledAs(periodNames, doubtfulPeriodNames, rateNames, discreteFlags, continuousFlags, timeBaseLabels)

	// sampledName matches the usual names of a sampled A, such as Ad and sysd.A.
	sampledName = regexp.MustCompile(`(?i)(^|\.)(a_?(d|k|z|dt|disc\w*)|phi|(sys_?d|dsys|\w*discrete\w*)\.a)$`)

	// simulationName matches a struct whose time step is a simulation's.
	simulationName = regexp.MustCompile(`(?i)(^|\.)(sim|solver|ode|integrat|plot)`)

	// startsWithNumber matches a period with a unit, such as "10 ms".
	startsWithNumber = regexp.MustCompile(`^\s*[0.]*[1-9]`)
)

// sampling is a file's statement that its plant is in discrete time.
type sampling struct {
	suspect
	period    float64
	confirmed bool // the user, or a flag in the file, says "discrete"
}

// unspecifiedPeriod is MATLAB's Ts for a plant that counts in steps.
const unspecifiedPeriod = -1

// timeBase takes the sample time, unless it may not be that of A.
func (l *lookup) timeBase(p *lqr.Problem) error {
	s, err := l.findSampling(p)
	if s == nil {
		return err
	}
	if !s.chosen {
		if err := l.checkSampling(s, p.A); err != nil {
			return err
		}
	}
	if sampledName.MatchString(l.a.From) && l.isChosen("A") && !l.isChosen("B") && l.scope == "" && l.has("A") {
		return fmt.Errorf("%s is sampled, but B may belong to the file's A; name the input matrix too, as in Options.Vars B=Bd, or Options.Vars B=B if it is that", l.a.From)
	}
	p.Dt, l.used = s.period, append(l.used, Use{Name: "dt", From: s.name})
	return nil
}

// checkSampling refuses or doubts a sample time where A may be in continuous time
// all the same, as when the period is that of the controller to come.
func (l *lookup) checkSampling(s *sampling, a *mat.Dense) error {
	if sampledName.MatchString(l.a.From) {
		return nil
	}
	n, _ := a.Dims()
	remedies := fmt.Sprintf("if %s is in continuous time, pass Options.Ignore %s; if it is sampled, pass Options.Vars dt=%v", l.a.From, quoted(leaf(s.name)), s.period)
	for _, v := range l.all {
		if !sampledName.MatchString(v.Name) || l.isIgnored(v.Name) {
			continue
		}
		if twin := l.load(v); twin.hasSize(n, n) && !slices.Equal(twin.Data, l.a.Data) {
			return fmt.Errorf("%s tells of discrete time, which may be that of %s alone; %s; or take the sampled plant, with Options.Vars A=%[2]s and its B likewise", s.name, v.Name, remedies)
		}
	}
	switch own := s.near || l.scope != "" && strings.HasPrefix(s.name, l.scope); {
	case s.confirmed:
	case !own && !looksSampled(a):
		return fmt.Errorf("%s is %v, a sample time, but is not beside %s; %s", s.name, s.period, l.a.From, remedies)
	case looksContinuous(a, s.period):
		l.warn("the plant was taken to be in discrete time, as %s says, but %s does not look sampled; %s", s.name, l.a.From, remedies)
	}
	return nil
}

// looksContinuous reports whether the eigenvalues of a have a mean that sampling
// seldom gives, since exp(hs) has a positive real part for all but the fastest modes.
// A plant that counts in steps need not come from sampling, and is doubted only
// where that mean is outside the unit circle.
func looksContinuous(a *mat.Dense, period float64) bool {
	mean := a.Trace() / float64(a.RawMatrix().Rows)
	return mean < -1 || mean <= 0 && period != 1
}

// findSampling returns what clearly says that the plant is in discrete time, or
// nil. It warns of mere signs of that, unless the file says "continuous".
func (l *lookup) findSampling(p *lqr.Problem) (*sampling, error) {
	suspects, err := l.suspects(tellsOfTime, "dt", "Ts")
	if err != nil {
		return nil, err
	}
	var periods, flags, continuous, doubtful []suspect
	for _, s := range suspects {
		x, isNumber := s.number()
		flag, isFlag := s.truth()
		switch name, label := leaf(s.name), strings.ToLower(s.Text); {
		case s.chosen, s.is(periodNames...) && !simulationName.MatchString(strings.TrimPrefix(parent(s.name), l.scope)):
			// Under a looser name, a list is more likely the times of a simulation.
			sure := s.chosen || s.near && (name == "dt" || name == "Ts")
			if !sure && !isNumber && !startsWithNumber.MatchString(s.Text) {
				continue
			}
			if err := s.check(); err != nil {
				return nil, err
			}
			if isZero(s.Data) {
				continuous = append(continuous, s)
			} else {
				periods = append(periods, s)
			}
		case isFlag && s.is(discreteFlags...), isFlag && s.is(continuousFlags...):
			if flag == s.is(continuousFlags...) {
				continuous = append(continuous, s)
			} else {
				flags = append(flags, s)
			}
		case s.is(timeBaseLabels...) && strings.HasPrefix(label, "discrete"):
			flags = append(flags, s)
		case s.is(timeBaseLabels...):
			if strings.HasPrefix(label, "continuous") {
				continuous = append(continuous, s)
			}
		case name == "t" || name == "H": // a time, an inertia
		case x > 0 && (s.near || s.is(periodNames...)):
			doubtful = append(doubtful, s)
		}
	}
	switch discrete := slices.Concat(periods, flags); {
	case len(discrete) > 0 && len(continuous) > 0:
		return nil, fmt.Errorf("%s says that the plant is in discrete time, and %s that it is in continuous time; pass Options.Ignore %s or Options.Ignore %s",
			discrete[0].name, continuous[0].name, quoted(discrete[0].name), quoted(continuous[0].name))
	case len(periods) > 0:
		return onePeriod(periods, len(flags) > 0)
	case len(flags) > 0:
		if len(doubtful) > 0 {
			l.warn("the plant was given a sample time of 1 step, but %s may tell its period; pass that, as in Options.Vars dt=0.1, or Options.Ignore %s", doubtful[0].name, quoted(leaf(doubtful[0].name)))
		}
		return &sampling{flags[0], 1, true}, nil
	case len(continuous) == 0:
		l.doubtContinuity(p.A, doubtful)
	}
	return nil, nil
}

// onePeriod returns the sample time on which the variables agree, from one beside
// the plant if there is one.
func onePeriod(periods []suspect, confirmed bool) (*sampling, error) {
	var chosen *sampling
	for _, s := range periods {
		period, ok := s.number()
		if period == unspecifiedPeriod {
			period = 1
		}
		switch {
		case !ok || !(period > 0) || math.IsInf(period, 0):
			return nil, s.refuse("is no sample time; make it one positive number, -1 to count in steps, or 0 for continuous time")
		case chosen != nil && period != chosen.period:
			return nil, fmt.Errorf("%s and %s give different sample times; choose one, as with Options.Vars %s", chosen.name, s.name, quoted("dt="+chosen.name))
		case chosen == nil || s.near && !chosen.near:
			chosen = &sampling{s, period, confirmed}
		}
	}
	return chosen, nil
}

// truth returns the value of s if that is true or false, in any usual form.
func (s *suspect) truth() (value, ok bool) {
	if x, ok := s.number(); ok {
		return x == 1, x == 0 || x == 1
	}
	i := slices.Index([]string{"true", "yes", "false", "no"}, strings.ToLower(s.Text))
	return i < 2, i >= 0
}

// doubtContinuity gives one warning for all the signs of a sampled plant.
func (l *lookup) doubtContinuity(a *mat.Dense, doubtful []suspect) {
	const mostNamed = 3
	var signs []string
	for _, s := range doubtful[:min(len(doubtful), mostNamed)] {
		what := "time"
		if s.is(rateNames...) {
			what = "rate"
		}
		signs = append(signs, s.name+" may be a sample "+what)
	}
	if sampledName.MatchString(l.a.From) {
		signs = append(signs, l.a.From+" is a usual name for a sampled A")
	}
	if looksSampled(a) {
		signs = append(signs, "A looks sampled (no mode is stable in continuous time, and all lie near or inside the unit circle)")
	}
	if len(signs) > 0 {
		l.warn("the plant was taken to be in continuous time, but %s; if it is sampled, pass its period, as in Options.Vars dt=0.1, and if not, pass Options.Vars dt=0", strings.Join(signs, ", and "))
	}
}

// looksSampled reports whether a is like exp(hA) for a small h: its eigenvalues
// have positive real parts, and the largest is near 1. In continuous time that
// would be a plant without one stable mode, which is rare outside of textbooks,
// and those write whole numbers.
func looksSampled(a *mat.Dense) bool {
	const (
		leastMean              = 0.4       // of the eigenvalues: fast modes sample to nearly 0
		leastRadius, maxRadius = 0.8, 1.25 // the slowest mode is near 1, or mildly unstable
		mostStates             = 200       // above this the diagonal stands in, to keep reading quick
		integrator             = 1e-9      // a real part below this is a continuous plant's 0
	)
	n := a.RawMatrix().Rows
	mean := a.Trace() / float64(n)
	if mean < leastMean || mean > maxRadius || !slices.ContainsFunc(a.RawMatrix().Data, func(x float64) bool { return x != math.Trunc(x) }) {
		return false
	}
	modes := make([]complex128, n)
	for i := range modes {
		modes[i] = complex(a.At(i, i), 0)
	}
	if eigen := new(mat.Eigen); n <= mostStates && eigen.Factorize(a, mat.EigenNone) {
		eigen.Values(modes)
	}
	radius := 0.0
	for _, mode := range modes {
		if real(mode) < integrator {
			return false
		}
		radius = max(radius, cmplx.Abs(mode))
	}
	return leastRadius <= radius && radius <= maxRadius
}
