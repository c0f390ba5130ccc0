package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func wantFiles(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	if entries, _ := os.ReadDir(dir); len(entries) != len(want) {
		t.Errorf("the folder has %v, want %v", entries, want)
	}
	for name, contents := range want {
		if got, _ := os.ReadFile(filepath.Join(dir, name)); string(got) != contents {
			t.Errorf("%s holds %q, want %q", name, got, contents)
		}
	}
}

func TestNoBackupIsLost(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "f")
	for _, contents := range []string{"one", "two", "two", "six"} {
		testenv.Must(t, os.WriteFile(path, []byte(contents), 0o666))
		_, err := BackUp(path)
		testenv.Must(t, err)
	}
	wantFiles(t, dir, map[string]string{"f": "six", "f.bak": "six", "f.bak.1": "one", "f.bak.2": "two"})
}

func TestCreateYieldsToAnEarlierWriter(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "f")
	err := Create(path, func(io.Writer) error {
		return Create(path, func(w io.Writer) error {
			_, err := io.WriteString(w, "first")
			return err
		})
	})
	if !errors.Is(err, fs.ErrExist) {
		t.Error(err)
	}
	wantFiles(t, dir, map[string]string{"f": "first"})
}
