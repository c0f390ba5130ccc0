package report

import (
	"io"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// BenchmarkAnswer is what a stream does with each gain, with and without the plant's system at hand.
func BenchmarkAnswer(b *testing.B) {
	p, read, err := plants.Read("multiagent", plants.Options{})
	testenv.Must(b, err)
	system, err := lqr.NewSystem(b.Context(), p)
	testenv.Must(b, err)
	term, err := solvers.TermFor(p, sparsity.Goal{Gamma: 1})
	testenv.Must(b, err)
	result, err := solvers.SolveSystem(b.Context(), system, nil, solvers.Settings{Goal: term.Goal()})
	testenv.Must(b, err)
	for name, system := range map[string]*lqr.System{"with": system, "without": nil} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				d := Describe(result, term)
				d.SetPlant(p, &read, system)
				testenv.Must(b, WriteJSON(io.Discard, d))
			}
		})
	}
}
