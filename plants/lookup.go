package plants

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// roles are the names that mean something in a plant file.
var roles = []string{"A", "B", "Q", "R", "Sx", "B1", "blocks", "input_blocks", "state_blocks", "dt", "Ts", "E", "N", "C", "output_blocks",
	"state_names", "input_names", "output_names", "agent_names"}

// lookup finds the variable that plays each role, and keeps the record of it.
type lookup struct {
	all            []vars.Var
	chosen         map[string]string // Options.Vars by role
	ignore         []string
	outputFeedback bool
	scope          string // "sys." if A is a field of sys
	a              *found
	disturbance    *mat.Dense // B1, if it gave Sx
	used           []Use
	labels         map[string]vars.Labels // of the tables that were used, by role
	warnings       []string

	otherPlants map[string]bool // by scope; nil until it is needed
}

// found is a loaded variable in a role.
type found struct {
	vars.Value
	Use
	hasLists bool // as in vars.Var
}

func newLookup(all []vars.Var, opts Options) (*lookup, error) {
	l := &lookup{all: all, chosen: map[string]string{}, labels: map[string]vars.Labels{}, ignore: opts.Ignore, outputFeedback: opts.OutputFeedback}
	for _, key := range slices.Sorted(maps.Keys(opts.Vars)) {
		role := strings.TrimSpace(key)
		if strings.EqualFold(role, "B2") || strings.EqualFold(role, "C2") {
			role = role[:1]
		}
		i := slices.IndexFunc(roles, func(r string) bool { return strings.EqualFold(r, role) })
		if i < 0 {
			return nil, fmt.Errorf("Options.Vars %s=%s: the name before = must be one of %s", key, opts.Vars[key], strings.Join(roles, ", "))
		}
		if l.isChosen(roles[i]) {
			return nil, fmt.Errorf("Options.Vars gives %s twice; keep one", roles[i])
		}
		l.chosen[roles[i]] = strings.TrimSpace(opts.Vars[key])
	}
	return l, nil
}

func (l *lookup) isChosen(role string) bool {
	_, ok := l.chosen[role]
	return ok
}

func (l *lookup) isIgnored(name string) bool {
	return slices.ContainsFunc(l.ignore, func(s string) bool {
		return strings.EqualFold(s, name) || strings.EqualFold(s, leaf(name))
	})
}

func (l *lookup) isUsed(name string) bool {
	return slices.ContainsFunc(l.used, func(u Use) bool { return u.From == name })
}

