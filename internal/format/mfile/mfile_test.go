package mfile

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// scripts each leave A = [1 −2 3; 4 5 −6].
var scripts = []string{
	"A = [1 -2 3; 4 5 -6]",
	"A=[1,-2,3;4,5,-6;];",
	"A = [\n  1, - 2, +3,\n\n  4. .5e1 -6d0;\n];\n",
	"clear all; close all; clc\nformat long\nA = [1 -2 ... the rest: ]\n 3 % first; [row]\n % none\n 4 5 -6] # done",
	"A = ...\n [1 4; -2 5; 3 -6]';",
	"A = 7, note = 'it''s 5% [off]'; A = [true -2 3\n4\t5\t-6];\n%{\nA = 1\n %{\n %}\nA = 2\n%}\n",
	"%{ not a block\nA = [1 -2 30E-1; 4 5 -6]; s.W = [Inf -inf]; none = [];",
}

// show describes a variable: its size and entries, its texts, "unknown" or "absent".
func show(all []vars.Var, name string) string {
	i := slices.IndexFunc(all, func(v vars.Var) bool { return v.Name == name })
	if i < 0 {
		return "absent"
	}
	v, err := all[i].Load()
	switch {
	case errors.Is(err, vars.ErrUnknown):
		return "unknown"
	case all[i].Texts != nil:
		return fmt.Sprintf("%q", all[i].Texts())
	case v.IsText:
		return fmt.Sprintf("%q", v.Text)
	case v.Shape == nil:
		return fmt.Sprint(v.Data[0])
	}
	return fmt.Sprint(v.Shape, v.Data)
}

// want checks variables, given as "name=description" with " | " between.
func want(t *testing.T, script, expected string) {
	t.Helper()
	all, err := Read([]byte(script))
	if err != nil {
		t.Errorf("%.200q: %v", script, err)
		return
	}
	for pair := range strings.SplitSeq(expected, " | ") {
		name, description, _ := strings.Cut(pair, "=")
		if got := show(all, name); got != description {
			t.Errorf("%.200q: %s is %s, want %s", script, name, got, description)
		}
	}
}

func TestLiterals(t *testing.T) {
	for _, script := range append(scripts, "A = [1\u00a0\u22122 3; 4 5 \u20136]", "pkg load control\nA = [1 -2 3...\n; 4 5 -6]") {
		want(t, script, "A=[2 3] [1 -2 3 4 5 -6]")
	}
}

