package solvers_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// everyCount returns a goal for entries, sensors, actuators and links. A plant without agents
// gets one for each input.
func everyCount(p *lqr.Problem) []sparsity.Goal {
	goals := []sparsity.Goal{{Ball: sparsity.L0Ball}, {Ball: sparsity.SensorBall}, {Ball: sparsity.ActuatorBall}}
	links := sparsity.Goal{Ball: sparsity.BlockL0Ball, FreeDiagonal: true}
	if m, n := p.Dims(); p.InputBlocks == nil {
		for i := range m {
			links.Blocks.Rows, links.Blocks.Cols = append(links.Blocks.Rows, 1), append(links.Blocks.Cols, (i+1)*n/m-i*n/m)
		}
	}
	return append(goals, links)
}

// unitOfEffort returns a second, or the time of 400 evaluations of the cost and its gradient if that is more.
func unitOfEffort(system *lqr.System) time.Duration {
	const timed = 20
	var loop lqr.Loop
	began := time.Now()
	for range timed {
		_ = loop.Close(system, system.Start())
		loop.Gradient()
	}
	return max(time.Second, 400*time.Since(began)/timed)
}

// BenchmarkSearchTimeAgainstEffort searches every shared plant for every count, and reports the
// longest time in units of effort.
func BenchmarkSearchTimeAgainstEffort(b *testing.B) {
	const maxLoss = 5
	paths := slices.Concat(testenv.Shared(b, "plants/*.json"), testenv.Shared(b, "compleib/*.json"), testenv.Shared(b, "darex/*.json"), testenv.Shared(b, "reports/robot*.json"))
	for _, effort := range []float64{0.01, 0.1, 1} {
		b.Run(fmt.Sprint(effort), func(b *testing.B) {
			for b.Loop() {
				longest, slowest, searches := 0.0, "", 0
				for _, path := range paths {
					p, err := plants.Load(path)
					system, errSystem := lqr.NewSystem(b.Context(), p)
					if err != nil || errSystem != nil {
						continue
					}
					unit := unitOfEffort(system)
					for _, goal := range everyCount(p) {
						began := time.Now()
						r, err := solvers.SolveWithin(b.Context(), p, solvers.Prune{Effort: effort}, solvers.Settings{Goal: goal}, maxLoss)
						if err == nil && r.Loss() > maxLoss {
							b.Errorf("%s, %s: the loss is %g", path, goal.Ball, r.Loss())
						}
						if searches++; float64(time.Since(began))/float64(unit) > longest {
							longest, slowest = float64(time.Since(began))/float64(unit), fmt.Sprint(filepath.Base(path), " ", goal.Ball, " ", time.Since(began))
						}
					}
				}
				b.ReportMetric(longest, "units")
				b.Logf("%d searches; the longest was %s", searches, slowest)
			}
		})
	}
}
