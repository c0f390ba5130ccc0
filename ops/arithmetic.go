package ops

import (
	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Arithmetic adds a node for an operation of package arch, for this module's packages.
// Its inputs are gains and scalars. The term may be nil unless the operation is proximal.
func (b *Batch) Arithmetic(op *program.Op, term *sparsity.Term, inputs ...*G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	on, shape := b, b.gains()
	if op.Scalar { // all samples share it, so it is computed once
		on, shape = NewBatch(1, 1, 1), tensor.ScalarShape()
		on.count = 1
	}
	frames := make([]frame, on.size)
	for i := range frames {
		if frames[i].matrices = make([]mat.Dense, 2*len(inputs)+2); term != nil {
			frames[i].Term, frames[i].Groups = term, adaptive.Groups(term.Groups())
		}
	}
	run := func(pass func(*program.Frame)) func(*sample) error {
		return func(s *sample) error {
			f := frames[s.index].over(s, b.n)
			pass(f)
			return f.Err
		}
	}
	node := on.apply(rule{name: op.Name, shape: shape, light: op != program.Project, forward: run(op.Forward), backward: run(op.Backward)}, inputs...)
	b.fail(on.err)
	return node
}

// frame shows one sample's values as matrices, without allocating.
type frame struct {
	program.Frame
	matrices []mat.Dense
}

func (f *frame) over(s *sample, cols int) *program.Frame {
	used := 0
	wrap := func(data []float64) *mat.Dense {
		width := min(cols, len(data)) // 1 for a scalar
		m := kernel.Over(len(data)/width, width, data)
		used++
		return m.Share(&f.matrices[used-1])
	}
	f.In, f.DIn, f.Out, f.Err = f.In[:0], f.DIn[:0], wrap(s.out), nil
	for _, in := range s.in[:len(f.matrices)/2-1] {
		f.In = append(f.In, wrap(in))
	}
	if s.dOut != nil {
		f.DOut = wrap(s.dOut)
		for _, d := range s.dIn {
			f.DIn = append(f.DIn, wrap(d))
		}
	}
	return &f.Frame
}
