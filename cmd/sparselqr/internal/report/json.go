package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"math"

	"gonum.org/v1/gonum/mat"
)

// Number is null in JSON where it is not finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (x Number) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(x), 0) || math.IsNaN(float64(x)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(x))
}

// WriteJSON writes one line, in one call.
func WriteJSON[T any](w io.Writer, result T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}

// WriteJSON writes what the function [WriteJSON] would, but a point at a time, and
// faster: a frontier has millions of entries, which encoding/json would scan again,
// and most often each gain twice. So the gains are spliced into the text of the rest.
func (c *Path) WriteJSON(w io.Writer) error {
	var text bytes.Buffer
	rest := *c
	rest.Points = []*Design{}
	if err := WriteJSON(&text, &rest); err != nil {
		return err
	}
	const opening = `{"points":[`
	out, closing := bufio.NewWriter(w), bytes.Clone(text.Bytes()[len(opening):])
	_, _ = out.WriteString(opening) // Flush reports any failure
	for i, p := range c.Points {
		if i > 0 {
			_ = out.WriteByte(',')
		}
		bare, polish := *p, *p.polished
		bare.K.Dense, bare.polished, polish.PolishedK.Dense = nil, &polish, nil
		text.Reset()
		if err := WriteJSON(&text, &bare); err != nil {
			return err
		}
		gain, _ := p.K.MarshalJSON() // it cannot fail
		polishedGain := gain
		if !p.isSchedule() && !mat.Equal(p.K.Dense, p.PolishedK.Dense) {
			polishedGain, _ = p.PolishedK.MarshalJSON()
		}
		middle, end, _ := bytes.Cut(bytes.TrimSpace(text.Bytes()[len(`{"K":null`):]), []byte(`"polished_K":null`))
		for _, part := range [][]byte{[]byte(`{"K":`), gain, middle, []byte(`"polished_K":`), polishedGain, end} {
			_, _ = out.Write(part)
		}
	}
	_, _ = out.Write(closing)
	return out.Flush()
}
