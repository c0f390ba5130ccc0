package plants

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
	"github.com/sparselqr/sparselqr/lqr"
)

// Names are what a plant's parts are called. A list is nil, or has a different name for
// each part. Those that were read hold no control characters. They are no part of the problem.
type Names struct {
	States  []string `json:"state_names,omitempty"`
	Inputs  []string `json:"input_names,omitempty"`
	Outputs []string `json:"output_names,omitempty"` // only with output feedback
	// Agents may have any length if the plant has no blocks of its own.
	Agents []string `json:"agent_names,omitempty"`

	builtin bool // all are those of a built-in plant
}

// Columns returns the names for the columns of p's gains: of its states, or its outputs.
func (n Names) Columns(p *lqr.Problem) []string {
	if p.C != nil {
		return n.Outputs
	}
	return n.States
}

var statesInMessage = lazy.Regexp(` in states? \d+(, \d+)*`)

// Explain returns err with the states' names, if it wraps [lqr.ErrNoSolution] and
// lists the states of a mode. Any other error is returned as it is.
func (n Names) Explain(err error) error {
	if n.States == nil || !errors.Is(err, lqr.ErrNoSolution) {
		return err
	}
	return explained{err, statesInMessage().ReplaceAllStringFunc(err.Error(), func(list string) string {
		return wholeNumber().ReplaceAllStringFunc(list, func(number string) string {
			if i, _ := strconv.Atoi(number); 1 <= i && i <= len(n.States) {
				return fmt.Sprintf("%d (%s)", i, n.States[i-1])
			}
			return number
		})
	})}
}

var wholeNumber = lazy.Regexp(`\d+`)

type explained struct {
	cause   error
	message string
}

func (e explained) Error() string { return e.message }
func (e explained) Unwrap() error { return e.cause }

// or fills in the lists that n lacks from those of a built-in plant.
func (n Names) or(builtin Names, opts Options) Names {
	n.builtin = builtin.States != nil && n.entries() == nil
	for _, list := range nameLists {
		if own := list.of(&n); *own == nil && !slices.Contains(opts.Ignore, list.role()) {
			*own = *list.of(&builtin)
		}
	}
	return n
}

func (n Names) entries() (entries []vars.Entry) {
	for _, list := range nameLists {
		if names := *list.of(&n); len(names) > 0 {
			entries = append(entries, vars.Texts(list.role(), names))
		}
	}
	return entries
}

// nameList is one of the lists of [Names].
type nameList struct {
	unit   string // what it names
	letter string // with its number, the name of a part that has none
	of     func(*Names) *[]string
}

var (
	stateNames  = nameList{"state", "x", func(n *Names) *[]string { return &n.States }}
	inputNames  = nameList{"input", "u", func(n *Names) *[]string { return &n.Inputs }}
	outputNames = nameList{"output", "y", func(n *Names) *[]string { return &n.Outputs }}
	agentNames  = nameList{"agent", "agent ", func(n *Names) *[]string { return &n.Agents }}
	nameLists   = []nameList{stateNames, inputNames, outputNames, agentNames}
)

func (list nameList) role() string { return list.unit + "_names" }

// isCalled reports whether a variable's name is state_names, StateName, state_labels or the like.
func (list nameList) isCalled(name string) bool {
	rest, ok := strings.CutPrefix(strings.ToLower(name), list.unit)
	return ok && slices.Contains([]string{"names", "name", "labels"}, plain(rest))
}

func holdsNames(variable string) bool {
	return slices.ContainsFunc(nameLists, func(list nameList) bool { return list.isCalled(variable) })
}

// names returns the names that fit p, and warns of those that do not.
func (l *lookup) names(p *lqr.Problem) Names {
	m, columns := p.Dims()
	a, b := l.labels("A"), l.labels("B")
	names := Names{
		States: l.namesFor(stateNames, p.States(), a.Columns, a.Rows, b.Rows),
		Inputs: l.namesFor(inputNames, m, b.Columns),
		Agents: l.namesFor(agentNames, max(len(p.InputBlocks), len(p.StateBlocks))),
	}
	if p.C != nil {
		names.Outputs = l.namesFor(outputNames, columns, l.labels("C").Rows)
	}
	l.warnOfOrder(names)
	return names
}

// labels returns those of the table that has a role.
func (l *lookup) labels(role string) vars.Labels {
	if v := l.taken[role]; v != nil {
		return v.Labels
	}
	return vars.Labels{}
}

// namesFor returns count names, or any number if count is zero. They come from a
// variable or, if there is none, from the first of a table's labels that can serve.
func (l *lookup) namesFor(list nameList, count int, labels ...[]string) []string {
	if l.isIgnored(list.role()) { // under any of its spellings, and as labels
		return nil
	}
	v, found := l.namesVariable(list)
	if !found {
		for _, texts := range labels {
			if names, err := list.tidy(texts, count); err == nil && names != nil && !isAutomatic(names) {
				return names
			}
		}
		return nil
	}
	texts, err := textsOf(v)
	if err == nil {
		texts, err = list.tidy(texts, count)
	}
	if err != nil {
		l.warn("%s was not used, since it %v; correct it, or pass Options.Ignore %s", v.Name, err, list.role())
	}
	if texts != nil {
		l.used = append(l.used, Use{Name: list.role(), From: v.Name})
	}
	return texts
}

