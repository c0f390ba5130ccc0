package report

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Connections are the links between agents, under their name in JSON: there is one from an
// agent to each other agent whose inputs use its states.
type Connections struct {
	pairs    []plots.Arrow // in the order of To, then From
	possible int
	agents   int
	names    []string // or nil
}

func agentCount(blocks sparsity.Blocks) int { return max(len(blocks.Rows), len(blocks.Cols)) }

func connectionsOf(k *mat.Dense, blocks sparsity.Blocks) *Connections {
	c := &Connections{agents: agentCount(blocks)}
	top := 0
	for to, rows := range blocks.Rows {
		left := 0
		for from, cols := range blocks.Cols {
			if from != to && rows*cols > 0 {
				if c.possible++; hasNonzero(k, top, left, rows, cols) {
					c.pairs = append(c.pairs, plots.Arrow{From: from, To: to})
				}
			}
			left += cols
		}
		top += rows
	}
	return c
}

func hasNonzero(k *mat.Dense, top, left, rows, cols int) bool {
	for i := range rows {
		if slices.ContainsFunc(k.RawRowView(top + i)[left:left+cols], func(x float64) bool { return x != 0 }) {
			return true
		}
	}
	return false
}

// UnusedAgentNames warns of names of agents that do not fit the term's blocks, and so are not used.
func UnusedAgentNames(names plants.Names, term *sparsity.Term) []string {
	count := agentCount(term.Goal().Blocks)
	if names.Agents == nil || count == 0 || count == len(names.Agents) {
		return nil
	}
	return []string{fmt.Sprintf("the %d names of agents were not used, since the blocks are for %d agents; correct them, or pass Options.Ignore agent_names", len(names.Agents), count)}
}

// MarshalJSON writes [{"from": …, "to": …}], with each agent's name, or its number from 1.
func (c Connections) MarshalJSON() ([]byte, error) {
	agents := make([][]byte, c.agents)
	for i := range agents {
		if agents[i] = strconv.AppendInt(nil, int64(i+1), 10); c.names != nil {
			var name bytes.Buffer
			_ = WriteJSON(&name, c.names[i]) // a string cannot fail
			agents[i] = bytes.TrimSpace(name.Bytes())
		}
	}
	text := []byte{'['}
	for i, pair := range c.pairs {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(append(text, `{"from":`...), agents[pair.From]...)
		text = append(append(append(text, `,"to":`...), agents[pair.To]...), '}')
	}
	return append(text, ']'), nil
}

// table has a row for each link: the numbers, from 1, of its two agents.
func (c Connections) table() vars.Value {
	v := vars.Value{Shape: []int{len(c.pairs), 2}}
	for _, pair := range c.pairs {
		v.Data = append(v.Data, float64(pair.From+1), float64(pair.To+1))
	}
	return v
}

// dependency names an agent or an input, and those whose states it uses.
type dependency struct {
	Name  string
	Needs []string
}

// dependencies returns the agents that need any other.
func (c Connections) dependencies() (list []dependency) {
	for i, pair := range c.pairs {
		if i == 0 || pair.To != c.pairs[i-1].To {
			list = append(list, dependency{Name: label(c.names, "agent ", pair.To)})
		}
		last := &list[len(list)-1]
		last.Needs = append(last.Needs, label(c.names, "", pair.From))
	}
	return list
}
