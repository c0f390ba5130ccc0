// Package jsonfile reads and writes variables as JSON.
//
// The parser is not encoding/json because Python and MATLAB write Infinity and
// NaN, which that refuses, and because limits must hold while a list is read.
package jsonfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

var (
	errRagged     = errors.New("has rows of different lengths; give every row the same number of entries")
	errNotNumbers = errors.New("is not a list of numbers; write a matrix as a list of rows, such as [[0, 1], [0, 0]]")
	errNull       = errors.New(`has null among its entries, which is how MATLAB, Julia and JavaScript write both Inf and NaN; ` +
		`write a number or, for an infinite weight, "inf" (in MATLAB, jsonencode(x, 'ConvertInfAndNaN', false))`)
	errTooLarge = fmt.Errorf("has more than the limit of %d entries; use a smaller model", vars.MaxEntries)
)

// Read parses UTF-8 text into records: one for each value in a sequence such as
// JSON Lines, or for each object in a list. An object gives its members, with
// nested ones named "sys.A" and nulls left out; any other value gives one
// variable with an empty name. Messages count lines from firstLine.
func Read(text []byte, firstLine int) ([][]vars.Var, error) {
	p := parser{text: text, firstLine: firstLine}
	var records [][]vars.Var
	record := func() error {
		p.found = nil
		err := p.variable("", 0)
		if records = append(records, p.found); len(records) > vars.MaxVars {
			return fmt.Errorf("holds more than %d records; split it", vars.MaxVars)
		}
		return err
	}
	for p.peek(); p.at < len(text); p.peek() {
		var err error
		if p.startsListOfObjects() {
			err = p.sequence(']', record)
		} else {
			err = record()
		}
		if err != nil {
			return nil, err
		}
	}
	return records, nil
}

type parser struct {
	text      []byte
	at        int
	firstLine int
	found     []vars.Var
	spent     int // bytes that the variables of all records take, roughly
}

// peek skips white space and returns the next byte, or 0 at the end.
func (p *parser) peek() byte {
	for ; p.at < len(p.text); p.at++ {
		if c := p.text[p.at]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (p *parser) startsListOfObjects() bool {
	ahead := *p
	ahead.at++
	return p.peek() == '[' && ahead.peek() == '{'
}

func (p *parser) expected(what string) error {
	before, rest := p.text[:p.at], p.text[p.at:]
	line := p.firstLine + bytes.Count(before, []byte("\n"))
	column := 1 + utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:])
	if len(rest) == 0 {
		return fmt.Errorf("is not valid JSON: it ends at line %d, column %d, before %s; is it truncated?", line, column, what)
	}
	return fmt.Errorf("is not valid JSON: line %d, column %d has %.12q where %s belongs", line, column, rest, what)
}

// sequence calls item for each element between the bracket at hand and end.
func (p *parser) sequence(end byte, item func() error) error {
	p.at++
	for more := p.peek() != end; more; {
		if err := item(); err != nil {
			return err
		}
		if more = p.peek() == ','; more {
			p.at++
		} else if p.peek() != end {
			return p.expected("a comma or " + string(end))
		}
	}
	p.at++
	return nil
}

// variable parses any value and adds what it holds to p.found.
func (p *parser) variable(name string, depth int) error {
	if depth > vars.MaxDepth || len(name) > vars.MaxName {
		return vars.ErrTooDeep
	}
	if len(p.found) >= vars.MaxVars {
		return vars.ErrTooMany
	}
	const overhead = 200
	if p.spent += overhead + len(name); p.spent > vars.MaxBytes {
		return vars.ErrUnpacked
	}
	switch p.peek() {
	case '{':
		return p.object(name, depth)
	case '"':
		text, err := p.quoted()
		p.found = append(p.found, vars.Known(name, vars.Text(name, text).Value, nil))
		return err
	}
	if bytes.HasPrefix(p.text[p.at:], []byte("null")) {
		p.at += len("null")
		return nil
	}
	a := array{rank: -1}
	err := p.element(&a, 0, depth)
	if a.invalid != nil {
		a.Value = vars.Value{}
	} else if a.hasNull {
		a.Data, a.invalid = nil, errNull
	}
	p.spent += 8 * len(a.Data)
	v := vars.Known(name, a.Value, a.invalid)
	v.HasLists = true
	if texts := a.texts; 0 < len(texts) && len(texts) <= vars.MaxTexts {
		v.Texts = func() []string { return texts }
	}
	p.found = append(p.found, v)
	return err
}

