package arch

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/program"
)

// Operation is one of your own, for [Layer.Apply]. It is registered along with the
// architecture whose step uses it. Outside a layer, in a graph of your own, use ops.Operation.
//
// Its passes work on one plant, and are called concurrently. Their matrices have a gain's
// size, or are 1×1 for a [Scalar]. They must write only to out or dIn, which start as
// zeros, and keep none of them.
type Operation struct {
	// Name stands for the formula in checkpoints, so change it when that changes.
	Name string
	// Forward sets out from the arguments.
	Forward func(out *mat.Dense, in []*mat.Dense)
	// Backward sets dIn[i] to the gradient of the loss for in[i], given that for out.
	Backward func(dIn []*mat.Dense, dOut, out *mat.Dense, in []*mat.Dense)
}

// Apply is the result of an operation on the arguments. A panic in one of its passes,
// a result of another size, or a gradient that is not finite, is an error of the training or the inference.
func (l *Layer) Apply(op Operation, args ...Value) Gain {
	if op.Name == "" || op.Forward == nil || op.Backward == nil || len(args) == 0 {
		l.fail("its step applies an incomplete operation %q; give it a Name, Forward, Backward and an argument", op.Name)
	}
	values := make([]value, len(args))
	for i, arg := range args {
		if arg != nil {
			values[i] = arg.result()
		}
	}
	return Gain{l.apply(&program.Op{Name: "own " + op.Name, Forward: op.forward, Backward: op.backward}, values...)}
}

func (op Operation) forward(f *program.Frame) {
	defer op.reclaim(f, f.Out, *f.Out)
	defer op.catch(f)
	f.Out.Zero()
	op.Forward(f.Out, f.In)
}

func (op Operation) backward(f *program.Frame) {
	if kernel.Norm(kernel.Flat(f.DOut)) == 0 { // as behind a gate that rejected, where the values may have overflowed
		return
	}
	dIn := slices.Clone(f.DIn)
	defer func() {
		finite := func(m *mat.Dense) bool { return kernel.Finite(kernel.Flat(m)) }
		if i := slices.IndexFunc(dIn, func(d *mat.Dense) bool { return !finite(d) }); f.Err == nil && i >= 0 && finite(f.DOut) {
			f.Err = fmt.Errorf("the operation %s gave argument %d a gradient that is not finite; at a kink or a pole, give zero", op.Name, i+1)
		}
	}()
	for _, d := range dIn {
		defer op.reclaim(f, d, *d)
	}
	defer op.catch(f)
	op.Backward(f.DIn, f.DOut, f.Out, f.In)
	for i, d := range f.DIn {
		if d != dIn[i] { // it put a matrix of its own in the slice
			*dIn[i] = *d
		}
	}
}

func (op Operation) catch(f *program.Frame) {
	if r := recover(); r != nil {
		f.Err = fmt.Errorf("the operation %s panicked: %v", op.Name, r)
	}
}

func (op Operation) reclaim(f *program.Frame, lent *mat.Dense, own mat.Dense) {
	if !program.Reclaim(lent, own) && f.Err == nil {
		rows, cols := own.Dims()
		f.Err = fmt.Errorf("the operation %s changed the size of a result; keep it %d×%d", op.Name, rows, cols)
	}
}
