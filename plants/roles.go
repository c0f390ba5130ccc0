package plants

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/parts"
)

// role is a part of the problem that a variable of a file can supply.
type role struct {
	name, meaning string
	size          string // in n states, m inputs, p outputs, k disturbances and i integrals; "" if it is no matrix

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
	isRequired  bool

	decode      func(*variable)      // turns a value that is no matrix into a number, or a fault
	neutral     func(*variable) bool // has the same effect as no variable
	unsupported string               // the remedy, if the role cannot be designed for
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
	{name: "A", meaning: "the state matrix", size: "n×n", names: pattern("a")},
	{name: "B", meaning: "the control input", size: "n×m", isRequired: true, names: pattern("b2?"), owner: "A", wrongSize: refuse},
	{name: "Q", meaning: "the weight Q", size: "n×n", names: pattern("q"), wrongSize: refuse, otherStruct: warn, isCost: true,
		possible: pattern("q(xx?|c|lqr|mat|matrix|diag|weight|cost)|wx|state(weights?|cost)")},
	{name: "R", meaning: "the weight R", size: "m×m", names: pattern("r"), anchors: []string{"Q"}, wrongSize: refuse, otherStruct: warn, isCost: true,
		possible: pattern("r(uu?|c|lqr|mat|matrix|diag|weight|cost)|[qw]u|(input|control)(weights?|cost)")},
	{name: "Sx", meaning: "the covariance Sx", size: "n×n", names: pattern("sx"), wrongSize: refuse, isCost: true},
	{name: "B1", meaning: "the disturbance input", size: "n×k", names: pattern("b1"), owner: "A", wrongSize: refuse, isCost: true},
	{name: "N", meaning: "a cross weight 2x'Nu", size: "n×m", names: pattern("n|[nqsw]xu|cross(weight|term)?"), possible: pattern("s|m"), isLoose: true,
		anchors: []string{"Q", "R"}, owner: "Q", wrongSize: warn, otherStruct: refuse, isCost: true, neutral: (*variable).isZero},
	{name: "E", meaning: "the E of E ẋ = Ax + Bu", size: "n×n", names: pattern("e(mat|matrix)?|descriptor"), possible: pattern("massmatrix"), isLoose: true,
		owner: "A", wrongSize: warn, otherStruct: refuse, neutral: (*variable).isIdentity},
	{name: "C", meaning: "the measured output", size: "p×n", isRequired: true, names: pattern("c2?"), owner: "A", wrongSize: refuse},
	{name: "D", meaning: "a feedthrough Du", size: "p×m", names: pattern("d|d22"), possible: pattern("d(mat|matrix|yu)|feedthrough|j"),
		anchors: []string{"C"}, owner: "C", wrongSize: refuse, otherStruct: warn, neutral: (*variable).isZero,
		unsupported: "output feedback needs y = Cx, so subtract Du from the measurement in the controller, and save D = 0"},
	{name: "Qi", meaning: "the weight of the integrals", size: "i×i", names: pattern("q_?i"), anchors: []string{"Q"}, wrongSize: refuse, otherStruct: warn, isCost: true},
	{name: "InputDelay", meaning: "the delay of the inputs", size: "m×1", isLoose: true, names: pattern("inputdelays?"), wrongSize: refuse, otherStruct: refuse,
		neutral: (*variable).isZero},
	{name: "delay", meaning: "a delay", isLoose: true, otherStruct: read, neutral: (*variable).isZero,
		names: pattern("(in|out|input|output|io|internal|state|time|transport|actuator|control|sensor|measurement|tau|[ntuy])?" +
			"(delays?|deadtime)(matrix|time|in|out|input|output|m?s|sec|seconds|steps|samples|[uy])?"),
		possible:    pattern(".*(delay|deadtime|latency).*"),
		unsupported: "a gain that neglects a delay may be unstable, so model it by further states (in MATLAB, pade or absorbDelay) and save that plant"},
	{name: "dt", meaning: "the sample time", decode: decodePeriod, isLoose: true, otherStruct: read, names: pattern("dt|ts|tsam(p|ple|pling)?|timestep|sampl(e|ing)(time|period|interval)"),
		possible: pattern("t|h|td|deltat|δt|t?step|stepsize|period|fs|sampl(e|ing)(rate|frequency)")},
	{name: "discrete", meaning: "the time base", decode: decodeFlag, isLoose: true, otherStruct: read, names: pattern("(is)?(discrete|continuous)(time)?|is[cd]t(ime)?|sampled"),
		possible: pattern("time(base|domain)?|domain|kind|(system|model)?type")},
	{name: "blocks", meaning: "the size of the agents", names: pattern("blocks")},
	{name: "input_blocks", meaning: "the agents' inputs", names: pattern("input_blocks")},
	{name: "state_blocks", meaning: "the agents' states", names: pattern("state_blocks")},
	{name: "output_blocks", meaning: "the agents' outputs", names: pattern("output_blocks")},
}

