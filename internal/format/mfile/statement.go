package mfile

import (
	"fmt"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// maxNodes bounds the memory of one statement's tree. A run of plain numbers is one node.
const maxNodes = 1 << 20

// parser reads statements. After its first error it sees only the end of the text.
type parser struct {
	scanner
	isVariable func(name string) bool
	err        error

	bracket    byte // the innermost open one, or 0
	depth      int  // of brackets and other nested expressions
	subscripts int  // how many of those are subscripts or arguments
	nodes      int  // in this statement
	entries    int  // of matrices in this statement
}

// keyword says how a reserved word changes the nesting of blocks, and whether an expression follows it.
type keyword struct {
	nesting       int
	hasExpression bool
}

var keywords = map[string]keyword{
	"if": {1, true}, "for": {1, true}, "parfor": {1, true}, "while": {1, true}, "switch": {1, true},
	"try": {1, false}, "do": {1, false}, "unwind_protect": {1, false}, "spmd": {1, false}, "function": {1, true},
	"elseif": {0, true}, "case": {0, true}, "else": {}, "otherwise": {}, "catch": {}, "unwind_protect_cleanup": {},
	"arguments": {}, "break": {}, "continue": {}, "return": {},
	"until": {-1, true}, "end": {-1, false}, "endif": {-1, false}, "endfor": {-1, false}, "endparfor": {-1, false}, "endwhile": {-1, false},
	"endswitch": {-1, false}, "end_try_catch": {-1, false}, "end_unwind_protect": {-1, false}, "endfunction": {-1, false},
}

func (p *parser) stop(err error) {
	if p.err == nil {
		p.err = err
	}
	p.at = len(p.text)
}

// fail stops at a mistake in the line at hand.
func (p *parser) fail(what, remedy string) {
	if p.err == nil {
		text := firstLine(p.text[strings.LastIndexByte(p.text[:p.at], '\n')+1:])
		p.stop(fmt.Errorf("has %s in line %d, %.60q; %s", what, p.line(), strings.TrimSpace(text), remedy))
	}
}

func (p *parser) failSyntax() {
	p.fail("syntax that cannot be read", "correct it, or "+runAndSave)
}

func (p *parser) node(kind nodeKind, text string, args ...*node) *node {
	if p.nodes++; p.nodes > maxNodes {
		p.fail(fmt.Sprintf("a statement of more than the limit of %d terms", maxNodes), runAndSave)
	}
	return &node{kind: kind, text: text, args: args}
}

// next returns the next statement, or nil at the end or after an error.
func (p *parser) next() *statement {
	for p.skipSpace(); p.accept(",;\n"); {
		p.skipSpace()
	}
	if p.at == len(p.text) {
		return nil
	}
	p.nodes, p.entries = 0, 0
	start, s := p.at, &statement{line: p.line()}
	name := p.name()
	p.skipSpace()
	switch {
	case p.isKeyword(name):
		s.keyword, s.body = name, p.afterKeyword(name)
	case name == "" && p.peek(0) == '!': // a command for the shell
		p.skipLine()
	case name != "" && p.startsCommand(name):
		s.body = p.command(name)
	default:
		p.at = start
		s.body = p.expression()
		if !p.atStatementEnd() {
			p.failSyntax()
		}
		// This keeps a table from passing for a script. Octave's scripts may start with "1;".
		if s.body.kind == numbersNode && !strings.HasPrefix(p.text[start:], "1;\n") && !strings.HasPrefix(p.text[start:], "1; ") {
			p.fail("a number that is assigned to nothing", "put the rows of a matrix in square brackets")
		}
	}
	if p.err != nil {
		return nil
	}
	s.text = p.text[start:p.at]
	return s
}

// isKeyword allows for the words that only one of MATLAB and Octave reserves, as in "do = 1".
func (p *parser) isKeyword(name string) bool {
	_, ok := keywords[name]
	return ok && p.peek(0) != '=' && !p.isVariable(name)
}

// afterKeyword parses the rest of a line such as "if x > 0", which needs no
// comma before the next statement.
func (p *parser) afterKeyword(name string) *node {
	switch {
	case name == "arguments": // declarations in a syntax of their own, and their end
		for p.at < len(p.text) && p.name() != "end" {
			p.skipLine()
			p.skipSpace()
		}
	case (name == "for" || name == "parfor") && p.accept("("):
		return p.node(groupNode, "", p.arguments('(')...)
	case keywords[name].hasExpression:
		return p.expression()
	case name == "catch" && isLetter(p.peek(0)):
		start := p.at
		caught := p.name()
		if p.skipSpace(); p.atStatementEnd() && !p.isKeyword(caught) {
			return p.node(updateNode, "", p.node(nameNode, caught))
		}
		p.at = start
	}
	return nil
}

// startsCommand tells "hold on" and "clear -all" from "x = 1", "f (x)" and "a - b".
func (p *parser) startsCommand(name string) bool {
	if !p.followsSpace() || p.atStatementEnd() || among(p.peek(0), "=(") || p.isVariable(name) {
		return false
	}
	operator, _ := p.operator()
	return operator == "" || !among(p.peek(len(operator)), " \t=")
}

// command parses "name a b" as name('a', 'b').
func (p *parser) command(name string) *node {
	words := p.node(parenStep, "")
	for ; !p.atStatementEnd(); p.skipSpace() {
		word, ok := p.word()
		if !ok {
			p.failSyntax()
		}
		words.args = append(words.args, p.node(charsNode, word))
	}
	return p.node(chainNode, "", p.node(nameNode, name), words)
}

// nest enters a bracket, or a nested expression in the same one, until leave is called.
func (p *parser) nest(bracket byte) (leave func()) {
	outer := p.bracket
	if p.bracket, p.depth = bracket, p.depth+1; p.depth > vars.MaxDepth {
		p.fail(fmt.Sprintf("an expression nested more than %d deep", vars.MaxDepth), "give its parts names")
	}
	return func() { p.bracket, p.depth = outer, p.depth-1 }
}
