package report

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Place says where a plant of a list came from.
type Place struct {
	// Line is its line in a stream, or else its number in the list, from 1.
	Line     int
	InStream bool
	// File is set if several files were given. Within is then the plant's line or number
	// there, or 0 if it is the only one.
	File   string
	Within int
	ID     json.RawMessage // or nil
}

// Source returns the place without the id, as in "line 3" or "winter.mat".
func (p Place) Source() string {
	switch {
	case p.File == "":
		return "line " + strconv.Itoa(p.Line)
	case p.Within == 0:
		return p.File
	case !p.InStream:
		return fmt.Sprintf("%s, plant %d", p.File, p.Within)
	}
	return fmt.Sprintf("%s, line %d", p.File, p.Within)
}

// String returns the place as in `line 3 ("winter")`.
func (p Place) String() string {
	if p.ID == nil {
		return p.Source()
	}
	return fmt.Sprintf("%s (%s)", p.Source(), p.printableID())
}

// Name returns the shortest words for the plant: its id, or else its file, line or number.
func (p Place) Name() string {
	switch {
	case p.ID != nil:
		return "plant " + p.printableID()
	case p.File == "" && !p.InStream:
		return "plant " + strconv.Itoa(p.Line)
	}
	return p.Source()
}

func (p Place) printableID() string {
	return fmt.Sprintf("%.60s", strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, string(p.ID)))
}

// Key returns the id or, in place of one, the file's name or the line's number.
func (p Place) Key() json.RawMessage {
	switch {
	case p.ID != nil:
		return p.ID
	case p.File == "":
		return strconv.AppendInt(nil, int64(p.Line), 10)
	}
	text, _ := json.Marshal(p.Source()) // a string cannot fail
	return text
}

// IDText returns an id as .mat and .npz files hold it: a string without its quotes, and anything else as JSON.
func IDText(id json.RawMessage) (text string) {
	if json.Unmarshal(id, &text) != nil {
		return string(id)
	}
	return text
}
