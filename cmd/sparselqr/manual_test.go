package main

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^```.*?^```")
	// A command may follow a prompt or a pipe, and ends at a comment, pipe or redirection.
	commandText = regexp.MustCompile(`(?m)(?:^|\$ |\| ) *sparselqr (.*?)(?: +[#|<>].*)?$`)
	shellWord   = regexp.MustCompile(`(?:'[^']*'|"[^"]*"|\S)+`)
	linkTarget  = regexp.MustCompile(`\]\(([^):]+)\)`) // without a colon, so relative
	headingText = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
	hexWord     = regexp.MustCompile(`\b[0-9a-f]{7,40}\b`)
)

// manualPages returns the text of the README and of each page in docs, by its path.
func manualPages(t *testing.T) map[string]string {
	t.Helper()
	root := filepath.Join("..", "..")
	paths, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no pages: %v", err)
	}
	pages := map[string]string{}
	for _, path := range append(paths, filepath.Join(root, "README.md")) {
		text, err := os.ReadFile(path)
		testenv.Must(t, err)
		pages[path] = strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	return pages
}

// parseOnly runs the command up to the start of its work, and returns the parser's error.
func parseOnly(args []string) (err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = (&app{args: args, stdout: io.Discard, stderr: io.Discard, beforeWork: runtime.Goexit}).execute()
	}()
	<-done
	return err
}

func TestManualCommandsParse(t *testing.T) {
	if parseOnly([]string{"solve", "plant.mat", "--no-such-flag"}) == nil {
		t.Fatal("an unknown flag was accepted")
	}
	unquote, count := strings.NewReplacer(`'`, "", `"`, ""), 0
	for path, text := range manualPages(t) {
		code := strings.ReplaceAll(strings.Join(fencedBlock.FindAllString(text, -1), "\n"), "\\\n", " ")
		for _, command := range commandText.FindAllStringSubmatch(code, -1) {
			args := shellWord.FindAllString(command[1], -1)
			for i := range args {
				args[i] = unquote.Replace(args[i])
			}
			if err := parseOnly(args); err != nil {
				t.Errorf("%s: sparselqr %s: %v", path, command[1], err)
			}
			count++
		}
	}
	if count == 0 {
		t.Error("found no commands")
	}
}

// anchors returns those that GitHub gives to a page's headings.
func anchors(page string) (names []string) {
	for _, heading := range headingText.FindAllStringSubmatch(fencedBlock.ReplaceAllString(page, ""), -1) {
		names = append(names, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return names
}

func TestManualLinksResolve(t *testing.T) {
	pages := manualPages(t)
	for path, text := range pages {
		for _, link := range linkTarget.FindAllStringSubmatch(fencedBlock.ReplaceAllString(text, ""), -1) {
			file, anchor, _ := strings.Cut(link[1], "#")
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s: no heading for %s", path, link[1])
			}
		}
	}
}

func TestManualNamesNoCommit(t *testing.T) {
	for path, text := range manualPages(t) {
		for _, word := range hexWord.FindAllString(text, -1) {
			// Digits with an e are a number, and letters alone are a word.
			if strings.ContainsAny(word, "abcdf") && strings.ContainsAny(word, "0123456789") {
				t.Errorf("%s names the commit %s", path, word)
			}
		}
	}
}
