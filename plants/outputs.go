package plants

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// outputs takes C, if output feedback is asked for.
func (l *lookup) outputs() error {
	if !l.opts.OutputFeedback {
		if l.isChosen("C") || l.isChosen("output_blocks") {
			return errors.New("Options.Vars gives C or output_blocks, which only output feedback uses; pass Options.OutputFeedback, or leave them out")
		}
		return nil
	}
	c, err := l.take("C")
	if err != nil {
		return err
	}
	if c == nil {
		return missing(l.all, "matrix C or C2 for output feedback", "name the output matrix with Options.Vars C=NAME")
	}
	if rows, _ := c.matrix.Dims(); rows > vars.MaxStates {
		return fmt.Errorf("%s has %d rows, above the limit of %d outputs; use a smaller model", c, rows, vars.MaxStates)
	}
	l.problem.C = c.matrix
	if _, err := l.take("D"); err != nil { // any but zero is refused
		return err
	}
	return l.outputBlocks(l.problem)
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
