package plants

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// client is a writer that waits for an answer to each line: reading further
// before then would block for ever.
type client struct {
	t *testing.T
	bytes.Buffer
}

func (c *client) Read(p []byte) (int, error) {
	if c.Len() == 0 {
		c.t.Fatal("the stream waited for more than one line")
	}
	return c.Buffer.Read(p)
}

func TestStreamAnswersEachLine(t *testing.T) {
	c := &client{t: t}
	s := NewStream(c, Options{})
	for i, line := range []string{"x", "{" + ab + "}", "{", `{"A": [[0, 1],`, `{"A": 1}`, "\xff", "{" + ab + "}\r"} {
		c.WriteString(line + "\n")
		p, _, err := s.Next()
		bad, isBad := errors.AsType[*LineError](err)
		if good := i == 1 || i == 6; good != (p != nil) || good == isBad || s.Line() != i+1 || isBad && bad.Line != i+1 {
			t.Errorf("%q on line %d: got %v, %v", line, s.Line(), p, err)
		}
	}
}

// saved returns a built-in plant as Save writes it.
func saved(t testing.TB, name string) []byte {
	p, err := Load(name)
	testenv.Must(t, err)
	path := filepath.Join(t.TempDir(), "p.json")
	testenv.Must(t, Save(path, p))
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	return text
}

func TestStreamTakesSavedFiles(t *testing.T) {
	s := NewStream(bytes.NewReader(bytes.Repeat(saved(t, "swing:2"), 2)), Options{})
	for range 2 {
		if p, _, err := s.Next(); err != nil || describe(p) != describe(load(t, "swing:2")) {
			t.Fatalf("got %v, %v", p, err)
		}
	}
	if _, _, err := s.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("got %v at the end", err)
	}
}

func BenchmarkStream(b *testing.B) {
	var line, pipe bytes.Buffer
	testenv.Must(b, json.Compact(&line, saved(b, "multiagent")))
	line.WriteByte('\n')
	s := NewStream(&pipe, Options{})
	for b.Loop() {
		pipe.Write(line.Bytes())
		if _, _, err := s.Next(); err != nil {
			b.Fatal(err)
		}
	}
}
