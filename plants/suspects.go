package plants

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// suspect is a variable outside the problem that may belong in it.
type suspect struct {
	vars.Value
	name   string
	err    error // from loading it
	chosen bool  // Options.Vars gives it the role
	near   bool  // it stands beside A or at the top level
}

// suspects returns what Options.Vars chose for any of the roles or, failing that, the
// variables of this plant that are neither used nor ignored and whose own name,
// without those of its structs, matches.
func (l *lookup) suspects(matches func(name string) bool, roles ...string) ([]suspect, error) {
	var list []suspect
	if slices.ContainsFunc(roles, l.isChosen) {
		for _, role := range roles {
			if !l.isChosen(role) {
				continue
			}
			f, err := l.find(role, role)
			if err != nil {
				return nil, err
			}
			if f != nil {
				list = append(list, suspect{Value: f.Value, name: f.From, chosen: true, near: true})
			}
		}
		return list, nil
	}
	for _, v := range l.all {
		if !matches(leaf(v.Name)) || l.isIgnored(v.Name) || l.isUsed(v.Name) || l.isOfAnotherPlant(v.Name) {
			continue
		}
		if s := l.load(v); s.err != nil || s.IsText || len(s.Data) > 0 {
			list = append(list, s)
		}
	}
	return list, nil
}

// load makes a suspect of a variable. Text that spells a number is that number.
func (l *lookup) load(v vars.Var) suspect {
	s := suspect{name: v.Name, near: parent(v.Name) == "" || parent(v.Name) == l.scope}
	s.Value, s.err = v.Load()
	if x, ok := s.number(); ok && s.IsText {
		s.Value = vars.Scalar("", x).Value
	}
	return s
}

// isOfAnotherPlant reports whether a variable lies in a struct with a different
// A of its own.
func (l *lookup) isOfAnotherPlant(name string) bool {
	if l.otherPlants == nil {
		l.otherPlants = map[string]bool{}
		hasB := map[string]bool{}
		for _, v := range l.all {
			hasB[parent(v.Name)] = hasB[parent(v.Name)] || leaf(v.Name) == "B"
		}
		for _, v := range l.all {
			if scope := parent(v.Name); strings.EqualFold(leaf(v.Name), "A") && !strings.HasPrefix(l.scope, scope) {
				a, err := v.Load()
				r, c := dims(a)
				isPlant := err != nil || r == c && (r > 1 || leaf(v.Name) == "A" && hasB[scope]) // a lone number is a parameter
				l.otherPlants[scope] = isPlant && !slices.Equal(a.Data, l.a.Data)
			}
		}
	}
	for scope := parent(name); scope != ""; scope = parent(strings.TrimSuffix(scope, ".")) {
		if l.otherPlants[scope] {
			return true
		}
	}
	return false
}

// has reports whether the plant has a variable of one of the names beside A.
func (l *lookup) has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return len(l.candidates(name)) > 0 })
}

// plain returns a name in lower case and without separators, so that T_s, Ts
// and ts are one.
func plain(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == ' ' {
			return -1
		}
		return r
	}, strings.ToLower(name))
}

// spelledAs returns a test for the names whose plain form is in a list.
func spelledAs(lists ...[]string) func(name string) bool {
	names := slices.Concat(lists...)
	return func(name string) bool { return slices.Contains(names, plain(name)) }
}

// is reports whether s has one of the plain names.
func (s *suspect) is(names ...string) bool { return slices.Contains(names, plain(leaf(s.name))) }

// number returns the value of s if that is one number.
func (s *suspect) number() (float64, bool) {
	v := s.Value
	if s.err != nil || toMatrix(&v, true) != nil || len(v.Data) != 1 {
		return 0, false
	}
	return v.Data[0], true
}

// hasSize reports whether s is an array of that size; a flat list is one row.
func (s *suspect) hasSize(rows, cols int) bool {
	r, c := dims(s.Value)
	return (s.err == nil || s.Shape != nil) && !s.IsText && len(s.Shape) <= 2 && r == rows && c == cols
}

// isUnreadable reports whether not even the size of s is known.
func (s *suspect) isUnreadable() bool { return s.err != nil && s.Shape == nil }

// check requires s to be a matrix of numbers.
func (s *suspect) check() error {
	err := s.err
	if err == nil {
		err = toMatrix(&s.Value, true)
	}
	if err != nil {
		return s.refuse("%w", err)
	}
	return nil
}

// refuse completes a sentence that starts with the name and gives the remedy if
// s is what it seems. It adds the remedy if s is not.
func (s *suspect) refuse(format string, args ...any) error {
	cause := fmt.Errorf(format, args...)
	if s.chosen {
		return fmt.Errorf("%s %w", s.name, cause)
	}
	return fmt.Errorf("%s %w; or, if it is something else, pass Options.Ignore %s", s.name, cause, quoted(leaf(s.name)))
}

// ask refuses s until the user says whether it has the role. The words complete a
// sentence that starts with its name.
func (s *suspect) ask(role, words string) error {
	return s.refuse("%s; if it is one, pass Options.Vars %s", words, quoted(role+"="+s.name))
}

// adopt gives s a role in the problem, for which it must be finite.
func (l *lookup) adopt(s *suspect, role string) error {
	if err := toMatrix(&s.Value, false); err != nil {
		return s.refuse("%w", err)
	}
	l.used = append(l.used, Use{Name: role, From: s.name})
	return nil
}

// doubt warns that s was left out, though it may be what the role is for.
func (l *lookup) doubt(s suspect, role, what string) {
	l.warn("%s was not used, but may be %s; if so, pass Options.Vars %s, and if not, Options.Ignore %s", s.name, what, quoted(role+"="+s.name), quoted(leaf(s.name)))
}

func (l *lookup) warn(format string, args ...any) {
	l.warnings = append(l.warnings, fmt.Sprintf(format, args...))
}

// quoted makes one word of an argument, for a shell.
func quoted(arg string) string {
	if strings.Contains(arg, " ") {
		return `"` + arg + `"`
	}
	return arg
}

func isZero(data []float64) bool {
	return !slices.ContainsFunc(data, func(x float64) bool { return x != 0 })
}
