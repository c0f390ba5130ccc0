package report

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

var (
	flagName    = regexp.MustCompile(`(^|[^-\w])--[a-z]`)
	settingName = regexp.MustCompile(`\b(Settings|Options|Goal|Sampling|Refinement|Network|Limits|Family)\.[A-Z]\w*`)
)

// mayNameFlags holds, by file, the start of each literal that is passed over.
var mayNameFlags = map[string]string{
	"plants/lookup.go": "--var ", // Use.From, which is released output
}

// notLibrary holds the folders of programs and of test code.
var notLibrary = []string{"bench", "cmd", "examples", "internal/test", "internal/numeric/kernel/gen"}

func TestLibraryNamesSettingsAndNoFlags(t *testing.T) {
	root, settings := os.DirFS("../../../.."), 0
	testenv.Must(t, fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (slices.Contains(notLibrary, path) || path != "." && path[0] == '.'):
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		for _, text := range literals(t, filepath.Join("../../../..", path)) {
			if start, has := mayNameFlags[path]; flagName.MatchString(text) && (!has || !strings.HasPrefix(text, start)) {
				t.Errorf("%s names a flag; name the Go setting, and pair it in remedy.go: %q", path, text)
			}
			for _, name := range settingName.FindAllString(text, -1) {
				if settings++; !slices.Contains(Flags, name) {
					t.Errorf("%s names %s, which remedy.go does not word", path, name)
				}
			}
		}
		return nil
	}))
	if settings == 0 {
		t.Error("no setting was found, so the library was not read")
	}
}

// literals returns the strings in a Go file.
func literals(t *testing.T, path string) (texts []string) {
	t.Helper()
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
	testenv.Must(t, err)
	for node := range ast.Preorder(file) {
		if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			text, err := strconv.Unquote(literal.Value)
			testenv.Must(t, err)
			texts = append(texts, text)
		}
	}
	return texts
}
