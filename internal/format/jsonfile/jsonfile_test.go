package jsonfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

const mixed = `{"A": [[1, 2e0], [-3, "4"]], "s": {"x": 5, "t": "a\"\u00e9"}, "none": null,
	"w": [Infinity, "-inf", true], "empty": [], "cube": [[[1], [2]]]}`

func TestValues(t *testing.T) {
	records, err := Read([]byte(mixed), 1)
	testenv.Must(t, err)
	var got []vars.Entry
	for _, variable := range records[0] {
		v, err := variable.Load()
		testenv.Must(t, err)
		got = append(got, vars.Entry{Name: variable.Name, Value: v})
	}
	want := []vars.Entry{
		{Name: "A", Value: vars.Value{Shape: []int{2, 2}, Data: []float64{1, 2, -3, 4}}},
		vars.Scalar("s.x", 5), vars.Text("s.t", `a"é`), vars.Vector("w", []float64{math.Inf(1), math.Inf(-1), 1}),
		{Name: "empty", Value: vars.Value{Shape: []int{0}}},
		{Name: "cube", Value: vars.Value{Shape: []int{1, 2, 1}, Data: []float64{1, 2}}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	var buf bytes.Buffer
	testenv.Must(t, Write(&buf, want))
	if !json.Valid(buf.Bytes()) {
		t.Errorf("not strict JSON:\n%s", &buf)
	}
}

func TestFlawSpoilsOnlyItsVariable(t *testing.T) {
	for list, want := range map[string]string{
		"[[1, 2], [3]]": "different lengths", "[[1], 2]": "different lengths", "[1, [2]]": "different lengths",
		"[[], 1]": "different lengths", "[[], [1]]": "different lengths", `["x"]`: `the text "x"`, `[{"a": 1}]`: "not a list of numbers",
		"[" + strings.Repeat("0,", vars.MaxEntries) + "0]": "limit",
	} {
		records, err := Read([]byte(`{"bad": `+list+`, "good": 1}`), 1)
		if err != nil || len(records[0]) != 2 {
			t.Fatalf("%.20s: got %v, %v", list, records, err)
		}
		_, err = records[0][0].Load()
		testenv.WantError(t, err, want)
	}
}

func TestSyntaxErrors(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"A\": [1 2]}": "line 2, column 9", "{A: 1}": "double quotes", `{"A" 1}`: "colon", `{"A": 1,}`: "double quotes",
		`{"A": "\q"}`: "escapes", `{"A": 1} x`: "column 10", `{"A": 1..2}`: "a value",
		strings.Repeat("[", 1e6): "nested", strings.Repeat(`{"":`, 1e3): "nested", strings.Repeat(`[{"":`, 1e3): "nested",
		strings.Repeat("1 ", vars.MaxVars+1): "more than", "{" + strings.Repeat(`"a":1,`, vars.MaxVars+1): "more than",
	} {
		_, err := Read([]byte(text), 1)
		testenv.WantError(t, err, want)
	}
	for end := 1; end < len(mixed); end++ {
		_, err := Read([]byte(mixed[:end]), 1)
		testenv.WantError(t, err, "not valid JSON")
	}
}

// scan returns the line of each record, negated where it is bad.
func scan(s *Scanner) (lines []int) {
	for s.Scan() {
		line := s.Line()
		if _, err := s.Record(); err != nil {
			line = -line
		}
		lines = append(lines, line)
	}
	return lines
}

func TestScanner(t *testing.T) {
	for text, want := range map[string][]int{
		"":                                     nil,
		"\xef\xbb\xbf{}\r\n\n{\"A\":\n{\n{}":   {1, -3, -4, 5},
		"{} {}\n{}\n":                          {-1, 2},
		"{\n \"s\": {\n }\n}\n{\n}\n{}\n{\n{}": {1, 5, 7, -8, 9},
		"\xff\xfe{\x00}\x00\n\x00{\x00}\x00":   {1, 2},

		"{}" + strings.Repeat(" ", 1<<17) + "\n{}\n": {-1, 2},
	} {
		s := NewScanner(iotest.OneByteReader(strings.NewReader(text)), 100)
		if got := scan(s); !slices.Equal(got, want) || s.Err() != nil {
			t.Errorf("%.40q: got %v, %v, want %v", text, got, s.Err(), want)
		}
	}

	broken := errors.New("broken")
	s := NewScanner(io.MultiReader(strings.NewReader("{}\n{"), iotest.ErrReader(broken)), 100)
	if got := scan(s); len(got) != 1 || !errors.Is(s.Err(), broken) {
		t.Errorf("got %v, %v from a failing reader", got, s.Err())
	}
}

// FuzzRead also checks the parser against encoding/json, wherever that applies.
func TestAStrayByteInAStreamSparesTheOtherNames(t *testing.T) {
	s := NewScanner(strings.NewReader("{\"names\": [\"Δω\", \"\xb0C\"]}\n"), 1<<10)
	s.Scan()
	record, err := s.Record()
	testenv.Must(t, err)
	if got := strings.Join(record[0].Texts(), " "); got != "Δω °C" {
		t.Errorf("got %q", got)
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range []string{mixed, "[[1.5, -2e3], [0, 4]]", "[{}, {\"a\": 1}]\n{}", "{\n\"a\": 1\n}\n"} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		scan(NewScanner(bytes.NewReader(text), 64))
		records, err := Read(text, 1)
		if err != nil {
			if json.Valid(text) && !errors.Is(err, vars.ErrTooDeep) {
				t.Fatalf("valid JSON was refused: %v", err)
			}
			return
		}
		for _, record := range records {
			testenv.CheckVars(t, record)
		}
		var rows [][]float64
		if json.Unmarshal(text, &rows) == nil && len(rows) > 0 && !bytes.Contains(text, []byte("null")) {
			if v, err := records[0][0].Load(); err == nil && !slices.Equal(v.Data, slices.Concat(rows...)) {
				t.Fatalf("got %v, want %v", v.Data, rows)
			}
		}
	})
}

// endless repeats its bytes for ever.
type endless []byte

func (e endless) Read(p []byte) (int, error) { return copy(p, e), nil }

func TestLineWithoutAnEnd(t *testing.T) {
	const limit = 16 << 20
	for _, c := range []struct {
		start, filler, want string
		most                uint64
	}{
		{`{"A": [`, "1,", "longer than the limit", limit * 5 / 4},
		{"{\n", " 1,\n", "longer than the limit", limit * 5 / 4},
		{"", "\x00", "not JSON", 1 << 20},
		{"", "y", "not JSON", 1 << 20},
	} {
		s := NewScanner(io.MultiReader(strings.NewReader(c.start), endless(strings.Repeat(c.filler, 1<<14))), limit)
		if n := testenv.Allocated(func() { s.Scan() }); n > c.most {
			t.Errorf("%q: took %d bytes", c.filler, n)
		}
		_, err := s.Record()
		testenv.WantError(t, err, c.want)
	}

	s := NewScanner(endless(make([]byte, 1<<16)), limit)
	if got := scan(s); !slices.Equal(got, []int{-1}) {
		t.Errorf("got %v", got)
	}
	testenv.WantError(t, s.Err(), "line 1 has no end")
}
