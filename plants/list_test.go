package plants

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// describeAll reads a list, and gives each plant a line with its id.
func describeAll(path, flags string) (string, error) {
	problems, reports, err := ReadAll(path, options(flags))
	var lines []string
	for i, p := range problems {
		lines = append(lines, strings.Trim(string(reports[i].ID), `"`)+" "+describe(p))
	}
	return strings.Join(lines, "; "), err
}

func fileOf(t *testing.T, members string) string {
	t.Helper()
	return filepath.Join(testenv.WriteFiles(t, "list.json", "{"+members+"}"), "list.json")
}

const (
	threeA = `"A": [[[1,2],[3,4]], [[5,6],[7,8]], [[9,10],[11,12]]]`
	cubeA  = `"A": [[[1,2],[3,4]], [[5,6],[7,8]]]`
)

func TestArraysWithFurtherDimensions(t *testing.T) {
	for _, c := range []struct{ members, flags, want string }{
		{threeA + `, "B": [0,1], "R": [7,8,9], "log": [[[1]]]`, "", "A[0] A[1 2 3 4] B[0 1] R[7]; A[1] A[5 6 7 8] B[0 1] R[8]; A[2] A[9 10 11 12] B[0 1] R[9]"},
		{threeA + `, "B": [[1,2],[3,4],[5,6]], "dt": [1,2,3], "discrete": true`, "", "A[0] A[1 2 3 4] B[1 2] dt[1]; A[1] A[5 6 7 8] B[3 4] dt[2]; A[2] A[9 10 11 12] B[5 6] dt[3]"},
		{cubeA + `, "B": [[[1],[2]], [[3],[4]]]`, "", "A[0] A[1 2 3 4] B[1 2]; A[1] A[5 6 7 8] B[3 4]"},
		{cubeA + `, "B": [[[1,2]], [[3,4]]]`, "", "A[:,:,0] A[1 3 5 7] B[1 3]; A[:,:,1] A[2 4 6 8] B[2 4]"},
		{cubeA + `, "B": [0,1], "id": "x"`, "list_axis=first", "x A[0] A[1 2 3 4] B[0 1]; x A[1] A[5 6 7 8] B[0 1]"},
		{cubeA + `, "B": [0,1]`, "list_axis=last", "A[:,:,0] A[1 3 5 7] B[0 1]; A[:,:,1] A[2 4 6 8] B[0 1]"},
		{ab + `, "R": [[[1]], [[2]]]`, "", "R[0] A[0 1 2 3] B[0 1] R[1]; R[1] A[0 1 2 3] B[0 1] R[2]"},
		{ab + `, "N": [[[1],[2]], [[3],[4]], [[5],[6]]]`, "", "N[0] A[0 1 2 3] B[0 1] N[1 2]; N[1] A[0 1 2 3] B[0 1] N[3 4]; N[2] A[0 1 2 3] B[0 1] N[5 6]"},
		{ab + `, "X": [[[1]], [[2]]], "N": [[[1]], [[2]], [[3]]]`, "", " A[0 1 2 3] B[0 1]"},
	} {
		if got, err := describeAll(fileOf(t, c.members), c.flags); err != nil || got != c.want {
			t.Errorf("%s:\n got %s, %v\nwant %s", c.members, got, err, c.want)
		}
	}
}

func TestBadLists(t *testing.T) {
	for _, c := range []struct{ members, flags, want string }{
		{cubeA + `, "B": [0,1]`, "", "Options.Vars list_axis=last"},
		{cubeA + `, "B": [0,1]`, "list_axis=3", "give last"},
		{threeA + `, "B": [[[1],[2]], [[3],[4]]]`, "", "B is 2×2×1, which does not go with the 3 plants of A"},
		{threeA + `, "B": [0,1], "dt": [1,2]`, "", "no sample time"},
		{`"A": [[[1]], [[NaN]]], "B": 1`, "", "in the plant A[1], A has NaN"},
		{`"A": [[[NaN]], [[1]]], "B": 1`, "", "in the plant A[0], A has NaN"},
		{`"A": [[[` + strings.Repeat("1,", 100_000) + `1]]], "B": 1`, "", "limit of 100000 plants"},
	} {
		_, err := describeAll(fileOf(t, c.members), c.flags)
		testenv.WantError(t, err, c.want)
	}
	for _, source := range []string{fileOf(t, threeA+`, "B": [0,1]`), "platoon"} {
		_, err := Load(source)
		testenv.WantError(t, err, "a list")
	}
}

func TestPlantsOfAListShareNoMemory(t *testing.T) {
	problems, _, err := ReadAll(fileOf(t, threeA+`, "B": [0,1]`), Options{})
	testenv.Must(t, err)
	if problems[0].B.Set(0, 0, 7); problems[1].B.At(0, 0) != 0 {
		t.Error("a change to one plant's B reached the next")
	}
}

func TestListsFromOctave(t *testing.T) {
	dir := t.TempDir()
	testenv.Octave(t, dir, `
Q = 5; A = reshape(1:4, 1, 1, 2, 2); B = cat(3, 7, 8); Ts = [1 2; 3 4]; discrete = true; save -v7 grid.mat A B Q Ts discrete
A = {[1 2; 3 4], [5 6; 7 8]}; B = {[0; 1], [0; 2]}; state_names = {'x', 'v'}; save -v7 cells.mat A B Q state_names
p = struct('A', A, 'B', B, 'note', {['ab'; 'cd'], 'abc'}); save -v7 structs.mat p Q
p = num2cell(p); save -v6 both.mat p Q`)
	const two = "%s A[1 2 3 4] B[0 1] Q[5 0 0 5]; %s A[5 6 7 8] B[0 2] Q[5 0 0 5]"
	for name, want := range map[string]string{
		"grid":  "A(:,:,1,1) A[1] B[7] Q[5] dt[1]; A(:,:,2,1) A[2] B[8] Q[5] dt[3]; A(:,:,1,2) A[3] B[7] Q[5] dt[2]; A(:,:,2,2) A[4] B[8] Q[5] dt[4]",
		"cells": fmt.Sprintf(two, "A{1}", "A{2}"), "structs": fmt.Sprintf(two, "p(1)", "p(2)"), "both": fmt.Sprintf(two, "p{1}", "p{2}"),
	} {
		if got, err := describeAll(filepath.Join(dir, name+".mat"), ""); err != nil || got != want {
			t.Errorf("%s:\n got %s, %v\nwant %s", name, got, err, want)
		}
	}
}

func TestPlatoonIsSavedWhole(t *testing.T) {
	path, opts := filepath.Join(t.TempDir(), "platoon.jsonl"), Options{OutputFeedback: true}
	problems, reports, err := ReadAll("platoon:2", opts)
	testenv.Must(t, err)
	testenv.Must(t, SaveAll(path, problems, reports))
	again, reportsAgain, err := ReadAll(path, opts)
	testenv.Must(t, err)
	last := reportsAgain[len(again)-1]
	if len(again) != 6 || !reflect.DeepEqual(problems, again) || string(last.ID) != `"full, lag 0.6 s"` || last.Names.Outputs[1] != "T2 gap" || last.Warnings != nil {
		t.Errorf("%d plants came back, the last with %+v", len(again), last)
	}
}