// leaf returns the last part of a name such as "sys.A".
func leaf(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

// parent returns the rest, "sys.", which is empty at the top level.
func parent(name string) string { return strings.TrimSuffix(name, leaf(name)) }

// named returns the variables spelled exactly like name or, failing that, like
// it in another letter case.
func named(all []vars.Var, name string, part func(string) string) []vars.Var {
	var exact, folded []vars.Var
	for _, v := range all {
		if s := part(v.Name); s == name {
			exact = append(exact, v)
		} else if strings.EqualFold(s, name) {
			folded = append(folded, v)
		}
	}
	if exact != nil {
		return exact
	}
	return folded
}

func whole(name string) string { return name }

// anywhere returns the variables of that full name or else the fields of it.
func anywhere(all []vars.Var, name string) []vars.Var {
	if list := named(all, name, whole); len(list) > 0 {
		return list
	}
	return named(all, name, leaf)
}

// candidates returns the variables that are called name and not ignored: those
// beside A, or else those at the top level. A itself may be in any struct.
func (l *lookup) candidates(name string) []vars.Var {
	keep := func(list []vars.Var) []vars.Var {
		return slices.DeleteFunc(list, func(v vars.Var) bool { return l.isIgnored(v.Name) })
	}
	list := keep(named(l.all, l.scope+name, whole))
	if len(list) == 0 && l.scope != "" {
		list = keep(named(l.all, name, whole))
	}
	if len(list) == 0 && name == "A" {
		list = keep(named(l.all, name, leaf))
	}
	return list
}

// find loads the variable for a role, under the given name unless Options.Vars chose
// another. It returns nil if there is none or, as MATLAB says so, it is empty.
func (l *lookup) find(role, name string) (*found, error) {
	choice, isChosen := l.chosen[role]
	list := l.candidates(name)
	if isChosen {
		if list = anywhere(l.all, choice); len(list) == 0 {
			v, ok := literal(choice)
			if !ok {
				return nil, missing(l.all, fmt.Sprintf("variable %q for Options.Vars %s", choice, role), "name one of these, or give a number")
			}
			list = []vars.Var{vars.Known(literalName(role, choice), v, nil)}
		}
	}
	if len(list) == 0 {
		return nil, nil
	}
	if len(list) > 1 {
		if list[0].Name == list[1].Name {
			return nil, fmt.Errorf("%s is given twice; keep one", list[0].Name)
		}
		return nil, fmt.Errorf("%s could be any of %s; choose with Options.Vars %s=%s", role, listNames(list), role, list[0].Name)
	}
	f := &found{Use: Use{Name: role, From: list[0].Name}, hasLists: list[0].HasLists}
	var err error
	if f.Value, err = list[0].Load(); err != nil {
		return nil, fmt.Errorf("%s %w", f.Use, err)
	}
	if !f.IsText && len(f.Data) == 0 {
		return nil, nil
	}
	return f, nil
}

// take is find for a variable that goes into the problem.
func (l *lookup) take(role string) (*found, error) {
	f, err := l.find(role, role)
	if f != nil {
		l.use(f)
	}
	return f, err
}

func (l *lookup) use(f *found) {
	l.used = append(l.used, f.Use)
	if f.Rows != nil || f.Columns != nil {
		l.labels[f.Name] = f.Labels
	}
}

// takeEither is take for B or C, which a plant for H₂ design calls B2 and C2.
func (l *lookup) takeEither(role, what string) (*found, error) {
	f, err := l.find(role, role)
	if err != nil {
		return nil, err
	}
	if !l.isChosen(role) {
		second, err := l.find(role, role+"2")
		switch {
		case err != nil:
			return nil, err
		case f == nil:
			f = second
		case second != nil && !slices.Equal(f.Data, second.Data):
			return nil, fmt.Errorf("%s and %s differ, and either could be %s; choose with Options.Vars %s=%[1]s or Options.Vars %[4]s=%[2]s", f.From, second.From, what, role)
		}
	}
	if f != nil {
		l.use(f)
	}
	return f, nil
}

// literalName is what a report calls a value that was given in place of a name.
func literalName(role, value string) string { return "--var " + role + "=" + value }

// literal reads a value given in place of a name: 1, 1,2,3, [[1,0],[0,1]], 2x3.
func literal(s string) (vars.Value, bool) {
	if _, ok := parseBlockSize(s); ok {
		return vars.Text("", s).Value, true
	}
	if x, err := strconv.ParseFloat(s, 64); err == nil {
		return vars.Scalar("", x).Value, true
	}
	if !strings.HasPrefix(s, "[") {
		s = "[" + s + "]"
	}
	records, err := jsonfile.Read([]byte(s), 1)
	if err != nil || len(records) != 1 || len(records[0]) != 1 {
		return vars.Value{}, false
	}
	v, err := records[0][0].Load()
	return v, err == nil && len(v.Data) > 0
}

// missing explains that something is not among the variables.
func missing(all []vars.Var, what, remedy string) error {
	if i := slices.IndexFunc(all, func(v vars.Var) bool { return v.Object }); i >= 0 {
		_, err := all[i].Load()
		return fmt.Errorf("there is no %s among %s, and %s %w; or %s", what, listNames(all), all[i].Name, err, remedy)
	}
	if len(all) == 0 {
		return errors.New("there is no " + what + ", nor any other variable; save the matrices again")
	}
	return fmt.Errorf("there is no %s among %s; %s", what, listNames(all), remedy)
}

func listNames(all []vars.Var) string {
	names := make([]string, len(all))
	for i, v := range all {
		names[i] = v.Name
	}
	return brief(names)
}

// brief joins names, leaving out the tail of a list that would pass two lines.
func brief(names []string) string {
	const mostNames, mostBytes = 20, 160
	size := 0
	for i, name := range names {
		if size += len(name) + len(", "); i == mostNames || i > 0 && size > mostBytes {
			return fmt.Sprintf("%s and %d more", strings.Join(names[:i], ", "), len(names)-i)
		}
	}
	return strings.Join(names, ", ")
}