var evaluated = map[string]string{
	"a = 3; A = [a -1, a - 1, a-1, a' -a', (a -1), a (1)]":           "A=[1 9] [3 -1 2 2 3 -3 2 3 1]",
	"a = -2^2; b = 2^-1; c = 2^3^2; d = 1:2+1; e = 1./[2 4]":         "a=-4 | b=0.5 | c=64 | d=[1 3] [1 2 3] | e=[1 2] [0.5 0.25]",
	"A = [1 2]' + [10 20]; B = [2 0; 0 4] \\ [2; 2]":                 "A=[2 2] [11 21 12 22] | B=[2 1] [1 0.5]",
	"A(2,2) = 1; A(end+1,:) = [2 3]; A(1,:) = []":                    "A=[2 2] [0 1 2 3]",
	"A = [-1 2]; A(A < 0) = 0; [m, n] = size(A)":                     "A=[1 2] [0 2] | m=1 | n=2",
	"pi = 3; eye = [5 6]; a = pi * eye(2); clear pi; b = fix(pi*10)": "a=18 | b=31",

	"A = [1 2]; A(1) = 3; B = A; A(2) = 4; A([2 1]) = A":             "A=[1 2] [4 3] | B=[1 2] [3 2]",
	"s.p.x(2) = 1; t = s; s.p.x(1) = 2; u = s.p; s.p.x(1) = 3":       "s.p.x=[1 2] [3 1] | t.p.x=[1 2] [0 1] | u.x=[1 2] [2 1]",
	"s.A = 1; s.Q = 9; s = []; s.A = 2":                              "s.A=2 | s.Q=absent | s=absent",
	"s.Q = 9; s = struct('A', 1, 'K', f(1)); n = 'B'; s.(n) = 2":     "s.A=1 | s.B=2 | s.K=unknown | s.Q=absent",
	"c = {'a', 'b'; 'c', 'd'}; d = c'; e = [c(1,:), {'x'}]":          `c=["a" "c" "b" "d"] | d=["a" "b" "c" "d"] | e=["a" "b" "x"]`,
	"c{2} = ['u' '2']; s = [\"a\" \"b\"]; r = ['a, b']; t = 'it''s'": `c=["" "u2"] | s=["a" "b"] | r=["a, b"] | t="it's"`,

	"Q = 1; R = 2; Rx = 3; S = 4; clear Q R*":                                                      "Q=absent | R=absent | Rx=absent | S=4",
	"Q = 1; R = 2; clearvars -except R":                                                            "Q=absent | R=2",
	"Q = 1; load x; clear all; A = eye(1)":                                                         "A=1 | Q=absent",
	"Q = 1; error('stop'); Q = 2":                                                                  "Q=1",
	"Q = 1; return\nQ = 2; load x":                                                                 "Q=1",
	"1;\nfunction y = f(x)\n Q = 2; if x, y = x(end); end\n return\nend\nQ = 1; f":                 "Q=1 | y=absent",
	"Q = 1;\nfunction f(x)\narguments\n x (1,1) double\nend\nQ = 2;":                               "Q=1",
	"Q = 1; hold on, R = 2; disp 'a; Q = 3'; fprintf(\"\\\"%d\\n\", 1); cd \"C:\\\"\n!ls\ndo = 4;": "Q=1 | R=2 | do=4",
	"global m; m = 2; A = sqrt(m^2); ode45(@(t, x) -x', [0 1], 1); B = m":                          "A=2 | B=unknown",
	"A = 1; if rank(A) < 1, error('no'), end; for k = 1:2, if k, break, end, end; Q = 2":           "A=1 | Q=2",
}

func TestEvaluation(t *testing.T) {
	for script, expected := range evaluated {
		want(t, script, expected)
	}
}

// changesQ are statements after which Q is unknown, and A is still known.
var changesQ = []string{
	"Q = lqr(A, 1)", "[K, Q] = lqr(A, 1)", "[~, Q(1)] = deal(1, 2)", "[K Q] = size(A, 1)", "K = f(1); Q = 2 * K", "K = f(1); Q(1) = K", "K = f(1); Q(K) = 1", "Q = f(1); Q(1) = 1",
	"Q += 1", "Q *= 2", "Q .^= 2", "Q++", "Q--;", "++Q", "x = --(Q(1))", "(Q)++", "x = [Q++ 1]", "x = Q = 3", "disp(Q = 3)", "if (Q = 3) end",
	"for k = 1:2, Q(k) = 0; end", "for Q = 1:2, end", "for (Q = 1:2) end", "while 1\nif x\nelse Q = 1; end\nend", "switch 1\ncase {1, 2}\nQ = 2;\nend",
	"try, catch Q, end", "try\nQ = 2;\ncatch\nend", "do Q = 2; until 1", "if 0, clear Q, end", "if A, return, end; Q = 2", "if A, exit, end; Q = 2",
	"load data Q", "load('data.mat', 'Q')", "syms x Q(t)", "global Q",
	"Q = sqrt(-1)", "Q = (-8)^(1/3)", "Q = [1 -1].^0.5", "Q = log(-1)", "Q = acos(2)", "Q = 2i", "Q = i", "Q = abs(1 + 1j)",
	"Q = int8(7) / 2", "Q = single(0.1)", "Q = zeros(2, 'int8')", "Q = 0x10 / 3", "Q = 'a' + 1", "Q = ['a' 1]", "Q = true(1, 2); Q(1) = 5",
	"Q = [1 2; 3]", "Q = [1 2] * [1 2]", "Q = [1 2] + [1 2 3]", "Q = Q(3)", "Q = Q(0)", "Q = Q(1.5)", "Q(:) = [1 2 3]", "Q(1, 1, 2) = 1", "Q = zeros(2, 2, 2)", "Q.x = 1",
	"Q = inv([1 2; 2 4])", "Q = [1; 2] \\ [1; 2]", "Q = [1 2; 3 4]^0.5", "Q = 2^[1 2; 3 4]", "Q = [0 1] * [Inf; 1]", "Q = 2^-1^2", "Q = Q(diag(true))", "Q = mod(0.3, 0.1)",
	"Q = zeros(1e5)", "Q = 1:1e12", "Q(1e9) = 1", "Q = kron(ones(1, 1e4), ones(1e4, 1))", "Q = @(x) x", "Q = {1}", "Q = ans",
	"Q = eye(2);\nfunction y = eye(n)\ny = n;\nend",
}

