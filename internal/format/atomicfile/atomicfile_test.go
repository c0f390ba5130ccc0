package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func writeNew(w io.Writer) error {
	_, err := io.WriteString(w, "new")
	return err
}

func wantFile(t *testing.T, path, want string, filesInFolder int) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v, want %q", path, got, err, want)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != filesInFolder {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestFailureLeavesTheOldFile(t *testing.T) {
	path := filepath.Join(testenv.WriteFiles(t, "k", "old"), "k")
	failure := errors.New("failure")
	err := Write(path, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<20))
		return failure
	})
	if !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	wantFile(t, path, "old", 1)
	testenv.Must(t, Write(path, writeNew))
	wantFile(t, path, "new", 1)
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix links and permissions")
	}
	dir := t.TempDir()
	link, target := filepath.Join(dir, "link"), filepath.Join(dir, "target")
	testenv.Must(t, os.Symlink("target", link))
	testenv.Must(t, Write(link, writeNew))
	testenv.Must(t, os.Chmod(target, 0o640))
	testenv.Must(t, Write(link, writeNew))
	wantFile(t, target, "new", 2)
	if info, err := os.Stat(target); err != nil || info.Mode().Perm() != 0o640 {
		t.Errorf("got %v, %v", info, err)
	}
	testenv.WantError(t, CheckWritable(link, target), "overwrite the input")
	testenv.Must(t, os.Chmod(target, 0o440))
	testenv.WantError(t, Write(link, writeNew), "read-only")
}

func TestCheckWritable(t *testing.T) {
	dir := testenv.WriteFiles(t, "A.CSV", "1", "gain.json", "{}")
	a, gain := filepath.Join(dir, "A.CSV"), filepath.Join(dir, "gain.json")
	testenv.Must(t, CheckWritable(gain, dir, "springs:5", "-", ""))
	testenv.Must(t, CheckWritable(filepath.Join(dir, "new.csv"), dir))
	for _, input := range []string{a, dir, a + ":K"} {
		testenv.WantError(t, CheckWritable(a, input), "overwrite the input")
	}
	testenv.WantError(t, CheckWritable(dir), "is a folder")
	testenv.WantError(t, CheckWritable(""), "empty")
	testenv.WantError(t, CheckWritable(filepath.Join(dir, "no", "k")), "does not exist")
	wantFile(t, a, "1", 2)
}
