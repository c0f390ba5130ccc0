package ops

import (
	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Gate returns y where that is stable, and k elsewhere. The gradient follows
// the branch taken.
func (b *Batch) Gate(y, k *G.Node) *G.Node {
	return b.gate(y, k, func(*sample, *lqr.Loop) bool { return true })
}

// DescentGate is a [Batch.Gate] that also rejects a rise in the objective.
func (b *Batch) DescentGate(term *sparsity.Term, y, k *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expectTerm("DescentGate", term, false)
	loops := b.cacheFor(k)
	return b.gate(y, k, func(s *sample, trial *lqr.Loop) (accepted bool) {
		if current, err := b.close(loops, s.index, s.in[1]); err == nil {
			accepted, _ = adaptive.Gate(term, current, trial, adaptive.AsComputed)
		}
		return accepted
	})
}

// GateIf is a [Batch.Gate] that also rejects y where accepts does. That gets the sample's index and
// its loop closed with y, and is called concurrently.
func (b *Batch) GateIf(y, k *G.Node, accepts func(sample int, trial *lqr.Loop) bool) *G.Node {
	return b.gate(y, k, func(s *sample, trial *lqr.Loop) bool { return accepts(s.index, trial) })
}

// gate returns y where that is stable and accepted.
func (b *Batch) gate(y, k *G.Node, accepts func(s *sample, trial *lqr.Loop) bool) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expect("Gate", b.gains(), y, k)
	c, rejected := b.newCache(), make([]bool, b.size)
	b.rejected = append(b.rejected, rejected)
	branch := func(i int) int {
		if rejected[i] {
			return 1
		}
		return 0
	}
	gated := b.apply(rule{
		name: "Gate", shape: b.gains(),
		forward: func(s *sample) error {
			// The trial is closed outside the cache, which y and k may share.
			trial := b.spares.Get().(*lqr.Loop)
			if rejected[s.index] = trial.Close(b.systems[s.index], b.gain(s.in[0])) != nil || !accepts(s, trial); !rejected[s.index] {
				entry := b.entry(c, s.index)
				entry.loop, entry.closed, trial = trial, true, entry.loop
			}
			b.spares.Put(trial)
			copy(s.out, s.in[branch(s.index)])
			return nil
		},
		backward: func(s *sample) error {
			copy(s.dIn[branch(s.index)], s.dOut)
			return nil
		},
	}, y, k)
	b.cacheOf[gated] = c
	return gated
}
