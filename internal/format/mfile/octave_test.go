package mfile

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/format/matfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// script is what the generator writes. In guarded, a statement that fails sets its target to the message.
type script struct{ text, guarded string }

// generator writes statements from the grammar. It aims at sizes that fit, but
// leaves out parentheses at random, so that precedence and spaces decide.
type generator struct {
	*rand.Rand
	sizes map[string][2]int
}

// singleSigns avoids what Octave takes for an increment, and MATLAB for two signs.
var singleSigns = strings.NewReplacer("++", "+ +", "--", "- -")

var variableNames = []string{"A", "B", "x", "length", "s.A", "s.p.q"}

func (g generator) pick(options ...string) string { return options[g.IntN(len(options))] }

func (g generator) number() string {
	return g.pick("1", "2", "3", "0", "4", "7", "0.5", ".25", "2.", "1e1", "15E-1", "-1", "-2", "pi")
}

func (g generator) infix(operators ...string) string {
	space := g.pick("", "", " ", " ", "\t")
	if g.IntN(40) == 0 {
		return " " + g.pick(operators...) // in brackets, + and - now start an entry
	}
	return space + g.pick(operators...) + space
}

func (g generator) comma() string { return g.pick(" ", " ", ", ", ",", " , ", "\t", " ... more\n ") }
func (g generator) semicolon() string {
	return g.pick(";", "; ", "\n", ";\n", " % it's a row\n", "\n% a line\n")
}

func (g generator) literal(rows, cols int) string {
	text := "["
	for k := range rows * cols {
		if k%cols > 0 {
			text += g.comma()
		} else if k > 0 {
			text += g.semicolon()
		}
		text += g.number()
	}
	return text + "]"
}

// subscript selects count of size positions.
func (g generator) subscript(count, size int) string {
	switch {
	case count == size && g.IntN(2) == 0:
		return g.pick(":", ":", "1:end", "end:-1:1", fmt.Sprintf("true(1, %d)", size))
	case count == 1:
		return g.pick("1", "end", fmt.Sprint(1+g.IntN(size)), "ceil(end/2)")
	case count <= size && g.IntN(2) == 0:
		return g.pick(fmt.Sprintf("1:%d", count), fmt.Sprintf("end-%d:end", count-1), fmt.Sprintf("(1:%d) <= %d", size, count))
	}
	list := make([]string, count)
	for i := range list {
		list[i] = g.subscript(1, size+1)
		if list[i] == fmt.Sprint(size+1) {
			list[i] = "end"
		}
	}
	return "[" + strings.Join(list, g.pick(" ", ";")) + "]"
}

func (g generator) leaf(r, c int) string {
	name := g.pick(variableNames...)
	size, isSet := g.sizes[name]
	switch {
	case isSet && size == [2]int{r, c}:
		return name
	case isSet && g.IntN(4) == 0 && min(r, c) == 1:
		return fmt.Sprintf("%s(%s)", name, g.subscript(r*c, size[0]*size[1]))
	case isSet && g.IntN(3) > 0:
		return fmt.Sprintf("%s(%s,%s)", name, g.subscript(r, size[0]), g.subscript(c, size[1]))
	case r*c == 1 && isSet:
		return fmt.Sprintf(g.pick("size(%s, 1)", "size(%s,2)", "numel(%s)"), name)
	case r*c == 1:
		return g.number()
	case r == 1 && g.IntN(3) == 0:
		return fmt.Sprintf(g.pick("(1:%d)", "(0.1:0.1:0.%d)", "(%d:-1:1)", "linspace(-1, 2, %d)", "(0:2:2*%d-1)"), c)
	case g.IntN(4) == 0:
		return g.pick("zeros", "ones", "eye", "true") + fmt.Sprintf(g.pick("(%d, %d)", "([%d %d])"), r, c)
	}
	return g.literal(r, c)
}

