package atomicfile

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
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

var errFull = errors.New("no space left on device")

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

// A short file fits the buffer, so only the last flush meets the full disk.
func TestAFailedFlushLeavesTheOldFile(t *testing.T) {
	path := filepath.Join(testenv.WriteFiles(t, "k", "old"), "k")
	err := Write(path, func(w io.Writer) error {
		w.(*bufio.Writer).Reset(fullDisk{})
		return writeNew(w)
	})
	testenv.WantError(t, err, errFull.Error())
	wantFile(t, path, "old", 1)
}

func TestTheFileIsSyncedBeforeItsRenameAndTheFolderAfter(t *testing.T) {
	path := filepath.Join(testenv.WriteFiles(t, "k", "old"), "k")
	original := syncFile
	t.Cleanup(func() { syncFile = original })

	syncFile = func(*os.File) error { return errFull }
	testenv.WantError(t, Write(path, writeNew), errFull.Error())
	wantFile(t, path, "old", 1)

	var seen [][2]string // what is synced, and what is at path then
	syncFile = func(f *os.File) error {
		synced, _ := os.ReadFile(f.Name()) // empty for the folder
		installed, err := os.ReadFile(path)
		seen = append(seen, [2]string{string(synced), string(installed)})
		return err
	}
	testenv.Must(t, Write(path, writeNew))
	if want := [][2]string{{"new", "old"}, {"", "new"}}; !slices.Equal(seen, want) {
		t.Errorf("got %q, want %q", seen, want)
	}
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
