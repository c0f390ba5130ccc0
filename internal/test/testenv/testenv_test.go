package testenv

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// witness notes how a test would have ended.
type witness struct {
	testing.TB
	outcome string
}

func (w *witness) Skipf(string, ...any)  { w.outcome = "skipped"; runtime.Goexit() }
func (w *witness) Fatalf(string, ...any) { w.outcome = "failed"; runtime.Goexit() }

func TestStrictModeDoesNotSkipSharedUnawares(t *testing.T) {
	clone := filepath.Join(t.TempDir(), "clone")
	Must(t, os.Mkdir(clone, 0o777))
	Must(t, os.WriteFile(filepath.Join(clone, "go.mod"), nil, 0o666))
	t.Chdir(clone)
	for _, c := range []struct{ strict, without, want string }{
		{"", "", "skipped"}, {"1", "", "failed"}, {"1", "0", "failed"}, {"1", "1", "skipped"},
	} {
		t.Setenv("SPARSELQR_REQUIRE_TOOLS", c.strict)
		t.Setenv("SPARSELQR_WITHOUT_SHARED", c.without)
		w, done := &witness{TB: t}, make(chan struct{})
		go func() {
			defer close(done)
			Shared(w, "plants/*.json")
		}()
		if <-done; w.outcome != c.want {
			t.Errorf("%+v: the test %s", c, w.outcome)
		}
	}
}