// changesAll are statements that could change or define any variable.
var changesAll = []string{
	"load data", "load('data.mat')", "load data.mat -regexp ^Q", "load(name, 'x')", "load Q.txt x", "parameters", "parameters()", "run parameters", "run('a.m')",
	"eval('Q = 2')", "x = evalc('Q = 2');", "assignin('base', 'Q', 2)", "if x, parameters; end", "keyboard", "feval('eval', 'Q = 2')", "f = @load;",
	"f(1);\nfunction f(x)\nassignin('caller', 'Q', x);\nend",
}

func TestWhatCouldChangeIsUnknown(t *testing.T) {
	const start = "A = 1; Q = [1 2];\n"
	for _, statement := range changesQ {
		want(t, start+statement, "A=1 | Q=unknown | R=absent")
	}
	for _, statement := range changesAll {
		want(t, start+statement, "A=unknown | Q=unknown | R=unknown | Ts=unknown")
	}
	want(t, start+"clear(name)", "A=unknown | R=absent")
	want(t, "load x; A = 1; B = pi; s.A = 1;", "A=1 | B=unknown | s=unknown")
	want(t, "s.A = 1; s.Q = 2; for k = 1:2, s.Q(k) = 0; end", "s.A=1 | s.Q=unknown")
	want(t, "s.A = 1; n = 'Q'; for k = 1:2, s.(n) = 0; n = 'A'; end", "s.A=unknown")
	want(t, "s.A = 1; s = f(s); t.A = 1; t(2).A = 2;", "s.A=unknown | t.A=unknown")
	want(t, "ans = 1; 2 + 2; A = ans", "A=unknown")
}

func TestCountOfAnUnknownIsOneNumber(t *testing.T) {
	for script, isCount := range map[string]bool{
		"N = length(t)": true, "N = size(t, 1) - 1": true,
		"N = size(t)": false, "N = numel(t) * t": false, "N = numel(t); N(2) = 1": false, "N(2) = numel(t)": false, "if t, N = numel(t); end": false,
	} {
		all, err := Read([]byte(script))
		testenv.Must(t, err)
		if v, err := all[0].Load(); !errors.Is(err, vars.ErrUnknown) || (v.Shape != nil) != isCount {
			t.Errorf("%s: got %v, %v", script, v.Shape, err)
		}
	}
}

func TestUnknownNamesItsCause(t *testing.T) {
	all, err := Read([]byte("% plant\nk = gain(3);\nm = 2 * k;\nA = [0 m\n1 0];"))
	testenv.Must(t, err)
	_, err = all[2].Load()
	testenv.WantError(t, err, `line 4, "A = [0 m"`, `line 2, "k = gain(3)"`, "calls gain", "save('plant.mat'")
}

