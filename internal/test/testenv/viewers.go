package testenv

import (
	"bytes"
	"context"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// Chromium opens a file in the headless browser, and returns the document as it
// stands after loading, and the messages of the page's console.
func Chromium(t *testing.T, path string) (document, console string) {
	t.Helper()
	if _, err := exec.LookPath("chromium"); err != nil {
		lack(t, "Chromium")
	}
	profile, err := os.MkdirTemp("", "chromium") //nolint:usetesting // TempDir fails if a late child still writes
	Must(t, err)
	defer func() { _ = os.RemoveAll(profile) }()
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + profile, "--enable-logging=stderr", "--dump-dom",
	}
	if os.Geteuid() == 0 { // as which it does not start otherwise
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "chromium", append(args, (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String())...)
	var log bytes.Buffer
	cmd.Stderr, cmd.WaitDelay = &log, 10*time.Second
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("chromium: %v\n%s", err, &log)
	}
	for line := range bytes.Lines(log.Bytes()) {
		if bytes.Contains(line, []byte(":CONSOLE")) {
			console += string(line)
		}
	}
	return string(out), console
}

// PDFText returns the text of a PDF, as Poppler reads it.
func PDFText(t *testing.T, pdf []byte) string {
	t.Helper()
	if _, err := exec.LookPath("pdftotext"); err != nil {
		lack(t, "pdftotext")
	}
	cmd := exec.CommandContext(t.Context(), "pdftotext", "-enc", "UTF-8", "-", "-")
	cmd.Stdin = bytes.NewReader(pdf)
	text, err := cmd.Output()
	Must(t, err)
	return string(text)
}
