package cost

import (
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
)

// loopCost is the LQR cost of one system.
type loopCost struct {
	system    *lqr.System
	reference *lqr.System // whose LQR gain it is measured against: the same, unless system adds a delay
	traits    Traits
	inputs    func() kernel.Mat // B'
}

// Of returns the cost of closing the loop on a system.
func Of(system *lqr.System) Function { return against(system, system) }

func against(system, reference *lqr.System) Function {
	m, n := system.Dims()
	return &loopCost{system, reference, Traits{
		Rows: m, Cols: n, Gains: 1, Least: reference.Cost(), Start: reference.Start(), StartIsLeast: system == reference && !system.OutputFeedback(),
		States: system.States(), Loops: 1, Work: loopWork(system.States()),
	}, sync.OnceValue(func() (bt kernel.Mat) {
		bt.SetTranspose(kernel.Of(system.Problem().B))
		return bt
	})}
}

// loopWork is fitted to benchmarks of a cost and its gradient. It only shares out
// effort, so it need be right only within a factor of two.
func loopWork(states int) float64 {
	n := float64(states)
	return 3 + 0.02*n*n + 0.0015*n*n*n
}

func (p *loopCost) Traits() *Traits { return &p.traits }

func (p *loopCost) HidesModes() bool { return p.reference.HidesModes() }

func (p *loopCost) Shifted(rate float64) Function {
	shifted := new(lqr.System)
	shifted.SetShifted(p.system, rate)
	return Of(shifted)
}

func (p *loopCost) LQRRates() (slowest, fastest float64) {
	var loop lqr.Loop
	_ = loop.Locate(p.reference.FullState(), p.reference.Gain()) // the sizes are the system's own
	return loop.Margin(), loop.Speed()
}

func (*loopCost) NewPoint(partner Point) Point {
	p := Loop{new(lqr.Loop)}
	if partner != nil {
		p.ShareMemory(partner.(Loop).Loop)
	}
	return p
}

// Loop is the [Point] of one plant.
type Loop struct{ *lqr.Loop }

// MoveTo implements [Point].
func (l Loop) MoveTo(f Function, k *mat.Dense) bool { return l.Close(f.(*loopCost).system, k) == nil }

// MoveForHessian implements [Shortcuts].
func (l Loop) MoveForHessian(f Function, k *mat.Dense) bool {
	return l.CloseForHessian(f.(*loopCost).system, k) == nil
}

// CostAbove implements [Point].
func (l Loop) CostAbove(base Point) float64 { return l.Loop.CostAbove(base.(Loop).Loop) }
