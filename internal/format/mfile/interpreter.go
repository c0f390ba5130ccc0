package mfile

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// interpreter follows a script's statements, and keeps what is known of its variables.
type interpreter struct {
	budget
	workspace *value   // a struct of the variables
	texts     []string // the first is empty, and fills a cell array that grows
	assigned  int      // fields so far, for their order
	err       error    // ends the reading

	now    *statement
	end    int          // the value of end in the subscript at hand, or −1
	blocks []*statement // open ones, outermost first

	localFunctions map[string]bool
	globals        map[string]bool
	returned       bool   // the rest of the script is not run
	mayHaveEnded   *cause // the rest may not be run
	anyVariable    *cause // any name may be a variable, as after load
	anyTime        *cause // a function of the script can change any variable whenever it is called

	claims map[claim]evidence
}

func interpret(script string, localFunctions map[string]bool) (*interpreter, error) {
	in := &interpreter{workspace: newRecord(), texts: []string{""}, end: -1, localFunctions: localFunctions, globals: map[string]bool{}, claims: map[claim]evidence{}}
	p := parser{scanner: scanner{text: script}, isVariable: in.isVariable}
	for in.err == nil {
		if in.now = p.next(); in.now == nil {
			break
		}
		in.follow()
	}
	switch open := len(in.blocks) - 1; {
	case in.err != nil:
		return nil, in.err
	case p.err != nil:
		return nil, p.err
	case open >= 0 && in.blocks[open].keyword != "function": // which needs no end
		return nil, fmt.Errorf("has no end for the %s in line %d; is it truncated?", in.blocks[open].keyword, in.blocks[open].line)
	case in.anyTime != nil:
		in.forgetAll(in.anyTime)
		in.anyVariable = in.anyTime
	}
	return in, in.err
}

func (in *interpreter) isVariable(name string) bool {
	_, ok := in.workspace.fields[name]
	return ok
}

// because blames the statement at hand.
func (in *interpreter) because(reason error) *cause {
	return &cause{in.now.line, in.now.text, reason, "write the numbers out"}
}

func (in *interpreter) unknown(reason error) *value {
	return &value{class: unknown, why: in.because(reason)}
}

// uncertainty says why the statement at hand may be run any number of times, or returns nil.
func (in *interpreter) uncertainty() error {
	switch {
	case len(in.blocks) > 0:
		return fmt.Errorf("is inside the %q of line %d, and loops and conditions are not followed", in.blocks[0].keyword, in.blocks[0].line)
	case in.mayHaveEnded != nil:
		return in.mayHaveEnded
	}
	return nil
}

func (in *interpreter) inBlock(keywords ...string) bool {
	return slices.ContainsFunc(in.blocks, func(block *statement) bool { return slices.Contains(keywords, block.keyword) })
}

// follow applies the statement at hand.
func (in *interpreter) follow() {
	s := in.now
	if keywords[s.keyword].nesting > 0 {
		if in.blocks = append(in.blocks, s); len(in.blocks) > vars.MaxDepth {
			in.err = fmt.Errorf("has blocks nested more than %d deep in line %d; %s", vars.MaxDepth, s.line, runAndSave)
		}
	}
	switch {
	case s.keyword == "function":
		in.define(s.body)
	case in.inBlock("function"):
		if s.body != nil {
			in.noteCallerAccess(s.body)
		}
	case s.keyword == "arguments":
		in.err = fmt.Errorf("has the keyword arguments outside a function, in line %d; use another name", s.line)
	case in.returned:
	case s.keyword == "return", (s.keyword == "break" || s.keyword == "continue") && !in.inBlock("for", "parfor", "while", "do"):
		in.leave()
	case s.body == nil:
	case s.keyword != "":
		in.sideEffects(s.body)
	case s.body.kind == assignNode:
		in.assignment(s.body.args[0], s.body.args[1])
	default:
		in.command(s.body)
	}
	s.body = nil // an open block does not keep its tree
	if keywords[s.keyword].nesting < 0 {
		if len(in.blocks) == 0 {
			in.err = fmt.Errorf("has an %s in line %d that closes nothing; delete it", s.keyword, s.line)
			return
		}
		in.blocks = in.blocks[:len(in.blocks)-1]
	}
}

func (in *interpreter) define(header *node) {
	if header.kind == assignNode {
		header = header.args[1]
	}
	head, _ := header.split()
	if in.localFunctions[head.text] = true; len(in.localFunctions) > vars.MaxVars {
		in.err = vars.ErrTooMany
	}
}

// leave is return, exit and the like.
func (in *interpreter) leave() {
	if in.uncertainty() == nil {
		in.returned = true
	} else if in.mayHaveEnded == nil {
		in.mayHaveEnded = in.because(errors.New("may end the script"))
		in.mayHaveEnded.remedy = "set the plant above that line"
	}
}

func (in *interpreter) assignment(left, right *node) {
	targets := left.targets()
	for _, target := range targets {
		_, steps := target.split()
		in.sideEffects(&node{kind: rowNode, args: steps})
	}
	in.sideEffects(right)
	values := in.results(right, len(targets))
	if v := values[0]; v.class == unknown && left.path() != "" && in.uncertainty() == nil {
		v.isCount = in.isCount(right)
	}
	if name, _ := right.call(); (name == "eig" || name == "pole") && in.isBuiltIn(name) && in.uncertainty() == nil {
		last := min(len(targets), 2) - 1 // of e = eig(A), or of [V, D, W] = eig(A)
		if last >= 0 && values[last].class == unknown && targets[last].path() != "" {
			values[last].isEigenvalues = true
		}
	}
	for i, target := range targets {
		in.noteAssignment(target, right, values[i])
		in.assign(target, values[i], right.kind == matrixNode && len(right.args) == 0)
	}
}

