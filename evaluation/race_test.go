package evaluation

import (
	"slices"
	"testing"
	"time"
)

func TestAPauseDoesNotDecideARace(t *testing.T) {
	for _, c := range []struct {
		runs [][]time.Duration
		want []time.Duration
	}{
		{[][]time.Duration{{900}, {10, 20, 30}, {12, 18}, {900}, {11, 21, 31}}, []time.Duration{10, 18, 30}},
		{[][]time.Duration{{time.Second}}, []time.Duration{time.Second}}, // too long to repeat
	} {
		best, err := quickest(func() (iterates []iterate, _ error) {
			for _, elapsed := range c.runs[0] {
				iterates = append(iterates, iterate{elapsed: elapsed})
			}
			c.runs = c.runs[1:]
			return iterates, nil
		})
		if err != nil || !slices.EqualFunc(best, c.want, func(it iterate, want time.Duration) bool { return it.elapsed == want }) {
			t.Errorf("got %v, %v; want %v", best, err, c.want)
		}
	}
}
