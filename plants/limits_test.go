//go:build unix

package plants

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

const mebibyte = 1 << 20

func TestHugeInputsAreRefusedInLittleMemory(t *testing.T) {
	huge := func(start string) string {
		path := file(t, start)
		testenv.Must(t, os.Truncate(path, vars.MaxBytes))
		return path
	}
	for path, want := range map[string]string{
		"/dev/zero": "no format", huge(""): "no format", huge("MATLAB 7.3 MAT-file"): "7.3", huge(strings.Repeat("1,2\n", 1<<15)): "256 MiB",
	} {
		var err error
		if n := testenv.Allocated(func() { _, err = Load(path) }); n > 4*mebibyte {
			t.Errorf("%s: took %d bytes", want, n)
		}
		testenv.WantError(t, err, want)
	}
}

func pipe(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "pipe")
	testenv.Must(t, syscall.Mkfifo(path, 0o600))
	return path
}

func TestEndlessPipe(t *testing.T) {
	path := pipe(t)
	go func() {
		w, err := os.OpenFile(path, os.O_WRONLY, 0)
		for text := []byte(strings.Repeat("[1, 2]\n", 1<<14)); err == nil; {
			_, err = w.Write(text)
		}
		_ = w.Close()
	}()
	var err error
	if n := testenv.Allocated(func() { _, err = Load(path) }); n > vars.MaxText+8*mebibyte {
		t.Errorf("took %d bytes", n)
	}
	testenv.WantError(t, err, "256 MiB", "pipe")
}

func TestReadingCanBeCancelled(t *testing.T) {
	for _, read := range []func(context.Context, string) error{
		func(ctx context.Context, path string) error {
			_, _, err := ReadContext(ctx, path, Options{})
			return err
		},
		func(ctx context.Context, path string) error {
			_, _, err := ReadAllContext(ctx, path, Options{})
			return err
		},
	} {
		path := pipe(t)
		ctx, cancel := context.WithCancel(t.Context())
		result := make(chan error)
		go func() { result <- read(ctx, path) }()
		silent, err := os.OpenFile(path, os.O_WRONLY, 0) // returns once the reader has opened it
		testenv.Must(t, err)
		cancel()
		if err := <-result; !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
		testenv.Must(t, silent.Close())
	}
}
