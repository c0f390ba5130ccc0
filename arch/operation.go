package arch

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/program"
)

// Operation is one of your own, for [Layer.Apply]. It is registered along with the
// architecture whose step uses it.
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

// Apply is the result of an operation on the arguments. A panic in one of its passes
// becomes an error of the training or the inference.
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
	return Gain{l.apply(&program.Op{
		Name: "own " + op.Name,
		Forward: op.guarded(func(f *program.Frame) {
			f.Out.Zero()
			op.Forward(f.Out, f.In)
		}),
		Backward: op.guarded(func(f *program.Frame) { op.Backward(f.DIn, f.DOut, f.Out, f.In) }),
	}, values...)}
}

func (op Operation) guarded(pass func(*program.Frame)) func(*program.Frame) {
	return func(f *program.Frame) {
		defer func() {
			if r := recover(); r != nil {
				f.Err = fmt.Errorf("the operation %s panicked: %v", op.Name, r)
			}
		}()
		pass(f)
	}
}
