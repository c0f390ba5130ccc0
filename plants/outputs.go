package plants

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Outputs are a plant's y = Cx + Du, which need not be fed back, as Options.Outputs reads them.
type Outputs struct {
	C, D  *mat.Dense // D is nil if it is absent or zero
	Names []string   // or nil

	// Blocks is each agent's number of outputs: from output_blocks, or else from a C that is
	// block diagonal. It is nil if neither tells.
	Blocks []int

	// Qi is the weight of the outputs' integrals as the file gives it, or nil. See [Outputs.Weight].
	Qi *mat.Dense
}

// Weight returns Qi for that number of integrals, from a matrix, its diagonal or a multiple of
// the identity. It is the identity if the plant has no Qi.
func (o *Outputs) Weight(integrals int) (*mat.Dense, error) {
	if integrals < 1 {
		return nil, errors.New("Qi weighs integrals, and there are none; name an output to integrate")
	}
	if o.Qi == nil {
		return scaledIdentity(integrals, 1), nil
	}
	v := variable{Value: vars.Matrix("Qi", o.Qi).Value, role: &role{name: "Qi", size: "m×m"}}
	if v.conform(map[string]int{"m": integrals}); v.fault != nil {
		return nil, fmt.Errorf("Qi, the weight of the integrals, %w", v.fault)
	}
	return v.matrix, nil
}

// takeOutputs takes C and D for output feedback or for Options.Outputs, and Qi for the latter.
func (l *lookup) takeOutputs() error {
	if !l.opts.OutputFeedback && !l.opts.Outputs {
		return nil
	}
	c, d := *roleNamed("C"), *roleNamed("D")
	if !l.opts.OutputFeedback {
		c.isRequired, d.unsupported = false, ""
	}
	if v, err := l.takeAs(&c); v == nil || err != nil {
		return err
	}
	if _, err := l.takeAs(&d); err != nil || !l.opts.Outputs {
		return err
	}
	_, err := l.take("Qi")
	return err
}

// outputs returns what Options.Outputs asks for, or nil. With output feedback, names are the problem's own.
func (l *lookup) outputs(names []string) (_ *Outputs, err error) {
	if !l.opts.Outputs || l.taken["C"] == nil {
		return nil, nil
	}
	copyOf := func(role string) *mat.Dense {
		if v := l.taken[role]; v != nil {
			return mat.DenseCopyOf(v.matrix)
		}
		return nil
	}
	o := &Outputs{C: copyOf("C"), D: copyOf("D"), Qi: copyOf("Qi"), Names: names, Blocks: l.problem.StateBlocks}
	if l.opts.OutputFeedback {
		return o, nil
	}
	o.Names = l.namesFor(outputNames, l.sizes["p"], l.labels("C").Rows)
	if o.Blocks, err = l.partition("output_blocks", l.sizes["p"], "outputs"); o.Blocks == nil && l.problem.StateBlocks != nil {
		o.Blocks = outputsByAgent(o.C, l.problem.StateBlocks)
	}
	return o, err
}

// entries lists the outputs for a file, whose problem may have the C, the names and the blocks already.
func (o *Outputs) entries(areFedBack bool) (list []vars.Entry) {
	if !areFedBack {
		list = append(Names{Outputs: o.Names}.entries(), vars.Matrix("C", o.C))
		if o.Blocks != nil {
			list = append(list, vars.Vector("output_blocks", o.Blocks))
		}
	}
	if o.D != nil {
		list = append(list, vars.Matrix("D", o.D))
	}
	if o.Qi != nil {
		list = append(list, vars.Matrix("Qi", o.Qi))
	}
	return list
}
