package plants

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// role is a part of the problem that a variable of a file can supply.
type role struct {
	name, meaning string
	size          string // in n states, m inputs and p outputs; * is any number, and "" any value

	names    *regexp.Regexp // under which it is read, in lower case
	possible *regexp.Regexp // under which it only gets a warning, in [plain] form
	isLoose  bool           // names too are in plain form

	// anchors are the roles, besides A, whose struct, prefix or suffix this one may
	// share: with the C from meas.C or Cc goes the D from meas.D or Dc.
	anchors []string
	// owner is the role that this one describes. Beside a second owner in the file,
	// as E is beside A and Ad, a variable may belong to either.
	owner string

	wrongSize   action // for a variable of the plant that does not fit
	otherStruct action // for one that fits, but in an unrelated struct
	isCost      bool   // a wrong choice changes the cost, but not the dynamics

	neutral     func(*variable) bool            // has the same effect as no variable
	exception   func(*lookup, *variable) action // recognises other uses of the name
	unsupported string                          // the remedy, if the role cannot be designed for
}

// action is what becomes of a variable that has the name of a role.
type action int

const (
	undecided action = iota // from an exception: the table decides; in the table: skip
	skip                    // list it as ignored
	warn                    // the same, with a warning
	refuse                  // fail, until the user chooses or ignores it
	read                    // give it the role
)

func pattern(names string) *regexp.Regexp { return regexp.MustCompile("^(" + names + ")$") }

// roles is the table of docs/files.md. The possible names of Q and R leave out
// those of a Kalman filter's covariances, such as Qn and Rv.
var roles = []role{
	{name: "A", meaning: "the state matrix", size: "*×*", names: pattern("a")},
	{name: "B", meaning: "the control input", size: "n×*", names: pattern("b2?"), owner: "A", wrongSize: refuse, exception: inputException},
	{name: "Q", meaning: "the weight Q", size: "n×n", names: pattern("q"), wrongSize: refuse, otherStruct: warn, isCost: true, exception: weightException,
		possible: pattern("q(xx?|c|lqr|mat|matrix|diag|weight|cost)|wx|state(weights?|cost)")},
	{name: "R", meaning: "the weight R", size: "m×m", names: pattern("r"), anchors: []string{"Q"}, wrongSize: refuse, otherStruct: warn, isCost: true,
		possible: pattern("r(uu?|c|lqr|mat|matrix|diag|weight|cost)|[qw]u|(input|control)(weights?|cost)")},
	{name: "Sx", meaning: "the covariance Sx", size: "n×n", names: pattern("sx"), wrongSize: refuse, isCost: true},
	{name: "B1", meaning: "the disturbance input", size: "n×*", names: pattern("b1"), owner: "A", wrongSize: refuse, isCost: true, exception: disturbanceException},
	{name: "N", meaning: "a cross weight 2x'Nu", size: "n×m", names: pattern("n|[nqsw]xu|cross(weight|term)?"), possible: pattern("s|m"), isLoose: true,
		anchors: []string{"Q", "R"}, owner: "Q", wrongSize: warn, otherStruct: refuse, isCost: true, neutral: (*variable).isZero, exception: crossWeightException},
	{name: "E", meaning: "the E of E ẋ = Ax + Bu", size: "n×n", names: pattern("e(mat|matrix)?|descriptor"), possible: pattern("massmatrix"), isLoose: true,
		owner: "A", wrongSize: warn, otherStruct: refuse, neutral: (*variable).isIdentity, exception: descriptorException},
	{name: "C", meaning: "the measured output", size: "*×n", names: pattern("c2?"), owner: "A", wrongSize: refuse, exception: outputException},
	{name: "D", meaning: "a feedthrough Du", size: "p×m", names: pattern("d|d22"), possible: pattern("d(mat|matrix|yu)|feedthrough|j"),
		anchors: []string{"C"}, owner: "C", wrongSize: refuse, otherStruct: warn, neutral: (*variable).isZero, exception: feedthroughException,
		unsupported: "output feedback needs y = Cx, so subtract Du from the measurement in the controller, and save D = 0"},
	{name: "delay", meaning: "a delay", isLoose: true, otherStruct: read, neutral: (*variable).isZero, exception: delayException,
		names: pattern("(in|out|input|output|io|internal|state|time|transport|actuator|control|sensor|measurement|tau|[ntuy])?" +
			"(delays?|deadtime)(matrix|time|in|out|input|output|m?s|sec|seconds|steps|samples|[uy])?"),
		possible:    pattern(".*(delay|deadtime|latency).*"),
		unsupported: "a gain that neglects a delay may be unstable, so model it by further states (in MATLAB, pade or absorbDelay) and save that plant"},
	{name: "dt", isLoose: true, otherStruct: read, names: pattern("dt|ts|tsam(p|ple|pling)?|timestep|sampl(e|ing)(time|period|interval)"),
		possible: pattern("t|h|td|deltat|δt|t?step|stepsize|period|fs|sampl(e|ing)(rate|frequency)")},
	{name: "discrete", isLoose: true, otherStruct: read, names: pattern("(is)?(discrete|continuous)(time)?|is[cd]t(ime)?|sampled"),
		possible: pattern("time(base|domain)?|domain|kind|(system|model)?type")},
	{name: "blocks", meaning: "the size of the agents", names: pattern("blocks")},
	{name: "input_blocks", meaning: "the agents' inputs", names: pattern("input_blocks")},
	{name: "state_blocks", meaning: "the agents' states", names: pattern("state_blocks")},
	{name: "output_blocks", meaning: "the agents' outputs", names: pattern("output_blocks")},
}

