package mfile

import (
	"fmt"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// rows parses from [ to ], or from { to }. Semicolons and line ends both end a row.
func (p *parser) rows(kind nodeKind) *node {
	opening, bracket := p.at, p.peek(0)
	p.at++
	defer p.nest(bracket)()
	all, end := p.node(kind, ""), closing(bracket)
	var row *node
	for separated := true; p.err == nil; { // by a comma, or by the start of a row
		switch p.skipSpace(); {
		case p.at == len(p.text):
			p.at = opening
			p.fail(fmt.Sprintf("no %s for the %c", end, bracket), "is it truncated?")
		case p.accept(end):
			return all
		case p.accept(";\n"):
			row, separated = nil, true
		case !separated && p.accept(","):
			separated = true
		case !separated && !p.followsSpace():
			p.failSyntax()
		default:
			if row == nil {
				row = p.node(rowNode, "")
				all.args = append(all.args, row)
			}
			p.entry(row)
			separated = false
		}
	}
	return all
}

// entry parses the next entry of a row, and keeps neighbouring numbers in one node.
func (p *parser) entry(row *node) {
	if p.entries++; p.entries > vars.MaxEntries {
		p.fail(fmt.Sprintf("more than the limit of %d entries", vars.MaxEntries), "use a smaller model")
	}
	x, ok := p.plainEntry()
	if !ok {
		row.args = append(row.args, p.binary(orElseLevel))
		return
	}
	if len(row.args) == 0 || row.args[len(row.args)-1].kind != numbersNode {
		row.args = append(row.args, p.node(numbersNode, ""))
	}
	last := row.args[len(row.args)-1]
	last.numbers = append(last.numbers, x)
}

// plainEntry passes over a number that is clearly a whole entry, as nearly all are in a large matrix.
func (p *parser) plainEntry() (x float64, ok bool) {
	start := p.at
	if p.seesNumber() {
		p.accept("+-")
		if x, ok = p.number(); p.text[start] == '-' {
			x = -x
		}
		if p.skipSpace(); ok && (among(p.peek(0), ",;\n]") || p.followsSpace() && p.seesNumber()) {
			return x, true
		}
	}
	p.at = start
	return 0, false
}

func (p *parser) seesNumber() bool {
	c := p.peek(0)
	return isDigit(c) || (c == '-' || c == '+' || c == '.') && isDigit(p.peek(1))
}