// dims returns the size of the role, with 0 for a number that is not yet known.
func (r *role) dims(known map[string]int) (rows, cols int) {
	height, width, _ := strings.Cut(r.size, "×")
	return known[height], known[width]
}

func roleNamed(name string) *role {
	return &roles[slices.IndexFunc(roles, func(r role) bool { return r.name == name })]
}

// take gives a role to the variable that has it, if any, and warns of one that may have it.
func (l *lookup) take(name string) (*variable, error) { return l.takeAs(roleNamed(name)) }

// takeAs is take for a role that the options may have changed.
func (l *lookup) takeAs(r *role) (*variable, error) {
	unused, err := l.find(r)
	if len(unused) > 0 {
		l.warnUnused(unused[0])
	}
	switch v := l.taken[r.name]; {
	case err == nil && v != nil:
		return v, l.use(v)
	case err == nil && r.isRequired:
		return nil, l.lacking(r)
	}
	return nil, err
}

// find puts the variable that has a role into l.taken, and returns those that only may have it.
// The nearest candidate wins, and its rivals must agree with it.
func (l *lookup) find(r *role) (unused []*variable, err error) {
	list, err := l.candidates(r)
	if err != nil {
		return nil, err
	}
	hasCompanion := slices.ContainsFunc(list, func(v *variable) bool { return v.place == companion && v.certain })
	var neutral *variable // the plant's own D = 0, E = I or the like
	for _, v := range list {
		if l.conform(v); r.decode != nil && v.err == nil && !v.isEmpty() {
			r.decode(v)
		}
		found, act := l.taken[r.name], skip
		switch {
		case found != nil && !v.rivals(found), neutral != nil && (v.isLowerCase || v.place == shared):
		case v.isEmpty() || r.neutral != nil && r.neutral(v):
			if neutral == nil && v.certain && v.place < shared {
				neutral = v
			}
		case hasCompanion && v.place < companion && v.err == nil && v.fault != nil: // the Q of a smaller A, beside Qa and Aa
		default:
			act = l.decide(v)
		}
		if found == nil && v.certain && r.size != "" && (act > warn || act == warn && v.mayBeStack(l.sizes)) {
			if err := l.asList(v); err != nil {
				return nil, err
			}
		}
		switch {
		case act == skip, found != nil && (slices.Equal(found.Data, v.Data) || found.isZero() && v.isZero()):
		case act == warn, found != nil && r.isCost && v.place != found.place: // the plain Q stays, and the warning names Qd
			unused = append(unused, v)
		case v.fault != nil && (v.err != nil || r.unsupported == ""):
			return nil, v.refusal("%w", v.fault)
		case r.unsupported != "":
			return nil, v.refusal("is not zero, and was taken for %s; %s", r.meaning, r.unsupported)
		case act == refuse:
			return nil, v.refusal("is %s and may be %s; if it is, pass %s", vars.Size(v.Shape), r.meaning, v.choosing())
		case found != nil:
			return nil, conflict(found, v)
		case neutral != nil && !neutral.isEmpty() && neutral.place == besideA && v.place == topLevel:
			return nil, conflict(neutral, v)
		default:
			l.taken[r.name] = v
		}
	}
	return unused, nil
}

