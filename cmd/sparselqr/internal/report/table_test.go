package report

import (
	"slices"
	"testing"
)

func TestThinnedFrontierKeepsItsEndsAndTheChosenPoint(t *testing.T) {
	for count := 1; count < 1500; count++ {
		path := Path{Points: make([]*Design, count), chosen: count / 3, frontier: true}
		rows := path.rows()
		if rows[0] != 0 || rows[len(rows)-1] != count-1 || !slices.Contains(rows, path.chosen) ||
			len(rows) < min(count, mostFrontierRows) || len(rows) > mostFrontierRows+3 {
			t.Fatalf("of %d points: %v", count, rows)
		}
		if path.frontier = false; len(path.rows()) != count {
			t.Fatalf("%d levels that were asked for are thinned", count)
		}
	}
}
