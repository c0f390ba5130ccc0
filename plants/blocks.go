package plants

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// blocks takes the agents' sizes: from the two lists, or else from one size for
// all, unless Options.Vars asks for that.
func (l *lookup) blocks() (err error) {
	p := l.problem
	m, n := p.Dims()
	if !l.isChosen("blocks") {
		if p.InputBlocks, err = l.partition("input_blocks", m, "inputs"); err != nil {
			return err
		}
		if p.StateBlocks, err = l.partition("state_blocks", n, "states"); err != nil {
			return err
		}
		if outputs, _ := l.candidates(roleNamed("output_blocks")); p.StateBlocks == nil && (outputs != nil || l.isChosen("output_blocks")) {
			// The input blocks belong with those, which only output feedback takes.
			if !l.opts.OutputFeedback {
				p.InputBlocks = nil
			}
		} else if (p.InputBlocks == nil) != (p.StateBlocks == nil) {
			return errors.New("input_blocks and state_blocks go together; give both or neither")
		}
		if p.InputBlocks != nil {
			return nil
		}
	}

	f, err := l.take("blocks")
	if f == nil {
		return err
	}
	size, ok := sizes(f.Data)
	if f.IsText {
		size, ok = parseBlockSize(f.Text)
	}
	if !ok || len(size) != 2 || slices.Contains(size, 0) {
		return fmt.Errorf(`%s must be each agent's inputs and states, as [2, 3] or "2x3"; if it is something else, pass Options.Ignore blocks`, f)
	}
	if m%size[0] != 0 || n%size[1] != 0 {
		return fmt.Errorf("%s of %s do not tile a gain of %d×%d; correct them, or list unequal sizes in input_blocks and state_blocks", f, vars.Size(size), m, n)
	}
	p.InputBlocks, p.StateBlocks = slices.Repeat(size[:1], m/size[0]), slices.Repeat(size[1:], n/size[1])
	return nil
}

// partition takes an optional list of sizes that add up to total. An agent's may be 0.
func (l *lookup) partition(role string, total int, unit string) ([]int, error) {
	f, err := l.take(role)
	if f == nil {
		return nil, err
	}
	list, ok := sizes(f.Data)
	if r, c := dims(f.Value); !ok || f.IsText || max(r, c) != len(list) {
		return nil, fmt.Errorf("%s must be a list of whole numbers from 0 to %d, one for each agent", f, total)
	}
	if sum := int(floats.Sum(f.Data)); sum != total {
		return nil, fmt.Errorf("%s adds up to %d, but the plant has %d %s; list every agent's number of %[4]s", f, sum, total, unit)
	}
	return list, nil
}

func sizes(data []float64) ([]int, bool) {
	list := make([]int, len(data))
	for i, x := range data {
		if x != math.Trunc(x) || x < 0 || x > vars.MaxStates {
			return nil, false
		}
		list[i] = int(x)
	}
	return list, true
}

// parseBlockSize reads "2x3".
func parseBlockSize(s string) ([]int, bool) {
	left, right, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(s), "×", "x"), "x")
	inputs, err1 := strconv.Atoi(strings.TrimSpace(left))
	states, err2 := strconv.Atoi(strings.TrimSpace(right))
	return []int{inputs, states}, err1 == nil && err2 == nil && inputs > 0 && states > 0
}

// outputBlocks makes the blocks split the columns of K, which are now outputs: as
// output_blocks says, or else by whose states each output measures.
func (l *lookup) outputBlocks() error {
	p := l.problem
	if p.C == nil {
		return nil
	}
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
