package plants

import (
	"fmt"
	"math"
	"math/cmplx"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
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
	period float64 // not positive where the file leaves it open
}

// timeBase refuses a plant in discrete time.
func (l *lookup) timeBase(p *lqr.Problem) error {
	s, err := l.findSampling(p)
	if s == nil {
		return err
	}
	const unsupported = "only continuous-time plants are supported"
	_, n := p.Dims()
	twin := slices.IndexFunc(l.all, func(v vars.Var) bool {
		if !sampledName.MatchString(v.Name) {
			return false
		}
		a := l.load(v)
		return a.hasSize(n, n)
	})
	switch isSampled := sampledName.MatchString(l.a.From); {
	case s.period == 0:
		return s.refuse("says that the plant is in discrete time, and %s; convert the plant, as d2c does", unsupported)
	case s.chosen:
	case isSampled && l.isChosen("A") && len(named(l.all, "A", whole)) > 0:
		return fmt.Errorf("%s is %v, a sample time, and %s; convert %s, as d2c does, or take the file's A and B, without Options.Vars and with Options.Ignore %s",
			s.name, s.period, unsupported, l.a.From, quoted(leaf(s.name)))
	case !isSampled && twin >= 0:
		return fmt.Errorf("%s is %v, a sample time, which may be that of %s alone; if %s is in continuous time, pass Options.Ignore %s; if not, convert the plant, as d2c does, since %s",
			s.name, s.period, l.all[twin].Name, l.a.From, quoted(leaf(s.name)), unsupported)
	}
	return s.refuse("is %v, a sample time, and %s; convert the plant, as d2c does", s.period, unsupported)
}

// findSampling returns what clearly says that the plant is in discrete time, or
// nil. It warns of mere signs of that, unless the file says "continuous".
func (l *lookup) findSampling(p *lqr.Problem) (*sampling, error) {
	suspects, err := l.suspects(tellsOfTime, "dt", "Ts")
	if err != nil {
		return nil, err
	}
	var flagged *sampling
	var doubtful []suspect
	continuous := false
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
			if i := slices.IndexFunc(s.Data, func(x float64) bool { return x != 0 }); i >= 0 {
				return &sampling{s, s.Data[i]}, nil
			}
			continuous = true
		case isFlag && s.is(discreteFlags...), isFlag && s.is(continuousFlags...):
			if flag == s.is(continuousFlags...) {
				continuous = true
			} else {
				flagged = &sampling{suspect: s}
			}
		case s.is(timeBaseLabels...) && strings.HasPrefix(label, "discrete"):
			flagged = &sampling{suspect: s}
		case s.is(timeBaseLabels...):
			continuous = continuous || strings.HasPrefix(label, "continuous")
		case name == "t" || name == "H": // a time, an inertia
		case x > 0 && (s.near || s.is(periodNames...)):
			doubtful = append(doubtful, s)
		}
	}
	if flagged == nil && !continuous {
		l.doubtContinuity(p.A, doubtful)
	}
	return flagged, nil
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
		l.warn("the plant was taken to be in continuous time, but %s; if it is sampled, convert it, as d2c does, and if not, pass Options.Vars dt=0", strings.Join(signs, ", and "))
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
