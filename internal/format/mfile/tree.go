package mfile

import "strings"

// node is a part of a statement. A run of operators is one chain of steps, so
// that a tree is only as deep as its brackets.
type node struct {
	kind    nodeKind
	text    string
	numbers []float64
	args    []*node
}

type nodeKind int

const (
	numbersNode     nodeKind = iota // one number, or neighbours in a row
	charsNode                       // 'text', or a word of a command
	stringNode                      // "text"
	nameNode                        // text
	colonNode                       // a subscript that takes everything
	endNode                         // end, in a subscript
	matrixNode                      // [args], which are rows
	cellNode                        // {args}, likewise
	rowNode                         // args, side by side
	groupNode                       // (args[0])
	unaryNode                       // the operator text, before args[0]
	rangeNode                       // args, with colons between them
	chainNode                       // args[0], and then the steps args[1:] in turn
	assignNode                      // args[0] = args[1]
	updateNode                      // Octave's += or ++ on args[0]
	handleNode                      // @text, or an anonymous function whose body is args[0]
	unsupportedNode                 // text names what is not evaluated; args are its parts

	parenStep     // (args)
	braceStep     // {args}
	fieldStep     // .text, or .(args[0])
	transposeStep // ' or .'
	operatorStep  // the operator text, with args[0] on its right
)

// statement is an expression, an assignment, or a keyword with what follows it.
type statement struct {
	line    int
	text    string
	keyword string
	body    *node // nil after some keywords
}

// split returns the start of a chain and its steps. Any other node has no steps.
func (n *node) split() (head *node, steps []*node) {
	if n.kind == chainNode {
		return n.args[0], n.args[1:]
	}
	return n, nil
}

// call returns the parts of "name" or "name(args)", and "" for anything else.
func (n *node) call() (name string, args []*node) {
	switch head, steps := n.split(); {
	case head.kind != nameNode:
	case len(steps) == 0:
		return head.text, nil
	case len(steps) == 1 && steps[0].kind == parenStep:
		return head.text, steps[0].args
	}
	return "", nil
}

// path returns a name with its fields, such as "sys.A", and "" for anything else.
func (n *node) path() string {
	head, steps := n.split()
	if head.kind != nameNode {
		return ""
	}
	parts := []string{head.text}
	for _, step := range steps {
		if step.kind != fieldStep || step.text == "" {
			return ""
		}
		parts = append(parts, step.text)
	}
	return strings.Join(parts, ".")
}

func (n *node) isText() bool { return n.kind == charsNode || n.kind == stringNode }

// targets returns what the left side of an assignment sets: itself, or the entries of [a, b].
func (n *node) targets() []*node {
	if n.kind == matrixNode && len(n.args) == 1 {
		return n.args[0].args
	}
	return []*node{n}
}

// walk visits n and all its parts.
func (n *node) walk(visit func(*node)) {
	visit(n)
	for _, arg := range n.args {
		arg.walk(visit)
	}
}
