package plants

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
)

// sampledName matches the usual names of a sampled A, such as Ad and sysd.A.
var sampledName = lazy.Regexp(`(?i)(^|\.)(a_?(d|k|z|dt|disc\w*)|phi|(sys_?d|dsys|\w*discrete\w*)\.a)$`)

func (l *lookup) hasSampledName() bool { return sampledName().MatchString(l.taken["A"].name) }

// decodePeriod reads a sample time. MATLAB's −1, for a plant that counts in steps, is 1.
func decodePeriod(v *variable) {
	switch period, isNumber := v.number(); {
	case period == -1 && v.certain:
		v.Data = []float64{1}
	case !v.isZero() && (!isNumber || period < 0 || math.IsInf(period, 0)):
		v.fault = errors.New("is no sample time; make it one positive number, -1 to count in steps, or 0 for continuous time")
	}
}

// decodeFlag reads discrete: true, type: "continuous" and the like as 1 for discrete time and 0
// for continuous time. Any other value becomes empty.
func decodeFlag(v *variable) {
	name, text := plain(leaf(v.name)), strings.ToLower(v.Text)
	if x, ok := v.number(); ok {
		text = fmt.Sprint(x)
	}
	isTrue, isFalse := slices.Contains([]string{"1", "true", "yes"}, text), slices.Contains([]string{"0", "false", "no"}, text)
	isDiscrete := isTrue != (strings.Contains(name, "continuous") || strings.HasPrefix(name, "isct"))
	if !v.certain {
		isTrue, isFalse = strings.HasPrefix(text, "discrete"), strings.HasPrefix(text, "continuous")
		isDiscrete = isTrue
	}
	switch v.certain = isTrue || isFalse; {
	case !v.certain:
		v.Value = vars.Value{}
	case isDiscrete:
		v.Value = vars.Scalar("", 1).Value
	default:
		v.Value = vars.Scalar("", 0).Value
	}
}

// timeBase takes the sample time or, failing that, a flag for discrete time, and compares it with A.
func (l *lookup) timeBase() error {
	if !l.isChosen("dt") {
		if _, err := l.find(roleNamed("discrete")); err != nil {
			return err
		}
	}
	unused, err := l.find(roleNamed("dt"))
	period, flag := l.taken["dt"], l.taken["discrete"]
	const mostHints = 3 // keeps a warning short
	var hints []string
	for _, v := range unused[:min(len(unused), mostHints)] {
		hints = append(hints, v.name+" may be a sample time or rate")
	}
	v := cmp.Or(period, flag)
	switch {
	case err != nil:
		return err
	case v == nil:
		return l.checkContinuous(hints)
	case flag != nil && flag.isZero() != v.isZero():
		return fmt.Errorf("%s and %s disagree on whether the plant is in discrete or in continuous time; pass %s or %s", v.name, flag.name, v.ignoring(), flag.ignoring())
	case v.isZero():
		return nil
	case period == nil && hints != nil:
		l.warn("the plant was given a sample time of 1 step, but %s; pass the period, as in Options.Vars dt=0.1, or Options.Vars dt=-1 to count in steps", hints[0])
	}
	l.problem.Dt, l.used = v.Data[0], append(l.used, Use{"dt", v.name})
	if v.place == chosen || l.hasSampledName() {
		return nil
	}
	return l.checkDiscrete(v, flag != nil)
}

// checkDiscrete refuses or warns of a sample time where A may be in continuous time
// all the same, as when the period is that of the controller to come.
func (l *lookup) checkDiscrete(v *variable, isConfirmed bool) error {
	a, p := l.taken["A"], l.problem
	remedies := fmt.Sprintf("if %s is in continuous time, pass %s; if it is sampled, pass Options.Vars dt=%v", a.name, v.ignoring(), p.Dt)
	for _, source := range l.kept {
		if mayBeSampled := sampledName().MatchString(source.Name) || source.Name == "A" && plain(a.name) == "ac"; !mayBeSampled {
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
		manyPoles = 8 // fewer may well have one modulus in continuous time
		remedies  = "if it is sampled, pass its period, as in Options.Vars dt=0.1, or dt=-1 to count in steps; if not, pass Options.Vars dt=0"
	)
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
