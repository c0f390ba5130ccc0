package checkpoints

import (
	"encoding/json"
	"fmt"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

// plant is a problem in a checkpoint: the parts that are set, in the order of
// their table, and then the blocks.
type plant lqr.Problem

type blocks struct {
	Inputs []int `json:"input_blocks,omitempty"`
	States []int `json:"state_blocks,omitempty"`
}

// MarshalJSON implements json.Marshaler.
func (p *plant) MarshalJSON() ([]byte, error) {
	text := []byte("{")
	for _, part := range parts.All {
		m := part.Get(parts.Of(p))
		if m == nil {
			continue
		}
		var value any = jsonmat.Of(m)
		if part.Scalar != nil {
			value = m.At(0, 0)
		}
		encoded, err := json.Marshal(value)
		if err != nil {
			return nil, err
		}
		text = fmt.Appendf(text, "%q:%s,", part.Name, encoded)
	}
	if len(p.InputBlocks)+len(p.StateBlocks) == 0 {
		return append(text[:len(text)-1], '}'), nil // in place of the comma
	}
	rest, err := json.Marshal(blocks{p.InputBlocks, p.StateBlocks})
	if err != nil {
		return nil, err
	}
	return append(text, rest[1:]...), nil // without its opening brace
}

// UnmarshalJSON implements json.Unmarshaler.
func (p *plant) UnmarshalJSON(text []byte) error {
	var fields map[string]json.RawMessage
	var b blocks
	if err := json.Unmarshal(text, &fields); err != nil {
		return err
	}
	err := json.Unmarshal(text, &b)
	p.InputBlocks, p.StateBlocks = b.Inputs, b.States
	for _, part := range parts.All {
		switch field := fields[part.Name]; {
		case field == nil || err != nil:
		case part.Scalar != nil:
			err = json.Unmarshal(field, part.Scalar(parts.Of(p)))
		default:
			var m jsonmat.Matrix
			err = json.Unmarshal(field, &m)
			part.Set(parts.Of(p), m.Dense)
		}
	}
	return err
}
