// Package testenv finds what tests need from outside the module: the shared
// data beside it, and the programs that our files must open in. It also holds
// the checks that the tests of the file formats share.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Shared returns the files that match a pattern under ../shared, relative to
// the module's root. Where that folder is absent it skips the test, or in
// strict mode fails it, unless SPARSELQR_WITHOUT_SHARED=1 says that this is known.
func Shared(t testing.TB, pattern string) []string {
	t.Helper()
	root, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for !exists(filepath.Join(root, "go.mod")) && root != filepath.Dir(root) {
		root = filepath.Dir(root)
	}
	shared := filepath.Join(root, "..", "shared")
	if !exists(shared) {
		if strict() && os.Getenv("SPARSELQR_WITHOUT_SHARED") != "1" {
			t.Fatalf("%s is absent, and SPARSELQR_REQUIRE_TOOLS=1; put it there, or set SPARSELQR_WITHOUT_SHARED=1 to skip its tests", shared)
		}
		t.Skipf("NOT CHECKED: %s is absent", shared)
	}
	files, err := filepath.Glob(filepath.Join(shared, pattern))
	if err != nil || len(files) == 0 {
		t.Fatalf("nothing matches %s in %s", pattern, shared)
	}
	return files
}

// strict reports whether all that tests need has been promised, as in CI.
func strict() bool { return os.Getenv("SPARSELQR_REQUIRE_TOOLS") == "1" }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Python runs a script that may import NumPy and SciPy in the folder dir.
func Python(t *testing.T, dir, script string, args ...string) {
	t.Helper()
	if python() == "" {
		lack(t, "Python with SciPy")
	}
	run(t, dir, python(), append([]string{"-c", script}, args...)...)
}

// python returns an interpreter that has SciPy, or "". To import it would take as long as most scripts.
var python = sync.OnceValue(func() string {
	for _, name := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(name, "-c", "from importlib.util import find_spec; assert find_spec('scipy')").Run() == nil {
			return name
		}
	}
	return ""
})

// Octave runs a script in the folder dir.
func Octave(t *testing.T, dir, script string) {
	t.Helper()
	if _, err := exec.LookPath("octave"); err != nil {
		lack(t, "Octave")
	}
	run(t, dir, "octave", "--no-gui", "--norc", "--no-history", "--quiet", "--eval", script)
}

// lack skips the test, or in strict mode fails it.
func lack(t *testing.T, tool string) {
	t.Helper()
	if strict() {
		t.Fatalf("%s is not installed, and SPARSELQR_REQUIRE_TOOLS=1", tool)
	}
	t.Skipf("%s is not installed", tool)
}

func run(t *testing.T, dir, program string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "OPENBLAS_NUM_THREADS=1") // idle threads spin
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
}

// WriteFiles writes files, given as a name and contents in turn, to a new
// temporary folder, which it returns.
func WriteFiles(t *testing.T, namesAndContents ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(namesAndContents); i += 2 {
		if err := os.WriteFile(filepath.Join(dir, namesAndContents[i]), []byte(namesAndContents[i+1]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// WantError fails the test unless err says each of the given things.
func WantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

// Must fails the test if err is not nil.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// CheckVars loads every variable, and fails the test if one has entries that do
// not match its shape, or more than the limit. Fuzz targets share it.
func CheckVars(t *testing.T, all []vars.Var) {
	t.Helper()
	for _, variable := range all {
		v, err := variable.Load()
		if err != nil || v.IsText {
			continue
		}
		if count, err := vars.Count(v.Shape, vars.MaxEntries); err != nil || count != len(v.Data) {
			t.Fatalf("%s has the shape %v and %d entries", variable.Name, v.Shape, len(v.Data))
		}
	}
}

// Allocated returns the bytes that f allocates.
func Allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}
