// Package mfile reads a MATLAB or Octave script that only assigns literals:
//
//	A = [0 1
//	     -2 -0.5];  % a comment
//	sys.B = [0 1]'; R = 0.1;
//	state_names = {'position', 'speed'};
//
// It evaluates nothing. A script with any expression is refused whole, since a
// later line may change what an earlier one set.
package mfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

const identifier = `[A-Za-z]\w*(?:\.[A-Za-z]\w*)*`

var (
	matrixAssignment = regexp.MustCompile(`(?m)^[ \t]*` + identifier + `[ \t]*=[ \t]*\[`)

	assignment = regexp.MustCompile(`^(` + identifier + `)[ \t]*=`)
	quotedText = regexp.MustCompile(`^(?:'(?:[^'\n]|'')*'|"(?:[^"\n\\]|"")*")`)

	// Commands that cannot change a variable, and one that cannot while there is none.
	harmless = regexp.MustCompile(`^(?:clc|close(?: +all)?|pkg +load +\w+|format(?: +\w+)*)\b`)
	clearing = regexp.MustCompile(`^clear(?:vars)?(?: +\w+)*\b`)

	// What word processors and web pages put in the place of a space or a minus.
	typography = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2212", "-", "\u2013", "-")

	words = map[string]string{"Inf": "inf", "inf": "inf", "NaN": "nan", "nan": "nan", "true": "1", "false": "0"}
)

// Is reports whether text assigns a matrix near its start, as no table does.
func Is(text []byte) bool {
	const enough = 1 << 16
	return matrixAssignment.Match(text[:min(len(text), enough)])
}

// Read returns the last value assigned to each name in UTF-8 text with LF line ends.
func Read(text []byte) ([]vars.Var, error) {
	p := parser{text: typography.Replace(string(text)), index: map[string]int{}}
	for p.skipSpace(); p.at < len(p.text); p.skipSpace() {
		if p.accept(";,\n") {
			continue
		}
		if err := p.statement(); err != nil {
			return nil, err
		}
		if p.skipSpace(); p.at < len(p.text) && !p.accept(";,\n") {
			return nil, p.expression()
		}
	}
	return p.found, nil
}

type parser struct {
	text  string
	at    int
	found []vars.Var
	index map[string]int // into found, by name
}

func (p *parser) rest() string { return p.text[p.at:] }

// accept passes over the next byte if it is in the set.
func (p *parser) accept(set string) bool {
	if p.at == len(p.text) || strings.IndexByte(set, p.text[p.at]) < 0 {
		return false
	}
	p.at++
	return true
}

// line returns the number of the line at hand, and its text without margins.
func (p *parser) line() (int, string) {
	before := p.text[:p.at]
	return 1 + strings.Count(before, "\n"), strings.TrimSpace(firstLine(p.text[strings.LastIndexByte(before, '\n')+1:]))
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}

func (p *parser) expression() error {
	number, text := p.line()
	return fmt.Errorf("has an expression or a command in line %d, %.60q, and only plain numbers and matrices are read from a script; "+
		"write the numbers out, or run it in MATLAB or Octave and then save('plant.mat', '-v7')", number, text)
}

// skipSpace passes over blanks, comments and continuations, up to the end of a
// line that counts, and reports whether there were any.
func (p *parser) skipSpace() bool {
	for start := p.at; ; {
		switch {
		case p.accept(" \t"):
		case strings.HasPrefix(p.rest(), "..."):
			p.skipLine()
		case strings.HasPrefix(p.rest(), "%"), strings.HasPrefix(p.rest(), "#"):
			p.skipComment()
		default:
			return p.at > start
		}
	}
}

func (p *parser) skipLine() {
	p.at += len(firstLine(p.rest()))
	p.accept("\n")
}

// skipComment leaves the end of the line only if there is code before the
// comment. A %{ and a %} on lines of their own enclose a block, and may nest.
func (p *parser) skipComment() {
	if before := strings.TrimRight(p.text[:p.at], " \t"); before != "" && !strings.HasSuffix(before, "\n") {
		p.at += len(firstLine(p.rest()))
		return
	}
	for depth := 0; ; {
		switch strings.TrimSpace(firstLine(p.rest())) {
		case "%{", "#{":
			depth++
		case "%}", "#}":
			depth--
		}
		if p.skipLine(); depth <= 0 || p.at == len(p.text) {
			return
		}
	}
}

func (p *parser) statement() error {
	match := assignment.FindStringSubmatch(p.rest())
	if match == nil {
		command := harmless.FindString(p.rest())
		if command == "" && len(p.found) == 0 {
			command = clearing.FindString(p.rest())
		}
		if command == "" {
			return p.expression()
		}
		p.at += len(command)
		return nil
	}
	name := match[1]
	p.at += len(match[0])
	p.skipSpace()
	v, err := p.variable(name)
	if err != nil {
		return err
	}
	i, again := p.index[name]
	switch {
	case again:
		p.found[i] = v
	case len(name) > vars.MaxName:
		return vars.ErrTooDeep
	case len(p.found) == vars.MaxVars:
		return vars.ErrTooMany
	default:
		p.index[name] = len(p.found)
		p.found = append(p.found, v)
	}
	return nil
}

