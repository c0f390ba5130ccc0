package plants

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/jsonfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// choosable are the keys of Options.Vars, and synonyms their other spellings.
var (
	choosable = []string{"A", "B", "Q", "R", "Sx", "B1", "blocks", "input_blocks", "state_blocks", "dt", "E", "N", "C", "output_blocks", "D", "Qi", "InputDelay",
		"state_names", "input_names", "output_names", "agent_names", listAxis}
	synonyms = map[string]string{"b2": "B", "c2": "C", "ts": "dt"}
)

// lookup holds a file's variables while they are assigned to [roles], and the problem so far.
type lookup struct {
	all    []vars.Var
	kept   []vars.Var // those that Options.Ignore leaves
	byName map[string]vars.Var
	opts   Options
	chosen map[string]string // Options.Vars by role
	scope  string            // "sys." if A is a field of sys
	others map[string]bool   // what isOther has found, by name

	member *member // nil unless the plant is one of several in the same arrays

	problem    *lqr.Problem
	sizes      map[string]int       // n, m and p, once they are known
	taken      map[string]*variable // by role
	inputDelay []float64            // in seconds
	used       []Use
	warnings   []string
}

func newLookup(all []vars.Var, opts Options) (*lookup, error) {
	l := &lookup{all: all, byName: map[string]vars.Var{}, opts: opts, chosen: map[string]string{}, others: map[string]bool{},
		problem: new(lqr.Problem), sizes: map[string]int{"1": 1}, taken: map[string]*variable{}}
	for _, v := range all {
		if l.byName[v.Name] = v; !l.isIgnored(v.Name) {
			l.kept = append(l.kept, v)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(opts.Vars)) {
		role, choice := strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(opts.Vars[key])
		i := slices.IndexFunc(choosable, func(r string) bool { return strings.EqualFold(r, role) || r == synonyms[role] })
		if i < 0 {
			return nil, fmt.Errorf("Options.Vars %s=%s: the name before = must be one of %s", key, choice, strings.Join(choosable, ", "))
		}
		if l.isChosen(choosable[i]) && l.chosen[choosable[i]] != choice {
			return nil, fmt.Errorf("Options.Vars gives %s twice; keep one", choosable[i])
		}
		l.chosen[choosable[i]] = choice
	}
	return l, nil
}

func (l *lookup) isChosen(role string) bool {
	_, ok := l.chosen[role]
	return ok
}

func (l *lookup) isIgnored(name string) bool {
	return slices.ContainsFunc(l.opts.Ignore, func(s string) bool {
		return strings.EqualFold(s, name) || strings.EqualFold(s, leaf(name))
	})
}

func (l *lookup) isUsed(name string) bool {
	return slices.ContainsFunc(l.used, func(u Use) bool { return u.From == name })
}

func (l *lookup) warn(format string, args ...any) {
	l.warnings = append(l.warnings, fmt.Sprintf(format, args...))
}

// named returns the variables of that full name or else the fields of it: spelled
// exactly so or, failing that, in another letter case.
func named(all []vars.Var, name string) []vars.Var {
	var matches [4][]vars.Var
	for _, v := range all {
		kind := slices.Index([]bool{v.Name == name, strings.EqualFold(v.Name, name), leaf(v.Name) == name, strings.EqualFold(leaf(v.Name), name)}, true)
		if kind >= 0 {
			matches[kind] = append(matches[kind], v)
		}
	}
	return firstFilled(matches[:])
}

// firstFilled returns the first list that is not empty, or nil.
func firstFilled[T any](lists [][]T) []T {
	if i := slices.IndexFunc(lists, func(list []T) bool { return len(list) > 0 }); i >= 0 {
		return lists[i]
	}
	return nil
}

// choice returns the variable or value that Options.Vars gives for a role, or else
// the only variable of the role's own name.
func (l *lookup) choice(r *role) (*variable, error) {
	choice, isChosen := l.chosen[r.name]
	list := named(l.all, choice)
	if !isChosen {
		list = named(l.kept, r.name)
	}
	if list == nil && r.name == "A" {
		if err := l.listInElements(); err != nil {
			return nil, err
		}
	}
	switch value, isValue := literal(choice); {
	case list == nil && !isChosen:
		return nil, l.lacking(r)
	case list == nil && !isValue:
		return nil, missing(l.all, fmt.Sprintf("variable %q for Options.Vars %s", choice, r.name), "name one of these, or give a number")
	case list == nil:
		list = []vars.Var{vars.Known(literalName(r.name, choice), value, nil)}
	case len(list) > 1 && list[0].Name == list[1].Name:
		return nil, givenTwice(list[0].Name)
	case len(list) > 1:
		return nil, fmt.Errorf("%s could be more than one variable, of %s; %s", r.name, listNames(list), l.howToChoose(r, list[0].Name+" or "+r.name+"="+list[1].Name))
	}
	v := loaded(list[0])
	v.role, v.place, v.certain = r, chosen, true
	return v, nil
}

func givenTwice(name string) error { return fmt.Errorf("%s is given twice; keep one", name) }

// isLiteral reports whether v is a value from Options.Vars, and not from the file.
func (l *lookup) isLiteral(v *variable) bool { return !l.has(v.name) }

// literalName is what a report calls a value that was given in place of a name.
func literalName(role, value string) string { return "--var " + role + "=" + value }

// literal reads a value given in place of a name: 1, 1,2,3, [[1,0],[0,1]], 2x3.
func literal(s string) (vars.Value, bool) {
	_, isBlockSize := parseBlockSize(s)
	if _, err := strconv.ParseFloat(s, 64); err == nil || isBlockSize {
		return vars.Text("", s).Value, true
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

// quoted makes one word of an argument, for a shell.
func quoted(arg string) string {
	if strings.Contains(arg, " ") {
		return `"` + arg + `"`
	}
	return arg
}
