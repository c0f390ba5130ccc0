package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// Each of two agents has a flow and a level. The first output is the second agent's level,
// so the solvers' order of columns is not the user's.
const tanks = `{"A": [[-1, 0.3, 0.2, 0], [1, -0.5, 0, 0.1], [0.3, 0, -2, 0.4], [0, 0.2, 1, -1]], "B": [[1, 0], [0, 0], [0, 1], [0, 0]],
	"C": [[0, 0, 0, 1], [0, 1, 0, 0]], "Qi": [2, 3], "blocks": "1x2"}`

func TestIntegralsEqualThePlantEnlargedByHand(t *testing.T) {
	dir := testenv.WriteFiles(t, "tanks.json", tanks, "enlarged.json", `{"Q": [1, 1, 1, 1, 2, 3], "B": [[1, 0], [0, 0], [0, 1], [0, 0], [0, 0], [0, 0]],
		"A": [[-1, 0.3, 0.2, 0, 0, 0], [1, -0.5, 0, 0.1, 0, 0], [0.3, 0, -2, 0.4, 0, 0], [0, 0.2, 1, -1, 0, 0], [0, 0, 0, 1, 0, 0], [0, 1, 0, 0, 0, 0]]}`,
		"mask.csv", "1,1,0,0,1,1\n0,1,1,1,1,0\n", "prices.csv", "1\n1\n9\n1\n1\n1\n")
	succeed(t, "solve", filepath.Join(dir, "enlarged.json"), "--method", "lqr", "--out", filepath.Join(dir, "start.csv"))
	for _, flags := range []string{
		"--method lqr", "--gamma 0 --mask " + filepath.Join(dir, "mask.csv"), "--count sensors --budget 5 --weights " + filepath.Join(dir, "prices.csv"),
		"--gamma 0.1 --tol 1e-9 --init " + filepath.Join(dir, "start.csv"),
	} {
		got, want := solved(t, filepath.Join(dir, "tanks.json"), flags+" --integrate 1,2"), solved(t, filepath.Join(dir, "enlarged.json"), flags)
		if !mat.EqualApprox(got.K.Dense, want.K.Dense, 1e-4) {
			t.Errorf("%s: got\n%v, want\n%v", flags, mat.Formatted(got.K.Dense), mat.Formatted(want.K.Dense))
		}
	}
}

// drivenTanks prints the levels after a time at one setpoint, after one out of the inputs' reach, and back at
// the first. The inputs arrive a period late, and carry a load.
const drivenTanks = `#include <stdio.h>
#include "gain.h"
int main(void) {
    const double setpoints[3][2] = {{1, -0.5}, {1, 40}, {1, -0.5}}, low[] = {-3, -3}, high[] = {3, 3}, h = SPARSELQR_STEP_SAMPLE_TIME / 20;
    double x[4] = {0}, u[2], late[2] = {0};
    sparselqr_step_state state;
    sparselqr_step_reset(&state);
    for (int phase = 0; phase < 3; phase++) {
        for (int k = 0; k < 400; k++) {
            sparselqr_step(&state, x, setpoints[phase], low, high, u);
            for (int i = 0; i < 20; i++) {
                x[0] += h * (-x[0] + 0.3 * x[1] + 0.2 * x[2] + late[0] + 0.4);
                x[1] += h * (x[0] - 0.5 * x[1] + 0.1 * x[3]);
                x[2] += h * (0.3 * x[0] - 2 * x[2] + 0.4 * x[3] + late[1] - 0.7);
                x[3] += h * (0.2 * x[1] + x[2] - x[3]);
            }
            late[0] = u[0], late[1] = u[1];
        }
        printf("%.3f %.3f %g\n", x[3], x[1], u[0]);
    }
    return 0;
}`

func TestHeaderHoldsItsSetpoints(t *testing.T) {
	if _, err := exec.LookPath("cc"); err != nil && os.Getenv("SPARSELQR_REQUIRE_TOOLS") != "1" {
		t.Skip("cc is not installed")
	}
	dir := testenv.WriteFiles(t, "tanks.json", tanks, "main.c", drivenTanks)
	succeed(t, append(strings.Fields("solve --integrate 1,2 --sample 0.1 --delay 0.1 --count links --budget 0 --out"), filepath.Join(dir, "gain.h"), filepath.Join(dir, "tanks.json"))...)
	program := filepath.Join(dir, "program")
	if out, err := exec.CommandContext(t.Context(), "cc", "-std=c99", "-o", program, filepath.Join(dir, "main.c")).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	out, err := exec.CommandContext(t.Context(), program).Output()
	testenv.Must(t, err)
	var ends [3][3]float64
	for i, line := range strings.Split(strings.TrimSpace(string(out)), "\n") {
		_, err := fmt.Sscan(line, &ends[i][0], &ends[i][1], &ends[i][2])
		testenv.Must(t, err)
	}
	if held := [2]float64{1, -0.5}; [2]float64(ends[0][:2]) != held || ends[1][2] != 3 || [2]float64(ends[2][:2]) != held {
		t.Errorf("the outputs and the first input end at %v", ends)
	}
}