func (p *parser) variable(name string) (vars.Var, error) {
	texts, ok := p.texts()
	if !ok {
		v, err := p.value(name)
		return vars.Known(name, v, nil), err
	}
	v := vars.Known(name, vars.Value{}, errors.New("is a list of texts; write a matrix as numbers in square brackets"))
	v.Texts = func() []string { return texts }
	return v, nil
}

// quoted passes over a string, if one is at hand.
func (p *parser) quoted() (text string, ok bool) {
	if text = quotedText.FindString(p.rest()); text == "" {
		return "", false
	}
	p.at += len(text)
	quote := text[:1]
	return strings.ReplaceAll(text[1:len(text)-1], quote+quote, quote), true
}

// texts passes over a list of strings, if one is at hand: {'a', 'b'}, ["a", "b"] or
// ['a'; 'b']. It leaves ['a', 'b'], which joins them and so is an expression.
func (p *parser) texts() (list []string, ok bool) {
	start, closing := p.at, "]"
	if p.accept("{") {
		closing = "}"
	} else if !p.accept("[") {
		return nil, false
	}
	for startsRow := true; len(list) <= vars.MaxTexts; {
		p.skipSpace()
		joins := closing == "]" && !startsRow && strings.HasPrefix(p.rest(), "'")
		if text, isText := p.quoted(); isText && !joins {
			list, startsRow = append(list, text), false
		} else if isText {
			break
		} else if p.accept(";\n") {
			startsRow = true
		} else if p.accept(closing) && (list != nil || closing == "}") {
			p.accept("'")
			return append([]string{}, list...), true
		} else if list == nil || !p.accept(",") {
			break
		}
	}
	p.at = start
	return nil, false
}

func (p *parser) value(name string) (vars.Value, error) {
	if text, ok := p.quoted(); ok {
		return vars.Text(name, text).Value, nil
	}
	if !strings.HasPrefix(p.rest(), "[") {
		x, err := p.number(true)
		return vars.Scalar(name, x).Value, err
	}
	v, err := p.matrix(name)
	if err == nil && p.accept("'") {
		slices.Reverse(v.Shape)
		v.Data = vars.FromFortran(v.Shape, v.Data)
	}
	return v, err
}

// matrix parses from [ to ]. Semicolons and line ends both end a row.
func (p *parser) matrix(name string) (vars.Value, error) {
	opening := p.at
	p.at++
	var data []float64
	rows, columns := 0, 0
	for separated := true; ; { // by a comma, or by the start of a row
		spaced := p.skipSpace()
		switch {
		case p.at == len(p.text):
			p.at = opening
			number, _ := p.line()
			return vars.Value{}, fmt.Errorf("has no ] for the [ of %s in line %d; is it truncated?", name, number)
		case strings.IndexByte(";\n]", p.text[p.at]) >= 0:
			if length := len(data) - rows*columns; length > 0 {
				if rows > 0 && length != columns {
					number, _ := p.line()
					return vars.Value{}, fmt.Errorf("has a row of %d in line %d, where %s has rows of %d; give every row the same number of entries, and continue a long one with three dots", length, number, name, columns)
				}
				rows, columns = rows+1, length
			}
			if p.accept("]") {
				return vars.Value{Shape: []int{rows, columns}, Data: data}, nil
			}
			p.at++
			separated = true
		case !separated && p.accept(","):
			separated = true
		case !separated && !spaced:
			return vars.Value{}, p.expression()
		case len(data) == vars.MaxEntries:
			return vars.Value{}, fmt.Errorf("has more than the limit of %d entries in %s; use a smaller model", vars.MaxEntries, name)
		default:
			x, err := p.number(separated)
			if err != nil {
				return vars.Value{}, err
			}
			data, separated = append(data, x), false
		}
	}
}

// number parses a real number. A space may follow its sign only if no number
// comes before: [1 -2] has two entries, and [1 - 2] is a difference.
func (p *parser) number(first bool) (float64, error) {
	const digits = "0123456789"
	sign := 1.0
	if strings.HasPrefix(p.rest(), "-") {
		sign = -1
	}
	if p.accept("+-") && first {
		p.skipSpace()
	}
	start := p.at
	for p.accept("InfNatrulsei") {
	}
	word, isWord := words[p.text[start:p.at]]
	if !isWord {
		p.at = start
		for !strings.HasPrefix(p.rest(), "...") && p.accept(digits+".") {
		}
		word = p.text[start:p.at]
		if end := p.at; p.accept("eEdD") {
			for p.accept("+-"); p.accept(digits); {
			}
			word += "e" + p.text[end+1:p.at]
		}
	}
	x, err := strconv.ParseFloat(word, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return 0, p.expression()
	}
	return sign * x, nil
}
