package checkpoints

import (
	"bufio"
	"bytes"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/format/textfile"
	"github.com/sparselqr/sparselqr/internal/goals"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

const (
	formatName = "sparselqr-checkpoint"
	// signedVersion is the first that holds a signature, more than three weights, and
	// adaptive layers.
	signedVersion = 2
	// matrixVersion is the first that holds weights that are matrices, and a learned start.
	matrixVersion = 3
	maxFileBytes  = 1 << 30
	// maxPipeBytes is lower, since only reading a pipe shows that it has no end.
	maxPipeBytes = 128 << 20
)

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type file struct {
	header
	*Model
	Plant *plant `json:"plant,omitempty"`
}

// version returns the lowest version of the format that holds the model. Older
// readers pass over fields that they do not know, so only this stops them.
func (m *Model) version() int {
	version := goals.Version(m.Goal.Ball, m.Goal.Blocks, m.Plant)
	if m.Start != nil || m.Signature != nil && m.Signature.Width > 0 {
		return max(matrixVersion, version)
	}
	if m.Signature != nil || m.adaptive() {
		return max(signedVersion, version)
	}
	return version
}

// innermost matches a list or an object that holds no other.
var innermost = regexp.MustCompile(`[\[{]\n[^\[\]{}]*[\]}]`)

// Save writes a model as JSON. The file is replaced whole or not at all.
func Save(path string, m *Model) error {
	if err := m.Check(); err != nil {
		return err
	}
	text, err := json.MarshalIndent(file{header{formatName, m.version()}, m, (*plant)(m.Plant)}, "", "\t")
	if err != nil {
		return fmt.Errorf("cannot save the model: %w", err)
	}
	text = innermost.ReplaceAllFunc(text, func(list []byte) []byte { // a layer or a row on each line
		list = bytes.ReplaceAll(bytes.ReplaceAll(list, []byte("\t"), nil), []byte(",\n"), []byte(", "))
		return bytes.ReplaceAll(list, []byte("\n"), nil)
	})
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(append(text, '\n'))
		return err
	})
}

//go:generate sh regenerate.sh

//go:embed trained/*.json
var trained embed.FS

// Embedded lists the trained networks that [Load] knows by name.
func Embedded() []string {
	files, _ := trained.ReadDir("trained") // embedded files are always there
	names := make([]string, len(files))
	for i, f := range files {
		names[i] = strings.TrimSuffix(f.Name(), ".json")
	}
	return names
}

// Load returns the model in a file or, where there is no such file, the
// embedded one of that name, such as "general" or "multiagent-fista-30".
func Load(nameOrPath string) (*Model, error) {
	text, err := readFile(nameOrPath)
	if errors.Is(err, fs.ErrNotExist) || isFolder(nameOrPath) && slices.Contains(Embedded(), nameOrPath) {
		if text, err = trained.ReadFile("trained/" + nameOrPath + ".json"); err != nil {
			return nil, fmt.Errorf("there is no checkpoint %s; give a file that train wrote, or one of %s",
				nameOrPath, strings.Join(Embedded(), ", "))
		}
	}
	var m *Model
	if err == nil {
		m, err = decode(text)
	}
	if err != nil {
		return nil, fmt.Errorf("checkpoint %s: %w", nameOrPath, err)
	}
	return m, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

var errNoCheckpoint = errors.New("it is not a checkpoint; give a JSON file that train wrote")

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	limit := int64(maxPipeBytes)
	info, err := f.Stat()
	if err == nil && info.Mode().IsRegular() {
		limit = maxFileBytes
	}
	errTooLarge := fmt.Errorf("it is larger than %d MiB, the limit; give a file that train wrote", limit>>20)
	if err == nil && info.Size() > limit {
		return nil, errTooLarge
	}
	r := bufio.NewReader(f)
	if start, err := r.Peek(r.Size()); err == nil && !opensObject(start) {
		return nil, errNoCheckpoint
	}
	text, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(text)) > limit {
		return nil, errTooLarge
	}
	return text, err
}

// opensObject reports whether text starts with "{", past spaces and the marks
// and padding of any Unicode encoding.
func opensObject(text []byte) bool {
	first := slices.IndexFunc(text, func(c byte) bool { return c > ' ' && c < utf8.RuneSelf })
	return first >= 0 && text[first] == '{'
}

func decode(text []byte) (*Model, error) {
	text, err := textfile.Decode(text)
	if err != nil {
		return nil, errNoCheckpoint
	}
	var h header
	newest := max(matrixVersion, parts.NewestVersion())
	switch err := json.Unmarshal(text, &h); {
	case err != nil && (len(text) == 0 || bytes.Contains(text[:min(len(text), 200)], []byte(formatName))):
		return nil, fmt.Errorf("it is cut short or damaged (%w); copy it again, or train again", err)
	case err != nil:
		return nil, errors.New("it is not a checkpoint, or is cut short; give a JSON file that train wrote")
	case h.Format != formatName || h.Version < 1:
		return nil, errNoCheckpoint
	case h.Version > newest:
		return nil, fmt.Errorf("it has format version %d, newer than this release's %d; upgrade sparselqr", h.Version, newest)
	}
	stored := file{Model: new(Model)}
	err = json.Unmarshal(text, &stored)
	stored.Model.Plant = (*lqr.Problem)(stored.Plant)
	if err == nil {
		if _, err := stored.Definition(); err != nil {
			return nil, err // the file may well be whole
		}
		err = stored.Check()
	}
	if err != nil {
		return nil, fmt.Errorf("it is damaged (%w); copy it again, or train again", err)
	}
	return stored.Model, nil
}

// UnmarshalJSON implements json.Unmarshaler. A weight that is left out is an
// error, not a zero.
func (w *Weights) UnmarshalJSON(text []byte) error {
	var given struct{ W1, W2, W3 *float64 }
	if err := json.Unmarshal(text, &given); err != nil {
		return err
	}
	if given.W1 == nil || given.W2 == nil || given.W3 == nil {
		return errors.New("a layer lacks w1, w2 or w3")
	}
	*w = Weights{*given.W1, *given.W2, *given.W3}
	return nil
}
