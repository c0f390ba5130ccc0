package mfile

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/lazy"
)

// This file keeps what a script says of its plant only in calls that are not
// evaluated, such as the sample time of ss(A, B, C, D, 0.1). It becomes a variable,
// since a plant read without it would be another plant.

// signature describes a control function whose first argument is a state matrix.
type signature struct {
	timeBase string         // continuous or discrete, unless a Ts is passed
	extras   map[int]string // the variables that later arguments stand for, by position from 0
}

const continuous, discrete = "continuous", "discrete"

var (
	signatures = map[string]signature{
		"ss":   {continuous, map[int]string{4: "Ts"}},
		"dss":  {continuous, map[int]string{4: "E", 5: "Ts"}},
		"lqr":  {continuous, map[int]string{4: "N", 5: "E"}},
		"dlqr": {discrete, map[int]string{4: "N", 5: "E"}},
		"care": {timeBase: continuous}, "icare": {timeBase: continuous}, "lqrd": {timeBase: continuous}, "c2d": {timeBase: continuous},
		"dare": {timeBase: discrete}, "idare": {timeBase: discrete}, "d2c": {timeBase: discrete},
	}
	modelMakers = set("ss dss tf zpk c2d d2c linearize load")

	// properties holds those of a model that change its dynamics, by their names in lower case.
	properties = map[string]string{"ts": "Ts", "tsam": "Ts", "e": "E",
		"inputdelay": "InputDelay", "outputdelay": "OutputDelay", "iodelay": "IODelay", "internaldelay": "InternalDelay"}
)

// claim names a variable that a statement implies beside a state matrix.
type claim struct{ stateMatrix, name string }

// evidence is what the statements so far give a claim.
type evidence struct {
	v           *value // of the implied variable
	stateMatrix *value // as it was then, or nil if the claim may be about another plant
	doubt       *cause // to report if the variable must be made unknown
}

// note records a claim, unless v is zero and so changes nothing. Of two different values, neither is surely the plant's.
func (in *interpreter) note(c claim, stateMatrix, v *value) {
	if err := in.touch(len(v.data)); err != nil {
		v = in.unknown(err)
	}
	if v.isNumeric() && v.all(func(x float64) bool { return x == 0 }) {
		return
	}
	doubt := in.because(fmt.Errorf("gives a model %s, which may be that of %s", describe(c.name), c.stateMatrix))
	doubt.remedy = fmt.Sprintf("if it is, set %s to it", c.name)
	if earlier, ok := in.claims[c]; ok && !earlier.v.equals(v) {
		stateMatrix = nil
	} else if ok && stateMatrix == nil {
		return
	}
	in.mustTouch(2 * fieldCost)
	in.claims[c] = evidence{v, stateMatrix, doubt}
}

func describe(name string) string {
	switch name {
	case "Ts", discrete:
		return "a sample time"
	case "E":
		return "a descriptor matrix"
	case "N":
		return "a cross weight"
	case "Q", "R":
		return "a weight"
	}
	return "a delay"
}

func (in *interpreter) argument(n *node) *value { return in.results(n, 1)[0] }

// noteCall looks at the arguments of a function that is not evaluated.
func (in *interpreter) noteCall(name string, args []*node) {
	if name == "delayss" || name == "setDelayModel" {
		in.noteInternalDelay()
	}
	_, hasSignature := signatures[name]
	for i := 1; i < len(args) && (hasSignature || modelMakers[name] || name == "set"); i++ {
		switch {
		case !args[i-1].isText():
		case (name == "ss" || name == "dss") && args[0].path() == "A" && strings.EqualFold(args[i-1].text, "InputDelay"):
			_, a := in.stateMatrix(args[0])
			in.note(claim{"A", "InputDelay"}, a, in.argument(args[i]))
		default:
			in.noteProperty(args[i-1].text, in.argument(args[i]))
		}
	}
	if named := slices.IndexFunc(args, func(n *node) bool { return n.isText() || n.kind == assignNode }); named >= 0 {
		args = args[:named]
	}
	if !hasSignature || len(args) < 2 {
		return
	}
	path, a := in.stateMatrix(args[0])
	if path == "" {
		return
	}
	if (name == "lqr" || name == "dlqr" || name == "lqrd") && len(args) >= 4 && path == "A" && args[1].path() == "B" {
		in.noteWeight("Q", a, args[2])
		in.noteWeight("R", a, args[3])
	}
	timeBase := signatures[name].timeBase
	for i, extra := range args {
		role := signatures[name].extras[i]
		if role == "" {
			continue
		}
		v := in.argument(extra)
		if role == "Ts" && (v.isNull() || v.equals(scalar(-1))) { // the period is not specified
			timeBase = discrete
			continue
		}
		if in.note(claim{path, role}, a, v); role == "Ts" && !v.equals(scalar(0)) {
			timeBase = ""
		}
	}
	if timeBase == discrete || timeBase == continuous && a != nil {
		in.note(claim{path, timeBase}, a, scalar(1))
	}
}

// noteWeight records a weight of lqr(A, B, Q, R), but not of a design for another plant, such as lqr(A', B, Q, R).
func (in *interpreter) noteWeight(name string, a *value, arg *node) {
	if a != nil {
		in.note(claim{"A", name}, a, in.argument(arg))
	}
}

