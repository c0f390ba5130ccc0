package mfile

import "strings"

// The precedence of binary operators, loosest first. Signs come between products and powers.
const (
	orElseLevel = iota + 1
	andAlsoLevel
	orLevel
	andLevel
	comparisonLevel
	rangeLevel
	sumLevel
	productLevel
	powerLevel
)

// levels lists an operator before any other that it starts with.
var levels = []struct {
	operator string
	level    int
}{
	{"+", sumLevel}, {"-", sumLevel}, {"**", powerLevel}, {"*", productLevel}, {"/", productLevel}, {`\`, productLevel}, {"^", powerLevel},
	{".**", powerLevel}, {".*", productLevel}, {"./", productLevel}, {`.\`, productLevel}, {".^", powerLevel}, {":", rangeLevel},
	{"==", comparisonLevel}, {"~=", comparisonLevel}, {"!=", comparisonLevel}, {"<=", comparisonLevel}, {">=", comparisonLevel},
	{"<", comparisonLevel}, {">", comparisonLevel}, {"||", orElseLevel}, {"&&", andAlsoLevel}, {"|", orLevel}, {"&", andLevel},
}

// operator returns the binary operator at hand, or "" and 0.
func (p *parser) operator() (operator string, level int) {
	if among(p.peek(0), `+-*/\^.:=~!<>|&`) {
		for _, l := range levels {
			if p.sees(l.operator) {
				return l.operator, l.level
			}
		}
	}
	return "", 0
}

// space passes over spaces and, as Octave allows in parentheses, line ends.
func (p *parser) space() {
	for p.skipSpace(); p.bracket == '(' && p.accept("\n"); {
		p.skipSpace()
	}
}

// maySeparate reports whether a space came just before, where that can separate entries.
func (p *parser) maySeparate() bool {
	return p.followsSpace() && (p.bracket == '[' || p.bracket == '{')
}

// infix returns the operator that continues the expression: [a - b] has one, and [a -b] none.
func (p *parser) infix() (operator string, level int) {
	p.space()
	operator, level = p.operator()
	if level == sumLevel && p.maySeparate() && !among(p.peek(1), " \t") {
		if strings.HasPrefix(p.rest()[1:], "...") {
			p.failSyntax() // a sign, or a difference?
		}
		return "", 0
	}
	if p.peek(len(operator)) == '=' { // Octave's +=
		return "", 0
	}
	return operator, level
}

// expression parses an expression or an assignment, and the space after it.
func (p *parser) expression() *node {
	left := p.binary(orElseLevel)
	operator, _ := p.operator()
	if p.peek(len(operator)) != '=' {
		return left
	}
	kind := assignNode
	if operator != "" {
		kind = updateNode
	}
	for _, target := range left.targets() {
		if head, _ := target.split(); head.kind != nameNode && head.text != placeholder {
			p.failSyntax()
			return left
		}
	}
	p.at += len(operator) + 1
	defer p.nest(p.bracket)()
	return p.node(kind, "", left, p.expression())
}

// binary parses operators of at least the given level, from left to right.
func (p *parser) binary(least int) *node {
	left := p.unary(true)
	for _, level := p.infix(); level >= least; _, level = p.infix() {
		run := p.node(chainNode, "", left)
		for operator, next := p.infix(); next == level; operator, next = p.infix() {
			p.at += len(operator)
			if right := p.binary(level + 1); level == rangeLevel {
				run.kind, run.args = rangeNode, append(run.args, right)
			} else {
				run.args = append(run.args, p.node(operatorStep, operator, right))
			}
		}
		left = run
	}
	return left
}

// placeholder is the text of the node for ~, an output that is not wanted.
const placeholder = "~"

// unary parses an operand with its signs and, unless it is an exponent itself, its powers.
func (p *parser) unary(withPowers bool) *node {
	p.space()
	sign := p.peek(0)
	if !p.accept("+-~!") {
		return p.postfix(withPowers)
	}
	doubled := among(sign, "+-") && p.peek(0) == sign
	if p.space(); sign == '~' && among(p.peek(0), ",])") {
		return p.node(unsupportedNode, placeholder)
	}
	if doubled {
		p.at++
	}
	defer p.nest(p.bracket)()
	operand := p.unary(withPowers)
	switch {
	case operand.kind == numbersNode && among(sign, "+-"):
		if sign == '-' && !doubled {
			operand.numbers[0] *= -1
		}
		return operand
	case doubled: // Octave's ++x
		return p.node(updateNode, "", operand)
	}
	return p.node(unaryNode, string(sign), operand)
}

// postfix parses subscripts, fields, transposes and powers, which all apply from left to right.
func (p *parser) postfix(withPowers bool) *node {
	head := p.primary()
	var steps []*node
	signedExponent, ambiguous := false, false
	for {
		step := p.selector()
		if step == nil && withPowers {
			step = p.transpose()
		}
		if operator, level := p.infix(); step == nil && withPowers && level == powerLevel {
			p.at += len(operator)
			p.space()
			ambiguous, signedExponent = ambiguous || signedExponent, among(p.peek(0), "+-~!")
			step = p.node(operatorStep, strings.Replace(operator, "**", "^", 1), p.unary(false))
		} else if step != nil {
			ambiguous = ambiguous || signedExponent
		}
		if step == nil {
			break
		}
		steps = append(steps, step)
	}
	named := head.kind == nameNode || head.kind == groupNode
	if steps != nil {
		head = p.node(chainNode, "", append([]*node{head}, steps...)...)
	}
	switch after := p.peek(2); {
	case ambiguous: // MATLAB and Octave group a^-b^c differently
		return p.node(unsupportedNode, "a signed exponent that needs parentheses", head)
	case named && (p.sees("++") || p.sees("--")) && !p.maySeparate() && !isLetter(after) && !isDigit(after) && !among(after, "(.["):
		p.at += 2
		return p.node(updateNode, "", head)
	}
	return head
}

// selector parses subscripts or a field, if one is at hand.
func (p *parser) selector() *node {
	switch p.space(); {
	case p.maySeparate():
	case p.accept("("):
		return p.node(parenStep, "", p.arguments('(')...)
	case p.accept("{"):
		return p.node(braceStep, "", p.arguments('{')...)
	case p.sees(".("):
		p.at++
		return p.node(fieldStep, "", p.primary())
	case p.peek(0) == '.' && isLetter(p.peek(1)):
		p.at++
		return p.node(fieldStep, p.name())
	}
	return nil
}

func (p *parser) transpose() *node {
	if p.sees(".'") && !p.maySeparate() {
		p.at++
	}
	if p.maySeparate() || !p.accept("'") {
		return nil
	}
	return p.node(transposeStep, "")
}

func closing(bracket byte) string {
	return string(")]}"[strings.IndexByte("([{", bracket)])
}

// arguments parses a list up to the end of the bracket that was just passed.
func (p *parser) arguments(bracket byte) (args []*node) {
	defer p.nest('(')()
	p.subscripts++
	defer func() { p.subscripts-- }()
	for p.space(); p.err == nil && !p.accept(closing(bracket)); p.space() {
		if args != nil && !p.accept(",") {
			p.failSyntax()
		}
		if p.space(); p.accept(":") {
			args = append(args, p.node(colonNode, ""))
		} else {
			args = append(args, p.expression())
		}
	}
	return args
}

func (p *parser) primary() *node {
	switch c := p.peek(0); {
	case isDigit(c), c == '.' && isDigit(p.peek(1)):
		x, isDouble := p.number()
		if !isDouble {
			return p.node(unsupportedNode, "an imaginary or hexadecimal number")
		}
		n := p.node(numbersNode, "")
		n.numbers = []float64{x}
		return n
	case isLetter(c):
		name := p.name()
		if name != "end" {
			return p.node(nameNode, name)
		}
		if p.subscripts > 0 {
			return p.node(endNode, "")
		}
	case c == '\'', c == '"':
		if text, ok := p.quoted(); ok && c == '"' {
			return p.node(stringNode, text)
		} else if ok {
			return p.node(charsNode, text)
		}
	case c == '[':
		return p.rows(matrixNode)
	case c == '{':
		return p.rows(cellNode)
	case p.accept("("):
		defer p.nest('(')()
		if inner := p.expression(); p.accept(")") {
			return p.node(groupNode, "", inner)
		}
	case p.accept("@"):
		if p.space(); !p.accept("(") {
			return p.node(handleNode, p.name())
		}
		p.arguments('(')
		defer p.nest(p.bracket)()
		return p.node(handleNode, "", p.expression())
	}
	p.failSyntax()
	return p.node(unsupportedNode, "")
}