func (g generator) expression(r, c, depth int) string {
	if depth == 0 {
		return g.leaf(r, c)
	}
	e := func(r, c int) string { return g.expression(r, c, g.IntN(depth)) }
	operand := func(r, c int) string { return fmt.Sprintf(g.pick("%s", "(%s)", "( %s )"), e(r, c)) }
	regular := func(n int) string { return fmt.Sprintf("(%s + 23*eye(%d))", g.literal(n, n), n) }
	k, f := 1+g.IntN(3), fmt.Sprintf
	forms := []func() string{
		func() string { return operand(r, c) + g.infix("+", "-", ".*") + operand(r, c) },
		func() string { return "full(" + e(r, 1) + ")" + g.infix("+", "-", ".*") + "full(" + e(1, c) + ")" },
		func() string { return operand(r, k) + g.infix("*") + operand(k, c) },
		func() string { return operand(1, 1) + g.infix("*", "+", "-") + operand(r, c) },
		func() string { return operand(r, c) + g.infix("/", "./", ".^") + g.pick("2", "3", "-2") },
		func() string { return g.pick("2", "4") + g.infix(`\`, `.\`, ".^") + g.leaf(r, c) },
		func() string { return g.pick("-", "+", "- ") + operand(r, c) },
		func() string { return operand(c, r) + g.pick("'", ".'") },
		func() string { return regular(r) + g.infix(`\`) + operand(r, c) },
		func() string { return operand(r, c) + g.infix("/") + regular(c) },
		func() string {
			return f("(%s%s%s)", g.literal(r, c), g.infix("<", ">=", "==", "~=", "&", "|", "> ~"), g.literal(1, c))
		},
		func() string {
			return f("%s(%s)", g.pick("sin", "cos", "atan", "tanh", "abs", "fliplr", "flipud", "double"), e(r, c))
		},
		func() string {
			return f("%s(%s)", g.pick("sqrt", "exp", "log", "log2", "log10", "asin", "acos", "sinh", "cosh", "tan", "sind", "cosd", "deg2rad", "rad2deg", "floor", "round", "fix", "sign", "logical"), g.literal(r, c))
		},
		func() string { return f("%s(%s, %s)", g.pick("max", "min"), e(r, c), e(1, 1)) },
		func() string {
			return f("%s(%s, %s)", g.pick("atan2", "hypot", "mod"), g.literal(r, c), g.pick("2", "-3"))
		},
		func() string { return f("%s(%s, %d)", g.pick("tril", "triu"), e(r, c), k-2) },
		func() string { return f("circshift(%s, %s)", e(r, c), g.pick("1", "-1", "4, 2")) },
		func() string { return f(g.pick("kron(%s, %s)", "toeplitz(double(%s), double(%s))"), e(r, 1), e(1, c)) },
		func() string { return f("repmat(%s, %d, 1)", e(1, c), r) },
		func() string { return f("reshape(%s, %s, %d)", e(c, r), g.pick("[]", fmt.Sprint(r)), c) },
		func() string {
			return f("full(sparse([1 %d 1], [%d 1 %[2]d], %s, %[1]d, %[2]d))", r, c, g.literal(1, 3))
		},
	}
	add := func(fits bool, form func() string) {
		if fits {
			forms = append(forms, form, form)
		}
	}
	add(c > 1, func() string { return "[" + e(r, 1) + g.comma() + e(r, c-1) + g.pick("]", " ]", ", []]") })
	add(r > 1, func() string { return "[" + e(1, c) + g.semicolon() + e(r-1, c) + g.pick("]", ";]") })
	add(r > 1 && c > 1, func() string { return f("blkdiag(double(%s), 0 + (%s))", e(1, c-1), e(r-1, 1)) })
	add(r > 1 && c > 1, func() string { return f("circshift(%s, [1 -1])", e(r, c)) })
	add(r == c, func() string { return regular(r) + g.infix("^") + g.pick("0", "1", "2", "3", "-1", "-2", "2'") })
	add(r == c, func() string { return g.pick("inv"+regular(r), f("expm(%s/4)", g.literal(r, r))) })
	add(r == c, func() string { return f("diag(%s)", e(1, r)) })
	add(r == c && r > 1, func() string { return f("diag(%s, %s)", e(r-1, 1), g.pick("1", "-1")) })
	add(c == 1, func() string { return f(g.pick("diag(%s)", "sum(%s, 2)", "prod(%s, 2)"), e(r, r)) })
	add(r == 1, func() string { return f(g.pick("sum(%s)", "max(%s)", "min(%s)"), e(2, c)) })
	return singleSigns.Replace(forms[g.IntN(len(forms))]())
}

func (g generator) statement() (target, text string) {
	name := g.pick(variableNames...)
	size, isSet := g.sizes[name]
	r, c := 1+g.IntN(3), 1+g.IntN(3)
	switch choice := g.IntN(24); {
	case isSet && choice < 4:
		if choice == 0 {
			return name, fmt.Sprintf("%s(%s) = %s", name, g.subscript(r, size[0]*size[1]), g.expression(1, r, 1))
		}
		return name, fmt.Sprintf("%s(%s, %s) = %s", name, g.subscript(r, size[0]), g.subscript(c, size[1]), g.expression(r, c, 1))
	case choice == 4:
		text = fmt.Sprintf("%s(%d, end+2) = %s", name, r, g.number())
		if !isSet {
			text = fmt.Sprintf("%s(%d, 2) = %s", name, r, g.number())
		}
		g.sizes[name] = [2]int{max(r, size[0]), size[1] + 2}
	case choice == 5 && (isSet || name != "length"):
		text = fmt.Sprintf("%s(%d, :) = %s", name, size[0]+1, g.expression(1, max(size[1], 1), 1))
		g.sizes[name] = [2]int{size[0] + 1, max(size[1], 1)}
	case choice < 9 && size[1] > 1:
		text = fmt.Sprintf("%s(:, %s) = []", name, g.subscript(1, size[1]))
		g.sizes[name] = [2]int{size[0], size[1] - 1}
	case isSet && choice == 9:
		text = fmt.Sprintf(g.pick("for k = 1:2, %s(k) = k; end", "if 1, %s = 1; end", "%s += 1", "[~, %s] = max([1 2])", "eval('%s = 1;')", "%%{\n%s = 1\n%%}\nA0 = 1"), name)
	default:
		text = name + g.pick(" = ", "=") + g.expression(r, c, 3)
		g.sizes[name] = [2]int{r, c}
	}
	return name, text
}

func generate(count int) []script {
	all := make([]script, count)
	for i := range all {
		g := generator{rand.New(rand.NewPCG(23, uint64(i))), map[string][2]int{}}
		for range 8 {
			target, text := g.statement()
			all[i].text += text + g.pick(";\n", "\n", "; ", "; % note\n")
			if strings.HasPrefix(text, "%{") { // which needs a line of its own
				all[i].text = strings.Replace(all[i].text, "; %{", ";\n%{", 1)
			}
			all[i].guarded += fmt.Sprintf("try\n%s;\ncatch\n%s = lasterr;\nend\n", text, target)
		}
	}
	return all
}

func isClose(ours, theirs vars.Value) bool {
	if ours.Shape == nil {
		ours.Shape = []int{1, 1}
	}
	scale := 1.0
	for _, x := range theirs.Data {
		if !math.IsInf(x, 0) && !math.IsNaN(x) {
			scale = max(scale, math.Abs(x))
		}
	}
	return slices.Equal(ours.Shape, theirs.Shape) && slices.EqualFunc(ours.Data, theirs.Data, func(x, y float64) bool {
		return math.Abs(x-y) <= 1e-9*scale || x == y || math.IsNaN(x) // Octave keeps the zeros of eye(2)/0
	})
}

func TestOctaveAgrees(t *testing.T) {
	all := generate(150)
	for _, text := range scripts {
		all = append(all, script{text, text})
	}
	var files []string
	for i, s := range all {
		files = append(files, fmt.Sprintf("s%d.m", i), fmt.Sprintf("clear\n%s\nsave -v6 s%d.mat\n", s.guarded, i))
	}
	dir := testenv.WriteFiles(t, files...)
	testenv.Octave(t, dir, fmt.Sprintf("warning off; for i = 0:%d, try, source(sprintf('s%%d.m', i)); end; end", len(all)-1))
	compared, refused := 0, 0
	for i, s := range all {
		ours, ourErr := Read([]byte(s.text))
		data, err := os.ReadFile(filepath.Join(dir, fmt.Sprintf("s%d.mat", i)))
		if ourErr != nil || err != nil {
			if ourErr == nil || err == nil {
				t.Errorf("only one can read it (ours: %v; Octave's: %v):\n%s", ourErr, err, s.text)
			}
			continue
		}
		theirs, err := matfile.Read(data)
		testenv.Must(t, err)
		for _, name := range variableNames {
			isNamed := func(v vars.Var) bool { return v.Name == name }
			j, k := slices.IndexFunc(ours, isNamed), slices.IndexFunc(theirs, isNamed)
			if j < 0 {
				if k >= 0 && !strings.Contains(s.text, "eval") {
					t.Errorf("%s is missing after\n%s", name, s.text)
				}
				continue
			}
			got, err := ours[j].Load()
			if errors.Is(err, vars.ErrUnknown) {
				refused++
				continue
			}
			var expected vars.Value
			if k >= 0 {
				expected, _ = theirs[k].Load()
			}
			if compared++; !isClose(got, expected) {
				t.Errorf("%s is %v, and in Octave %v, after\n%s", name, got, expected, s.text)
			}
		}
	}
	if t.Logf("compared %d variables, and refused %d", compared, refused); compared < max(len(all), 4*refused) {
		t.Error("too many were refused")
	}
}