func TestWhatOnlyAModelSaysIsKept(t *testing.T) {
	for statement, expected := range map[string]string{
		"sys = ss(A, B, 1, 0)":                            "sys=unknown | Ts=absent | continuous=absent",
		"sys = ss(A, B, 1, 0, 0)":                         "Ts=absent",
		"sys = ss(A, B, 1, 0, 'StateName', {'x'})":        "Ts=absent",
		"sys = ss(A, B, 1, 0, 0.1)":                       "Ts=0.1",
		"h = 0.1; step(ss(A, B, 1, 0, h))":                "Ts=0.1",
		"p.A = A; sys = ss(p.A, B, 1, 0, 0.1)":            "p.Ts=0.1 | Ts=absent",
		"sys = ss(A, B, 1, 0, f(1))":                      "Ts=unknown",
		"Ts = 1; sys = ss(A, B, 1, 0, 0.1)":               "Ts=unknown",
		"ss(A, B, 1, 0, 0.1); ss(A, B, 1, 0, 0.2)":        "Ts=unknown",
		"ss(A, B, 1, 0, 0.1); A(1) = 3":                   "Ts=unknown",
		"sys = ss(A - B, B, 1, 0, 0.1)":                   "Ts=unknown",
		"F = 2; K = dlqr(F, B, 1, 1)":                     "Ts=unknown",
		"sys = ss(A, B, 1, 0); sys.Ts = 0.1":              "Ts=unknown",
		"sys = ss(A, B, 1, 0, 'Ts', 0.1)":                 "Ts=unknown",
		"sys = ss(A, B, 1, 0, -1)":                        "discrete=1",
		"W = 5; K = lqr(A, B, 2*W, 0.5)":                  "Q=10 | R=0.5",
		"Q = 5; lqr(A, B, Q, 1); lqr(A, B, 2*Q, 1)":       "Q=5 | R=1",
		"lqr(A, B, 1, 1); lqr(A, B, 1, 2)":                "Q=1 | R=unknown",
		"L = lqr(A', B, 2, 3)":                            "Q=absent | R=absent",
		"K = dlqr(A, B, 1, 1)":                            "discrete=1",
		"[F, G] = c2d(A, B, 0.1); dlqr(F, G, 1, 1)":       "Ts=absent | discrete=absent",
		"sys = ss(A, B, 1, 0); sys.InputDelay = 0.1":      "InputDelay=unknown",
		"sys = ss(A, B, 1, 0, 'InputDelay', 0.1)":         "InputDelay=0.1",
		"sys = ss(A, B, 1, 0); sys.InputDelay = 0":        "InputDelay=absent",
		"sys = ss(A, B, 1, 0); set(sys, 'iodelay', f(1))": "IODelay=unknown",
		"sys = ss(A, B, 1, 0, OutputDelay=2)":             "OutputDelay=unknown",
		"M = 2; sys = dss(A, B, 1, 0, M)":                 "E=2",
		"T_s = 0.1; c2d(ss(A, B, 1, 0), T_s)":             "T_s=0.1 | continuous=1",
		"lqr(A, B, 1, 1); dlqr(A, B, 1, 1)":               "discrete=1 | continuous=1",
		"lqr(A, B, 1, 1); dt = 0.1":                       "dt=absent | continuous=absent",
		"lqr(A, B, 1, 1); dt = 0.1; F = 1 + A*dt":         "dt=0.1 | continuous=1",
		"lqr(A, B, 1, 1); dt = 0.1; A = 1 + A*dt":         "dt=0.1 | continuous=absent",
		"K = lqr(A, B, 1, 1, 0.5)":                        "N=0.5",
	} {
		want(t, "A = 0.5; B = 1;\n"+statement, expected)
	}
}

