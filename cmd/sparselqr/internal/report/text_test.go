package report

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"gonum.org/v1/gonum/mat"
)

func TestPercent(t *testing.T) {
	for x, want := range map[float64]string{
		-1.11e-14: "0", 0: "0", 2e-13: "0", 3e-6: "<0.001", 0.001234: "0.00123", 6.8712: "6.87", -0.5: "-0.5",
		999.4: "999", 999.6: "1000", 2741.3: "2741", 3e20: ">1000000000", math.Inf(1): ">1000000000",
	} {
		if got := percent(Number(x), 3); got != want {
			t.Errorf("%g is %s, want %s", x, got, want)
		}
	}
}

func TestWideGainFitsTheScreenWhole(t *testing.T) {
	k := mat.NewDense(2, 15, nil)
	var want []string
	for j := range 15 {
		k.Set(1, j, -0.00101*float64(j+1))
		want = append(want, fmt.Sprintf("%.3g", k.At(1, j)))
	}
	var text bytes.Buffer
	printMatrix(&text, k, nil, nil)
	got := slices.DeleteFunc(strings.Fields(text.String()), func(word string) bool { return word[0] != '-' })
	if !slices.Equal(got, want) || strings.Count(text.String(), "·") != 15 || !strings.Contains(text.String(), "columns 9 to 15\n") {
		t.Error(&text)
	}
	for line := range strings.SplitSeq(text.String(), "\n") {
		if utf8.RuneCountInString(line) > 80 {
			t.Errorf("too wide: %s", line)
		}
	}
}
