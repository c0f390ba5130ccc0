package cost

import (
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// loopCost is the LQR cost of one system.
type loopCost struct {
	system *lqr.System
	traits Traits
}

// Of returns the cost of closing the loop on a system.
func Of(system *lqr.System) Function {
	m, n := system.Dims()
	return &loopCost{system, Traits{
		Rows: m, Cols: n, Gains: 1, Least: system.Cost(), Start: system.Start(), StartIsLeast: !system.OutputFeedback(),
		States: system.States(), Loops: 1, Work: loopWork(system.States()),
	}}
}

// loopWork is fitted to benchmarks of a cost and its gradient. It only shares out
// effort, so it need be right only within a factor of two.
func loopWork(states int) float64 {
	n := float64(states)
	return 3 + 0.02*n*n + 0.0015*n*n*n
}

func (p *loopCost) Traits() *Traits { return &p.traits }

func (p *loopCost) HidesModes() bool { return p.system.HidesModes() }

func (p *loopCost) Shifted(rate float64) Function {
	shifted := new(lqr.System)
	shifted.SetShifted(p.system, rate)
	return Of(shifted)
}

func (p *loopCost) LQRRates() (slowest, fastest float64) {
	var loop lqr.Loop
	_ = loop.Locate(p.system.FullState(), p.system.Gain()) // the sizes are the system's own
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

// Plant is the cost of one plant, with what limits on its poles need.
type Plant struct {
	Function  Function
	System    *lqr.System
	selection *selection // of the system's gain
	barriers  sync.Map   // from Limits to *barrier
}

// NewPlant returns the plant of a system.
func NewPlant(system *lqr.System) *Plant { return &Plant{Function: Of(system), System: system} }

// Blocks returns the split of the gain by agent.
func (p *Plant) Blocks() sparsity.Blocks {
	rows, cols := p.System.Blocks()
	return sparsity.Blocks{Rows: rows, Cols: cols}
}

// CheckGain refuses a gain of the wrong size, or one that is not finite.
func (p *Plant) CheckGain(k *mat.Dense) error { return new(lqr.Loop).Locate(p.System, k) }