func TestBadSyntaxIsNamed(t *testing.T) {
	for _, line := range []string{
		"A = [1e]", "A = [1.2.3]", "A = [1,,2]", "A = 1 2", "A =", "A = [1 2 '];", "A = (1", "A = 'open", "A = end", "1 = A", "A = [1 -...", "3, 4", "A = 1 $",
	} {
		_, err := Read([]byte("% plant\nB = [1\n2];\n" + line + "\nC = f(1)"))
		testenv.WantError(t, err, "line ")
		if line != "A = (1" { // which may go on in the next line
			testenv.WantError(t, err, "line 4", line)
		}
	}
	for script, expected := range map[string]string{
		"\nA = [1 2\n3 4": "no ] for the [ in line 2", "\nif x\nA = 1": "no end for the if in line 2", "A = 1\nend": "line 2 that closes nothing",
		"function A = plant\nA = 1;\nend": "defines a function", "arguments.x = 1;\nQ = 2": "outside a function",
	} {
		_, err := Read([]byte(script))
		testenv.WantError(t, err, expected)
	}
}

func TestLimits(t *testing.T) {
	const deep = vars.MaxDepth + 1
	for script, expected := range map[string]string{
		"A = [" + strings.Repeat("0 ", vars.MaxEntries+1) + "]":                                 "limit",
		"A = " + strings.Repeat("(", deep):                                                      "nested",
		"A = " + strings.Repeat("~", deep):                                                      "nested",
		strings.Repeat("a = ", deep+1):                                                          "nested",
		"a = zeros(2000); s.a = a; s.b = a;" + strings.Repeat("s = struct('a', s, 'b', s);", 5): "1 GiB",
		strings.Repeat("if 1\n", deep):                                                          "nested",
		"s.a = 1;" + strings.Repeat("s.a = s;", 2*deep):                                         "nested",
		"s.a = 1;" + strings.Repeat("s.a = s; s.b = s;", 14):                                    "variables",
		strings.Repeat("a", vars.MaxName+1) + " = 1":                                            "name",
	} {
		_, err := Read([]byte(script))
		testenv.WantError(t, err, expected)
	}
}

func TestEveryFormStopsAtTheLimitOfNesting(t *testing.T) {
	for _, form := range []string{"[", "{", "(", "[1 ", "x(", "x{", "x.(", "@()", "-x(", "++x(", "2^-(", "(x=", "(x+=", "[x' "} {
		for _, lead := range []string{"", "(", "(("} {
			_, err := Read([]byte("A = " + lead + strings.Repeat(form, vars.MaxDepth+1)))
			testenv.WantError(t, err, "nested")
		}
	}
}

func TestWorkIsLimited(t *testing.T) {
	for statement, used := range map[string]budget{
		"Q = A + A": {touched: maxTouched - 5000}, "Q = [A A]": {touched: maxTouched - 5000}, "Q = sum(A)": {touched: maxTouched - 5000}, "Q = A(:, :)": {touched: maxTouched - 5000},
		"Q = A * A": {products: maxProducts - 1e5}, "Q = inv(A)": {products: maxProducts - 1e5}, "Q = expm(A)": {products: maxProducts - 1e5},
	} {
		in, err := interpret("A = eye(100);", map[string]bool{})
		testenv.Must(t, err)
		p := parser{scanner: scanner{text: statement}, isVariable: in.isVariable}
		in.budget, in.now = used, p.next()
		in.follow()
		if q := in.lookUp("Q"); q.class != unknown || !errors.Is(q.why.reason, errWork) {
			t.Errorf("%s was evaluated beyond the limit", statement)
		}
	}
	// Filling a matrix entry by entry does not copy it each time.
	want(t, "s.A = zeros(500);"+strings.Repeat("s.A(1,1) = s.A(1,1) + 1;", 1000)+"n = s.A(1);", "n=1000")
}

func FuzzRead(f *testing.F) {
	for _, script := range slices.Concat(scripts, changesQ, changesAll, slices.Collect(maps.Keys(evaluated))) {
		f.Add([]byte("A = [1 2; 3 4]; Q = [1 2];\n" + script))
	}
	for _, s := range generate(20) {
		f.Add([]byte(s.text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		all, _ := Read(text)
		testenv.CheckVars(t, all)
		for _, v := range all {
			if v.Texts != nil {
				v.Texts()
			}
		}
	})
}
