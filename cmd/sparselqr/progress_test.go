package main

import (
	"bufio"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func TestALongStartShowsProgress(t *testing.T) {
	t.Parallel()
	r, w := io.Pipe()
	bar := (&app{stderr: w, progressEvery: time.Millisecond}).progress("solving")
	bar.showStart()
	line, err := bufio.NewReader(r).ReadString('\n')
	testenv.Must(t, err)
	testenv.Must(t, r.Close())
	if bar.finish(); !strings.HasPrefix(line, "solving: no iteration yet") {
		t.Errorf("it shows %q", line)
	}
}