// stateMatrix returns the known variable that an argument is. For an expression
// such as A - B*K it returns the A in it, without a value.
func (in *interpreter) stateMatrix(arg *node) (path string, a *value) {
	if path = arg.path(); path != "" {
		if a = in.lookUp(path); a == nil || !a.isNumeric() {
			return "", nil
		}
		a.exclusive = false
		return path, a
	}
	arg.walk(func(n *node) {
		if (n.kind == nameNode || n.kind == fieldStep) && n.text == "A" {
			path = "A"
		}
	})
	return path, nil
}

// noteProperty looks at sys.InputDelay = v, or at the pair 'InputDelay', v in a call.
func (in *interpreter) noteProperty(name string, v *value) {
	if property := properties[strings.ToLower(name)]; property != "" {
		in.note(claim{"A", property}, nil, v)
	}
}

// noteAssignment marks a model, and looks at what is stored in a field of an unknown, which may be one.
func (in *interpreter) noteAssignment(target, right *node, v *value) {
	if name, _ := right.call(); v.class == unknown && modelMakers[name] {
		v.isModel = true
	}
	right.walk(in.noteExponential)
	head, steps := target.split()
	owner := in.workspace.fields[head.text].value
	for _, step := range steps {
		switch {
		case owner == nil || step.kind != fieldStep:
		case owner.class != unknown:
			owner = owner.fields[step.text].value
		case owner.isModel || len(step.text) > 1: // an e or E elsewhere is more likely an error or an energy
			in.noteProperty(step.text, v)
		}
	}
}

// noteExponential takes the exponential of a model, as in exp(-0.3*s), for a delay.
func (in *interpreter) noteExponential(n *node) {
	if name, args := n.call(); name == "exp" && len(args) == 1 {
		args[0].walk(func(part *node) {
			if v := in.lookUp(part.path()); v != nil && v.isModel {
				in.noteInternalDelay()
			}
		})
	}
}

func (in *interpreter) noteInternalDelay() {
	in.note(claim{"A", "InternalDelay"}, nil, in.unknown(errors.New("makes a model with delays")))
}

// lookUp returns the value of a name such as "sys.A", or nil.
func (in *interpreter) lookUp(path string) *value {
	v := in.workspace
	for name := range strings.SplitSeq(path, ".") {
		if v.class != record {
			return nil
		}
		if v = v.fields[name].value; v == nil {
			return nil
		}
	}
	return v
}

// implied returns the variables that the claims add, or make unknown.
func (in *interpreter) implied() map[string]*value {
	implied := map[string]*value{}
	for _, c := range slices.SortedFunc(maps.Keys(in.claims), func(c, d claim) int {
		return strings.Compare(c.stateMatrix+" "+c.name, d.stateMatrix+" "+d.name)
	}) {
		e, now := in.claims[c], in.lookUp(c.stateMatrix)
		scope := c.stateMatrix[:strings.LastIndexByte(c.stateMatrix, '.')+1]
		isOwn := now != nil && now == e.stateMatrix && (c.stateMatrix == scope+"A" || in.lookUp(scope+"A") == nil)
		name, existing := scope+c.name, in.lookUp(scope+c.name)
		period := in.lookUp(scope + "Ts")
		if period == nil {
			period = in.lookUp(scope + "dt")
		}
		if c.name == discrete && !isOwn {
			name = scope + "Ts"
		}
		switch {
		case c.name == continuous:
			if isOwn && existing == nil {
				implied[name] = e.v
			}
		case (c.name == "Q" || c.name == "R") && existing != nil: // a script may try others beside the weight that it names
		case !isOwn && period != nil && name == scope+"Ts":
		case existing != nil && (existing.class == unknown || existing.equals(e.v)):
		case existing == nil && implied[name] == nil && (isOwn || strings.HasSuffix(name, "Delay") && c.name != "InputDelay"): // the other delays are only refused
			implied[name] = e.v
		default:
			implied[name] = &value{class: unknown, why: e.doubt}
		}
	}
	return implied
}

// timeName matches the variables that may be taken to say that a plant is sampled.
var timeName = lazy.Regexp(`(?i)(^|\.)(d_?t|t_?s|t_?sam\w*|time_?step|\w*(sampl|discrete)\w*)$`)

// settleTimeBase keeps an implied continuous = 1 only where another variable may
// contradict it. A dt that no other state matrix could own is the step of a
// simulation, and is left out instead.
func (in *interpreter) settleTimeBase(all []entry) []entry {
	var times, flags []string
	for _, e := range all {
		if timeName().MatchString(e.name) {
			times = append(times, e.name)
		} else if strings.HasSuffix("."+e.name, "."+continuous) && in.lookUp(e.name) == nil {
			flags = append(flags, e.name)
		}
	}
	a := in.lookUp("A")
	mayBeSampled := func(e entry) bool {
		return e.isNumeric() && e.rows == a.rows && e.cols == a.cols && !slices.Contains([]string{"A", "B", "C", "D", "Q", "R", "dt", continuous}, e.name)
	}
	switch {
	case times == nil:
	case slices.Equal(times, []string{"dt"}) && slices.Equal(flags, []string{continuous}) && a != nil && !slices.ContainsFunc(all, mayBeSampled):
		flags = append(flags, "dt")
	default:
		return all
	}
	slices.Sort(flags)
	return slices.DeleteFunc(all, func(e entry) bool {
		_, isLeftOut := slices.BinarySearch(flags, e.name)
		return isLeftOut
	})
}
