package plants

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// place says how a variable is related to the chosen plant, from the nearest.
type place int

const (
	chosen      place = iota // by Options.Vars
	besideA                  // in the struct of A
	topLevel                 // outside all structs, while A is in one
	companion                // with the prefix or suffix of A, as Bd has of Ad, or in the struct of an anchor
	shared                   // beside A or at the top level, but so is another owner, as with E beside A and Ad
	otherStruct              // in an unrelated struct
)

// candidates returns what Options.Vars chose for a role or else, nearest first, the
// variables that have a name for it and are not part of another plant.
func (l *lookup) candidates(r *role) ([]*variable, error) {
	if l.isChosen(r.name) {
		v, err := l.choice(r)
		return []*variable{v}, err
	}
	var list []*variable
	seen := map[string]bool{}
	for _, source := range l.kept {
		// A variable may keep its own role beside one that it was chosen for, as in B=B1.
		if l.isUsed(source.Name) && (r.wrongSize != refuse || leaf(source.Name) != r.name) {
			continue
		}
		at, certain, ok := l.locate(r, source.Name)
		isResult := source.IsEigenvalues && (r.name == "E" || r.name == "D") // of E = eig(A) or [V, D] = eig(A)
		if !ok || isResult || at == otherStruct && (r.otherStruct == undecided || l.isInOtherPlant(source.Name)) {
			continue
		}
		if seen[source.Name] {
			return nil, givenTwice(source.Name)
		}
		seen[source.Name] = certain
		v := loaded(source)
		v.role, v.place, v.certain = r, at, certain
		v.isLowerCase = r.size != "" && len(plain(leaf(v.name))) <= 2 && startsLower(v.name) && !startsLower(l.taken["A"].name)
		switch hasOther := l.isOther(r.owner, renamed(v.name, r.name[:1], r.owner)); {
		case hasOther && at == otherStruct:
			continue
		case hasOther: // a plain E may serve several plants, but B2 beside A2 hardly does
			v.place, v.certain = shared, certain && len(leaf(v.name)) == 1
		case at < companion && r.owner == "A" && l.isOther("A", parent(v.name)+"A"):
			v.place = shared
		}
		list = append(list, v)
	}
	slices.SortStableFunc(list, func(v, w *variable) int {
		return cmp.Or(prefer(v.certain, w.certain), cmp.Compare(v.place, w.place),
			prefer(leaf(v.name) == r.name, leaf(w.name) == r.name), prefer(!v.isLowerCase, !w.isLowerCase))
	})
	return list, nil
}

// prefer orders true before false.
func prefer(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// locate reports whether a variable has a name for a role, where it stands, and whether
// that name is certain or only possible.
func (l *lookup) locate(r *role, name string) (at place, certain, ok bool) {
	own := plain(leaf(name))
	certain = r.names.MatchString(strings.ToLower(leaf(name))) || r.isLoose && r.names.MatchString(own) ||
		r.name == "delay" && r.names.MatchString(plain(leaf(strings.TrimSuffix(parent(name), ".")))) // as in delay.input
	at = otherStruct
	for _, role := range append([]string{"A"}, r.anchors...) {
		anchor := l.taken[role]
		if anchor == nil || l.isLiteral(anchor) || parent(name) != parent(anchor.name) && parent(name) != "" {
			continue
		}
		at = companion
		prefix, suffix, _ := affixes(anchor.name, role)
		stem, hasPrefix := strings.CutPrefix(own, plain(prefix))
		stem, hasSuffix := strings.CutSuffix(stem, plain(suffix))
		if stem != own && hasPrefix && hasSuffix && r.names.MatchString(stem) && (r.size == "" || startsLower(name) == startsLower(anchor.name)) {
			// The suffix of a weight is weak evidence: Nx beside Qx is a feedforward gain.
			return companion, certain || role == "A" || role == "C", true
		}
	}
	if parent(name) == l.scope {
		at = besideA
	} else if parent(name) == "" {
		at = topLevel
	}
	return at, certain, certain || r.possible != nil && r.possible.MatchString(own)
}

// affixes splits a name around the letter of its role, which is a capital, a word
// between underscores, or the first letter: Ad, sysA, sys_a and amat all hold an A.
func affixes(name, letter string) (prefix, suffix string, ok bool) {
	name = leaf(name)
	i := strings.Index(name, letter)
	if i < 0 {
		i = strings.Index("_"+name+"_", "_"+strings.ToLower(letter)+"_")
	}
	if i < 0 && !strings.HasPrefix(name, strings.ToLower(letter)) {
		return "", "", false
	}
	return name[:max(i, 0)], name[max(i, 0)+1:], true
}

// renamed returns the name of a companion: from sys.Bd, B and A it makes sys.Ad.
func renamed(name, from, to string) string {
	prefix, suffix, ok := affixes(name, from)
	if !ok {
		return ""
	}
	if !strings.Contains(leaf(name), from) {
		to = strings.ToLower(to)
	}
	return parent(name) + prefix + to + suffix
}

// isOther reports whether the file has a matrix of that name, for the role A, C or Q, with
// another value than the plant's. A number A without a B is a parameter, such as an area.
func (l *lookup) isOther(role, name string) bool {
	own := l.taken[role]
	if own == nil || l.isLiteral(own) || name == own.name || !l.has(name) || l.isIgnored(name) {
		return false
	}
	if _, isKnown := l.others[name]; !isKnown {
		v := loaded(l.byName[name])
		n, _ := dims(v.Value)
		isPlant := v.hasSize(n, n) && (n > 1 || !startsLower(name) && l.has(renamed(name, "A", "B")))
		l.others[name] = (isPlant || role != "A" && v.isNumeric()) && !slices.Equal(v.Data, own.Data)
	}
	return l.others[name]
}

// isInOtherPlant reports whether a variable lies in a struct with a different A of its own.
func (l *lookup) isInOtherPlant(name string) bool {
	scope := parent(name)
	return !strings.HasPrefix(l.scope, scope) &&
		(l.isOther("A", scope+"A") || l.isOther("A", scope+"a") || l.isInOtherPlant(strings.TrimSuffix(scope, ".")))
}

// beside returns the unused variables that have one of the names in the struct of v, unless
// that is an unrelated one.
func (l *lookup) beside(v *variable, names *regexp.Regexp) (list []*variable) {
	if v.place == otherStruct {
		return nil
	}
	for _, source := range l.all {
		if parent(source.Name) == parent(v.name) && names.MatchString(plain(leaf(source.Name))) && !l.isUsed(source.Name) {
			list = append(list, loaded(source))
		}
	}
	return list
}

func (l *lookup) has(name string) bool {
	_, ok := l.byName[name]
	return ok
}

func startsLower(name string) bool { return leaf(name) != "" && unicode.IsLower(rune(leaf(name)[0])) }

// leaf returns the last part of a name such as "sys.A".
func leaf(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

// parent returns the rest, "sys.", which is empty at the top level.
func parent(name string) string { return strings.TrimSuffix(name, leaf(name)) }

// plain returns a name in lower case and without separators, so that T_s, Ts
// and ts are one.
func plain(name string) string { return separators.Replace(strings.ToLower(name)) }

var separators = strings.NewReplacer("_", "", "-", "", " ", "")