// isBuiltIn reports whether nothing in the script can hide the function of that name.
func (in *interpreter) isBuiltIn(name string) bool {
	return !in.isVariable(name) && !in.localFunctions[name] && in.anyVariable == nil
}

// isCount reports whether an expression is one number whatever its variables are,
// as is length(t) - 1. That tells a simulation's N from a cross weight.
func (in *interpreter) isCount(n *node) bool {
	if name, args := n.call(); name != "" {
		return in.isBuiltIn(name) &&
			(name == "length" || name == "numel" || name == "size" && len(args) == 2 && args[1].kind == numbersNode)
	}
	head, steps := n.split()
	if len(steps) == 1 && steps[0].kind == operatorStep && steps[0].args[0].kind == numbersNode {
		return in.isCount(head)
	}
	return false
}

// results evaluates the right side of an assignment to so many targets. Only size gives more than one.
func (in *interpreter) results(right *node, count int) []*value {
	var v *value
	err := in.uncertainty()
	if err == nil {
		v, err = in.evaluate(right)
	}
	switch name, _ := right.call(); {
	case err != nil:
	case count == 1:
		return []*value{v}
	case count == 2 && name == "size" && !in.isVariable(name) && len(v.data) == 2:
		return []*value{scalar(v.data[0]), scalar(v.data[1])}
	default:
		err = errors.New("assigns several results at once")
	}
	values := make([]*value, count)
	for i := range values {
		values[i] = in.unknown(err)
	}
	return values
}

// assign stores v in a variable or a part of it. If isDeletion, v is a literal [].
func (in *interpreter) assign(target *node, v *value, isDeletion bool) {
	head, steps := target.split()
	if head.kind == groupNode { // Octave's ++(x)
		in.assign(head.args[0], v, false)
	}
	if head.kind != nameNode {
		return
	}
	old := in.workspace.fields[head.text].value
	switch {
	case len(steps) > vars.MaxDepth || len(head.text) > vars.MaxName:
		in.err = vars.ErrTooDeep
		return
	case old == nil && in.anyVariable != nil:
		old = &value{class: unknown, why: in.anyVariable}
	}
	in.setField(in.workspace, head.text, in.changed(old, steps, v, isDeletion))
}

// changed returns old, which is nil if it was not set, with v in the part that
// the steps select. If that fails, the smallest field that holds the part is unknown.
func (in *interpreter) changed(old *value, steps []*node, v *value, isDeletion bool) *value {
	if len(steps) == 0 {
		return v
	}
	if old == nil {
		old = &value{}
	}
	var err error
	switch step := steps[0]; {
	case old.class == unknown:
		grown := *old
		grown.isCount, grown.isEigenvalues = false, false
		return &grown
	case step.kind == fieldStep && (old.class == record || old.isNull()):
		var name string
		if name, err = in.fieldName(step); err != nil || step.text == "" && v.class == unknown { // in a loop, the name may change
			break
		}
		inner := old.fields[name].value
		if old, err = in.exclusiveRecord(old); err == nil {
			in.setField(old, name, in.changed(inner, steps[1:], v, isDeletion))
			return old
		}
	case v.class == unknown:
	case len(steps) > 1 || step.kind != parenStep && step.kind != braceStep:
		err = errSubscripts
	case isDeletion && step.kind == parenStep:
		v, err = in.without(old, step)
	default:
		v, err = in.with(old, step, v)
	}
	if err != nil {
		return in.unknown(err)
	}
	return v
}

// exclusiveRecord returns a struct with the fields of s, which may be changed in place.
func (in *interpreter) exclusiveRecord(s *value) (*value, error) {
	if s.class == record && s.exclusive {
		return s, nil
	}
	if err := in.touch(fieldCost * (len(s.fields) + 1)); err != nil {
		return nil, err
	}
	copied := newRecord()
	maps.Copy(copied.fields, s.fields)
	for _, f := range s.fields {
		f.exclusive = false
	}
	return copied, nil
}

// setField also leaves an unknown the fields of the struct that it replaces,
// lest another plant be taken in the place of the one that was there.
func (in *interpreter) setField(s *value, name string, v *value) {
	f, ok := s.fields[name]
	if !ok {
		in.assigned++
		f.order = in.assigned
		in.mustTouch(2 * fieldCost)
	} else if v.class == unknown && f.fields != nil {
		heir := *v
		heir.fields, v = f.fields, &heir
	}
	s.fields[name] = field{v, f.order}
	if len(s.fields) > vars.MaxVars {
		in.err = vars.ErrTooMany
	}
}

// mustTouch counts work that cannot be left undone. It has a reserve beyond the
// limit, and ends the reading when that is used up.
func (in *interpreter) mustTouch(entries int) {
	if in.touched += entries; in.touched > maxTouched+vars.MaxEntries {
		in.err = fmt.Errorf("%w; %s", errWork, runAndSave)
	}
}
