//go:build linux || darwin

package atomicfile

import (
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func TestPipeIsWrittenInPlace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	testenv.Must(t, syscall.Mkfifo(path, 0o600))
	r, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	testenv.Must(t, err)
	defer func() { _ = r.Close() }()
	testenv.Must(t, CheckWritable(path))
	testenv.Must(t, Write(path, writeNew))
	if got, err := io.ReadAll(r); err != nil || string(got) != "new" {
		t.Errorf("the pipe gave %q, %v", got, err)
	}
}