// namesVariable returns the variable that Options.Vars chose, or else the one beside A,
// or else the one at the top level.
func (l *lookup) namesVariable(list nameList) (vars.Var, bool) {
	if choice, isChosen := l.chosen[list.role()]; isChosen {
		if all := named(l.all, choice); len(all) > 0 {
			return all[0], true
		}
		return vars.Var{Name: literalName(list.role(), choice), Texts: func() []string { return strings.Split(choice, ",") }}, true
	}
	for _, scope := range []string{l.scope, ""} {
		for _, v := range l.kept {
			if list.isCalled(leaf(v.Name)) && parent(v.Name) == scope {
				return v, true
			}
		}
	}
	return vars.Var{}, false
}

// textsOf returns a list of texts, one text, or a list of numbers such as those of buses.
func textsOf(v vars.Var) (texts []string, err error) {
	if v.Texts != nil {
		if texts = v.Texts(); texts != nil {
			return texts, nil
		}
	}
	value, err := v.Load()
	if r, c := dims(value); err != nil || min(r, c) > 1 || len(value.Data) > vars.MaxTexts {
		return nil, errors.New("is not a list of texts that can be read (in MATLAB, save cellstr(names); in NumPy, array(names, dtype=str))")
	}
	if value.IsText {
		return []string{value.Text}, nil
	}
	for _, x := range value.Data {
		texts = append(texts, strconv.FormatFloat(x, 'f', -1, 64))
	}
	return texts, nil
}

// listHeading matches what stands above a column of names, such as pandas' "0".
var listHeading = lazy.Regexp(`^(0|var1|(state|input|output|agent)?(s|names?|labels?)?)$`)

// tidy returns the texts as valid names, or why they cannot be count names. It returns nil if
// all are empty, as MATLAB's are by default. The error completes "it".
func (list nameList) tidy(texts []string, count int) ([]string, error) {
	names := make([]string, len(texts))
	for i, text := range texts {
		names[i] = printable(text)
	}
	if !slices.ContainsFunc(names, func(name string) bool { return name != "" }) {
		return nil, nil
	}
	if count > 0 && len(names) == count+1 && listHeading().MatchString(plain(names[0])) && names[1] != "1" {
		names = names[1:]
	}
	if count > 0 && len(names) != count {
		return nil, fmt.Errorf("has %d names where the plant has %d %ss", len(names), count, list.unit)
	}
	seen := make(map[string]bool, len(names))
	for i := range names {
		if names[i] == "" {
			names[i] = list.letter + strconv.Itoa(i+1)
		}
		if len(names[i]) > vars.MaxName {
			return nil, fmt.Errorf("has a name of over %d bytes", vars.MaxName)
		}
		if seen[names[i]] {
			return nil, fmt.Errorf("has the name %q twice", names[i])
		}
		seen[names[i]] = true
	}
	return names, nil
}

// printable returns a name without surrounding spaces, with one spelling for each accented letter, and
// without characters that would control a terminal or reverse the text after them.
func printable(name string) string {
	return norm.NFC.String(strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r), r == 0:
			return ' '
		case unicode.IsGraphic(r), unicode.Is(unicode.Join_Control, r):
			return r
		}
		return unicode.ReplacementChar
	}, name)))
}

// automaticLabel matches the headings that programs make up, less their numbers.
var automaticLabel = lazy.Regexp(`^(var|v|col|column|row|unnamed:|state|input|output|[abckrwxuy])$`)

// isAutomatic reports whether labels only count, as in Var1, Var2 or x0, x1.
func isAutomatic(labels []string) bool {
	const digits = "0123456789"
	stem := strings.TrimRight(labels[0], digits)
	first, err := strconv.Atoi(labels[0][len(stem):])
	for i, label := range labels {
		if label != stem+strconv.Itoa(first+i) {
			return false
		}
	}
	return err == nil && first <= 1 && automaticLabel().MatchString(plain(stem))
}

// warnOfOrder warns of a table of the plant whose labels are its names in another order.
func (l *lookup) warnOfOrder(names Names) {
	for _, role := range []string{"A", "B", "B1", "C", "Q", "R", "Sx"} {
		if labels := l.labels(role); isShuffled(labels, names.States) || isShuffled(labels, names.Inputs) {
			l.warn("the labels of %s are the plant's names in another order, but a plant's matrices are taken by position; give them all the same order", role)
		}
	}
}

func isShuffled(labels vars.Labels, names []string) bool {
	return slices.ContainsFunc([][]string{labels.Rows, labels.Columns}, func(side []string) bool {
		if len(side) != len(names) {
			return false
		}
		order := positions(names, side, spelling(names))
		return !slices.Contains(order, -1) && !slices.IsSorted(order)
	})
}