func roleNamed(name string) *role {
	return &roles[slices.IndexFunc(roles, func(r role) bool { return r.name == name })]
}

// take returns the variable that has a role, or nil, and records its use. The
// nearest candidate wins. One that is as near, or a companion, must agree with it.
func (l *lookup) take(name string) (*variable, error) {
	r := roleNamed(name)
	list, err := l.candidates(r)
	if err != nil {
		return nil, err
	}
	var taken *variable
	var hasNeutral bool // the plant has its own D = 0, E = I or the like
	var hasWarned bool  // one warning for each role is enough
	for _, v := range list {
		competes := taken == nil || v.certain && !v.isLowerCase && (v.place == taken.place || v.place == companion)
		if !competes || hasNeutral && (v.isLowerCase || v.place == shared) {
			continue
		}
		v.conform(r, l.problem)
		if v.isEmpty() || r.neutral != nil && r.neutral(v) {
			hasNeutral = hasNeutral || v.certain && v.place < shared
			continue
		}
		if v.err == nil && v.fault != nil && v.place < companion && slices.ContainsFunc(list, isCompanion) {
			continue // such as the Q of a smaller A, beside Qa and Aa
		}
		act := l.decide(r, v)
		if taken != nil && r.isCost && v.place != taken.place && act != skip {
			act = warn // the plain Q stays, and the warning names Qd
		}
		switch {
		case act == skip, act == warn && hasWarned, taken != nil && slices.Equal(taken.Data, v.Data):
		case act == warn:
			l.warnUnused(r, v)
			hasWarned = true
		case v.fault != nil && (v.err != nil || r.unsupported == ""):
			return nil, v.refusal("%w", v.fault)
		case r.unsupported != "":
			return nil, v.refusal("is not zero, and was taken for %s; %s", r.meaning, r.unsupported)
		case act == refuse:
			return nil, v.refusal("is %s and may be %s; if it is, pass Options.Vars %s", vars.Size(v.Shape), r.meaning, quoted(r.name+"="+v.name))
		case taken != nil:
			return nil, fmt.Errorf("%s and %s differ, and either could be %s; choose with Options.Vars %s=%[1]s or Options.Vars %[4]s=%[2]s", taken.name, v.name, r.meaning, r.name)
		default:
			taken = v
		}
	}
	if taken != nil {
		l.use(name, taken)
	}
	return taken, nil
}

func isCompanion(v *variable) bool { return v.place == companion && v.certain }

// matrix is take for the value alone.
func (l *lookup) matrix(role string) (*mat.Dense, error) {
	v, err := l.take(role)
	if v == nil {
		return nil, err
	}
	return v.matrix, nil
}

// decide applies a role's row of the table to one candidate.
func (l *lookup) decide(r *role, v *variable) action {
	if v.place == chosen {
		return read
	}
	isNumber := v.hasSize(1, 1) && r.size != ""
	isAmongWeights := r.isCost && l.has(parent(v.name)+"Q") && l.has(parent(v.name)+"R")
	if v.place == otherStruct && isNumber && !isAmongWeights {
		return skip // a parameter, such as a resistance R or Young's modulus E
	}
	if r.exception != nil {
		if act := r.exception(l, v); act != undecided {
			return act
		}
	}
	switch fits := v.fault == nil || r.size == ""; {
	case !fits && (!v.certain || v.place == otherStruct || v.isLowerCase && (isNumber || r.wrongSize == warn)):
		return skip
	case !fits && (v.err != nil && v.Shape == nil || v.hasSize(r.dims(l.problem)) || errors.Is(v.fault, errNotFinite)):
		return refuse // its size is right, or may be, but its value cannot be used
	case !fits && v.place == companion && r.name != "B":
		return warn
	case !fits:
		return r.wrongSize
	case !v.certain:
		return warn
	case v.place == otherStruct:
		return r.otherStruct
	}
	return read
}

// warnUnused warns that v was left out, though it may have the role.
func (l *lookup) warnUnused(r *role, v *variable) {
	remedy := "pass Options.Vars " + quoted(r.name+"="+v.name)
	if r.unsupported != "" {
		remedy = r.unsupported
	} else if v.fault != nil {
		l.warn("%s was not used as %s, since it %v; or, if it is something else, pass Options.Ignore %s", v.name, r.meaning, v.fault, quoted(leaf(v.name)))
		return
	}
	l.warn("%s was not used, but may be %s; if so, %s; if not, pass Options.Ignore %s", v.name, r.meaning, remedy, quoted(leaf(v.name)))
}
