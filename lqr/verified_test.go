package lqr

import (
	"testing"

	"gonum.org/v1/gonum/mat"
)

// The proof and the poles seldom disagree, so each is spoilt here in turn.
func TestVerifiedNeedsBothTheProofAndThePoles(t *testing.T) {
	for name, spoil := range map[string]func(*Loop){
		"nothing":   func(*Loop) {},
		"the poles": func(l *Loop) { l.spectrum = []complex128{1e-3} },
		"the proof": func(l *Loop) { l.k.Data[0] = 1 }, // A − BK is then 0
	} {
		one := mat.NewDense(1, 1, []float64{1})
		s, err := NewSystem(t.Context(), &Problem{A: one, B: one})
		var loop Loop
		if err != nil || loop.Close(s, s.Gain()) != nil {
			t.Fatal(err)
		}
		if spoil(&loop); loop.Verified() != (name == "nothing") || loop.VerifiedWithoutPoles() == (name == "the proof") {
			t.Errorf("with %s spoilt, Verified is %t and without poles %t", name, loop.Verified(), loop.VerifiedWithoutPoles())
		}
	}
}
