package plants

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
)

func readScript(t *testing.T, text string) (*lqr.Problem, Report, error) {
	t.Helper()
	return Read(filepath.Join(testenv.WriteFiles(t, "plant.m", text), "plant.m"), Options{})
}

func TestScriptAsPeopleWriteIt(t *testing.T) {
	data, err := os.ReadFile("testdata/cart.m")
	testenv.Must(t, err)
	clean := string(data)
	wide := "\xff\xfe"
	for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(clean, "\n", "\r\n"))) {
		wide += string([]byte{byte(unit), byte(unit >> 8)})
	}
	a := mat.NewDense(4, 4, []float64{0, 1, 0, 0, 0, -0.0625, -3.065625, 0, 0, 0, 0, 1, 0, 0.15625, 32.1890625, 0})
	b := mat.NewDense(4, 1, []float64{0, 1.25, 0, -3.125})
	for name, text := range map[string]string{
		"clean": clean, "UTF-16": wide, "mark": "\ufeff" + clean, "Latin-1": "% 90\xb0\n" + clean, "CR": strings.ReplaceAll(clean, "\n", "\r"),
		"tabs": strings.ReplaceAll(clean, " ", "\t"), "no-break spaces": strings.ReplaceAll(clean, " ", "\u00a0"),
		"simulation": "clc; clear all; close all\n" + clean + `
			dt = 0.01; x = zeros(4, 100); x(:,1) = [0 0 0.1 0]';
			for k = 1:99
				u = -K*x(:,k);
				if abs(u) > 10, u = 10*sign(u); end
				x(:,k+1) = x(:,k) + dt*(A*x(:,k) + B*u);
			end
			figure; plot(x(1,:), 'r--', 'LineWidth', 2), hold on
			[K, S, E] = lqr(A, B, Q, R); N = length(x); legend({'cart'}); disp(['gain: ' num2str(K)])`,
	} {
		p, _, err := readScript(t, text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if !mat.EqualApprox(p.A, a, 1e-14) || !mat.EqualApprox(p.B, b, 1e-14) ||
			!mat.Equal(p.Q, mat.NewDiagDense(4, []float64{25, 1, 100, 1})) || p.R.At(0, 0) != 0.1 || p.Dt != 0 {
			t.Errorf("%s: got %+v", name, p)
		}
	}
}

func TestScriptClearsAStruct(t *testing.T) {
	p, err := Load("testdata/struct_cleared.m")
	testenv.Must(t, err)
	if p.Q != nil {
		t.Errorf("Q is %v, and not the default", mat.Formatted(p.Q))
	}
}

func TestScriptListsNamesByColumns(t *testing.T) {
	_, report, err := readScript(t, "A = [0 1 0 0; 0 0 1 0; 0 0 0 1; 0 0 0 0]; B = [0; 0; 0; 1]; state_names = {'x', 'y'; 'vx', 'vy'};")
	testenv.Must(t, err)
	if got := report.Names.States; !slices.Equal(got, []string{"x", "vx", "y", "vy"}) {
		t.Errorf("got %q", got)
	}
}

func TestScriptLosesNothingOfThePlant(t *testing.T) {
	const plant = "A = [1 0.1; 0 1]; B = [0.005; 0.1];\n"
	for statement, period := range map[string]float64{"sys = ss(A, B, eye(2), 0, 0.1);": 0.1, "K = dlqr(A, B, eye(2), 1);": 1} {
		p, _, err := readScript(t, plant+statement)
		if testenv.Must(t, err); p.Dt != period {
			t.Errorf("%s: the sample time is %v", statement, p.Dt)
		}
	}
	for script, cause := range map[string]string{
		plant + "for k = 1:2, Q(k,k) = k; end":                "Q has no known value",
		plant + "sys = ss(A, B, 1, 0); sys.InputDelay = 0.1;": "delay",
		plant + "Ts = 0.1; sysd = c2d(ss(A, B, 1, 0), Ts);":   "Options.Ignore Ts",
		"load weights\n" + plant:                              "load weights",
	} {
		_, _, err := readScript(t, script)
		testenv.WantError(t, err, cause)
	}
}

func TestOrdinaryEndingsOfScripts(t *testing.T) {
	const plant = "A = [0 1; 2 3]; B = [0; 1];\n"
	for script, want := range map[string]string{
		plant + "[y, t] = step(sys); N = length(t);":           "A B.",
		"A = 2 * eye(1); B = [1]; t = f(1); N = numel(t) - 1;": "A B.",
		plant + "E = eig(A)":                                   "A B.",
		plant + "K = place(A, B, [-1 -2]); E = eig(A - B*K)":   "A B.",
		plant + "[V, E] = eig(A); e = pole(sys);":              "A B.",
		plant + "[E, L] = eig(A);":                             "refused|E has no known value",
		plant + "E = eig(A); E(1) = 2;":                        "refused|E has no known value",
		plant + "E = [2 0; 1 4]; if f(1), E = eig(A); end":     "refused|E has no known value",
		plant + "Q = eig(A);":                                  "refused|Q has no known value",
		plant + "N = f(A);":                                    "refused|N has no known value",
	} {
		_, report, err := readScript(t, script)
		wantOutcome(t, script, sources(report, err), want)
	}
}
