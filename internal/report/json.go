package report

import (
	"encoding/json"
	"io"
	"math"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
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

func saveJSON[T Design | Path](path string, result *T) error {
	return atomicfile.Write(path, func(w io.Writer) error { return WriteJSON(w, result) })
}