func (p *parser) object(name string, depth int) error {
	if name != "" {
		name += "."
	}
	return p.sequence('}', func() error {
		if p.peek() != '"' {
			return p.expected("a name in double quotes")
		}
		key, err := p.quoted()
		if err != nil {
			return err
		}
		if p.peek() != ':' {
			return p.expected("a colon")
		}
		p.at++
		if key = strings.TrimSpace(key); depth == 0 && key == "id" {
			return p.id()
		}
		return p.variable(name+key, depth+1)
	})
}

// id parses the member "id" of a record, and keeps its text for an answer to echo.
func (p *parser) id() error {
	start, first := p.at, len(p.found)
	if err := p.variable("id", 1); err != nil {
		return err
	}
	text := bytes.ToValidUTF8(bytes.TrimSpace(p.text[start:p.at]), []byte("\uFFFD"))
	if string(text) == "null" {
		return nil
	}
	if len(p.found) == first { // an object without values
		p.found = append(p.found, vars.Known("id", vars.Value{Shape: []int{0}}, nil))
	}
	var id bytes.Buffer
	var err error
	if json.Compact(&id, text) == nil {
		p.found[first].ID = id.Bytes()
	} else { // such as NaN, which only this parser takes
		p.found[first].ID, err = json.Marshal(string(text))
	}
	return err
}

// array gathers nested lists. An invalid one makes the variable unusable but is no
// error in the file, whose other members may be all that is needed.
type array struct {
	vars.Value
	rank    int // the level at which numbers stand; -1 before the first
	invalid error
	hasNull bool
	texts   []string // the entries that are strings
}

func (a *array) fail(invalid error) {
	if a.invalid == nil {
		a.invalid = invalid
	}
}

func (a *array) add(x float64, level int) {
	if a.rank < 0 {
		a.rank = level
	}
	switch {
	case level != a.rank || level != len(a.Shape):
		a.fail(errRagged)
	case len(a.Data) == vars.MaxEntries:
		a.fail(errTooLarge)
	case a.invalid == nil:
		a.Data = append(a.Data, x)
	}
}

// element parses a value that stands inside level lists.
func (p *parser) element(a *array, level, depth int) error {
	if depth+level > vars.MaxDepth {
		return vars.ErrTooDeep
	}
	switch p.peek() {
	case '[':
		return p.list(a, level, depth)
	case '{':
		a.fail(errNotNumbers)
		kept := len(p.found)
		err := p.object("", depth+level)
		p.found = p.found[:kept]
		return err
	case '"':
		text, err := p.quoted()
		if len(a.texts) <= vars.MaxTexts {
			a.texts = append(a.texts, text)
		}
		x, notNumber := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if notNumber != nil && a.invalid == nil {
			a.fail(fmt.Errorf("has the text %.20q among its entries; write real numbers only", text))
		}
		a.add(x, level)
		return err
	}
	if bytes.HasPrefix(p.text[p.at:], []byte("null")) {
		p.at += len("null")
		a.hasNull = true
		a.add(math.NaN(), level)
		return nil
	}
	x, err := p.number()
	a.add(x, level)
	return err
}

func (p *parser) list(a *array, level, depth int) error {
	if level == len(a.Shape) {
		a.Shape = append(a.Shape, -1)
	}
	if a.rank >= 0 && level >= a.rank {
		a.fail(errRagged)
	}
	count := 0
	err := p.sequence(']', func() error {
		count++
		return p.element(a, level+1, depth)
	})
	if a.Shape[level] >= 0 && a.Shape[level] != count {
		a.fail(errRagged)
	}
	a.Shape[level] = count
	return err
}

// number parses a number, Infinity, NaN or a truth value.
func (p *parser) number() (float64, error) {
	end := p.at
	for end < len(p.text) && inWord(p.text[end]) {
		end++
	}
	var x float64
	switch word := p.text[p.at:end]; string(word) {
	case "true":
		x = 1
	case "false":
	default:
		var err error
		x, err = strconv.ParseFloat(string(word), 64)
		if errors.Is(err, strconv.ErrSyntax) {
			return 0, p.expected("a value")
		}
	}
	p.at = end
	return x, nil
}

func inWord(c byte) bool {
	return '0' <= c && c <= '9' || c == '.' || c == '-' || c == '+' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

func (p *parser) quoted() (string, error) {
	for end := p.at + 1; end < len(p.text) && p.text[end] != '\n'; end++ {
		switch p.text[end] {
		case '\\':
			end++
		case '"':
			raw := p.text[p.at : end+1]
			text := string(raw[1 : len(raw)-1])
			if slices.Contains(raw, '\\') && json.Unmarshal(raw, &text) != nil {
				return "", p.expected("a string with valid escapes")
			}
			p.at = end + 1
			return text, nil
		}
	}
	return "", p.expected("a string with a closing quote")
}