// rivals reports whether v has as good a claim to its role as the nearest candidate has.
func (v *variable) rivals(nearest *variable) bool {
	return v.certain && !v.isLowerCase && (v.place == nearest.place || v.place == companion || v.role.otherStruct == read)
}

// decide applies a role's row of the table to one candidate.
func (l *lookup) decide(v *variable) action {
	r := v.role
	isNumber := v.hasSize(1, 1) && r.size != "" && r.name != "InputDelay"
	isAmongWeights := r.isCost && l.has(parent(v.name)+"Q") && l.has(parent(v.name)+"R")
	fits := v.fault == nil || r.size == ""
	switch exception := l.exception(v); {
	case v.place == otherStruct && isNumber && !isAmongWeights: // a parameter, such as a resistance R or Young's modulus E
		return skip
	case exception != undecided:
		return exception
	case !fits && (!v.certain || v.place == otherStruct || v.isLowerCase && (isNumber || r.wrongSize == warn)):
		return skip
	case !fits && (v.err != nil && v.Shape == nil || v.hasSize(r.dims(l.sizes)) || errors.Is(v.fault, errNotFinite)):
		return refuse // its size is right, or may be, but its value cannot be used
	case !v.certain, !fits && v.place == companion && r.name != "B":
		return warn
	case !fits:
		return r.wrongSize
	case v.place == otherStruct:
		return r.otherStruct
	}
	return read
}

// use gives v its role in the problem.
func (l *lookup) use(v *variable) error {
	p, r := l.problem, v.role
	l.taken[r.name], l.used = v, append(l.used, Use{r.name, v.name})
	if part := parts.Named(r.name); part != nil && v.matrix != nil {
		height, width, _ := strings.Cut(r.size, "×")
		l.sizes[height], l.sizes[width] = v.matrix.Dims()
		switch {
		case r.name == "C" && !l.opts.OutputFeedback: // only its size counts
		case l.member != nil: // plants share no memory
			part.Set(parts.Of(p), mat.DenseCopyOf(v.matrix))
		default:
			part.Set(parts.Of(p), v.matrix)
		}
	}
	if rows, cols := r.dims(l.sizes); (r.isRequired || r.name == "C") && max(rows, cols) > vars.MaxStates {
		return fmt.Errorf("%s has %d rows and %d columns, above the limit of %d for each; use a smaller model", v, rows, cols, vars.MaxStates)
	}
	if n := p.States(); (r.name == "B" || r.name == "B1") && l.byName[v.name].HasLists && n > 1 && slices.Equal(v.Shape, []int{1, n}) && !mat.Equal(p.A, p.A.T()) {
		l.warn("%s is 1×%d and was taken as a column; %s; if not, write %s as a column or a flat list", v, n, byColumns, v.name)
	}
	return nil
}

// conflict explains that two variables give one role different values.
func conflict(v, w *variable) error {
	remedy := fmt.Sprintf("pass Options.Ignore %s or Options.Ignore %s", quoted(v.name), quoted(w.name))
	if slices.Contains(choosable, w.role.name) {
		remedy = fmt.Sprintf("choose with %s or %s, or %s", v.choosing(), w.choosing(), remedy)
	}
	return fmt.Errorf("%s and %s differ, and either could be %s; %s", v.name, w.name, w.role.meaning, remedy)
}

// warnUnused warns that v was left out, though it may have its role.
func (l *lookup) warnUnused(v *variable) {
	if r := v.role; v.fault != nil && r.unsupported == "" {
		l.warn("%s was not used as %s, since it %v; or, if it is something else, pass %s", v.name, r.meaning, v.fault, v.ignoring())
	} else {
		l.warn("%s was not used, but may be %s; if so, %s; if not, pass %s", v.name, r.meaning, cmp.Or(r.unsupported, "pass "+v.choosing()), v.ignoring())
	}
}
