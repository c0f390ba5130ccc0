package plants

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// outputs takes C, if output feedback is asked for.
func (l *lookup) outputs(p *lqr.Problem) error {
	if !l.outputFeedback {
		if l.isChosen("C") || l.isChosen("output_blocks") {
			return errors.New("Options.Vars gives C or output_blocks, which only output feedback uses; pass Options.OutputFeedback, or leave them out")
		}
		return nil
	}
	c, err := l.takeEither("C", "the measured output")
	if err != nil {
		return err
	}
	if c == nil {
		return missing(l.all, "matrix C or C2 for output feedback", "name the output matrix with Options.Vars C=NAME")
	}
	if p.C, err = c.wide(p.States()); err != nil {
		return err
	}
	if err := l.refuseFeedthrough(c); err != nil {
		return err
	}
	return l.outputBlocks(p)
}

// wide returns f as a matrix with n columns. A column of n is one row, and a number
// is a multiple of the identity.
func (f *found) wide(n int) (*mat.Dense, error) {
	if err := f.checkNumbers(); err != nil {
		return nil, err
	}
	switch r, c := dims(f.Value); {
	case r > vars.MaxStates:
		return nil, fmt.Errorf("%s has %d rows, above the limit of %d outputs; use a smaller model", f.Use, r, vars.MaxStates)
	case c == n, c == 1 && r == n:
		return mat.NewDense(r*c/n, n, f.Data), nil
	case r*c == 1:
		return scaledIdentity(n, f.Data[0]), nil
	}
	return nil, fmt.Errorf("%s is %s but must have %d columns, as A has; check the file, or name another variable with Options.Vars %s=NAME",
		f.Use, vars.Size(f.Shape), n, f.Name)
}

// refuseFeedthrough refuses a nonzero D in y = Cx + Du. Beside C2, that is D22.
func (l *lookup) refuseFeedthrough(c *found) error {
	names := []string{"D22", "D"}
	if plain(leaf(c.From)) == "c2" {
		names = names[:1]
	} else if sampledName.MatchString(l.a.From) {
		names = append(names, "Dd")
	}
	for _, name := range names {
		for _, v := range l.candidates(name) {
			// Beside a capital C, a lone d is more likely a parameter.
			if l.isUsed(v.Name) || leaf(v.Name) == "d" && leaf(c.From) != "c" {
				continue
			}
			d := l.load(v)
			if err := d.check(); err != nil {
				return err
			}
			if !isZero(d.Data) {
				return d.refuse("is not zero, and output feedback needs y = Cx, without a feedthrough Du; subtract Du from the measurement in the controller, and save D = 0")
			}
		}
	}
	return nil
}

// outputBlocks makes the blocks split the columns of K, which are now outputs: as
// output_blocks says, or else by whose states each output measures.
func (l *lookup) outputBlocks(p *lqr.Problem) error {
	_, outputs := p.Dims()
	given, err := l.partition("output_blocks", outputs, "outputs")
	switch {
	case err != nil:
		return err
	case given != nil && p.InputBlocks == nil:
		return errors.New("input_blocks and output_blocks go together; give both or neither")
	case given != nil:
		p.StateBlocks = given
	case p.StateBlocks != nil:
		if p.StateBlocks = outputsByAgent(p.C, p.StateBlocks); p.StateBlocks == nil {
			p.InputBlocks = nil
			l.warn("the agents' blocks were left out, since C does not give each agent, in order, outputs of its own states alone; to keep them, list each agent's number of outputs, as in Options.Vars output_blocks=2,1")
		}
	}
	return nil
}

// outputsByAgent returns each agent's number of outputs, or nil unless c is block
// diagonal. An agent may have no outputs.
func outputsByAgent(c *mat.Dense, states []int) []int {
	counts, row, first := make([]int, len(states)), 0, 0
	outputs, _ := c.Dims()
	for agent, size := range states {
		for ; row < outputs && isZero(c.RawRowView(row)[:first]) && isZero(c.RawRowView(row)[first+size:]); row++ {
			counts[agent]++
		}
		first += size
	}
	if row < outputs {
		return nil
	}
	return counts
}
