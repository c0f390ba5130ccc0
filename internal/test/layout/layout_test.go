// Package layout holds the repository to the layout in docs/architecture.md.
package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/sparselqr/sparselqr/"

// floors lists the top-level folders from the top down. A folder imports only from lower floors.
var floors = [][]string{
	{"cmd", "bench", "examples"},
	{"train"},
	{"evaluation", "fitting"},
	{"datasets", "graph", "infer"},
	{"checkpoints", "layers", "differentiable"},
	{"arch", "ops", "augment"},
	{"solvers"},
	{"plants"},
	{"lqr", "sparsity"},
	{"internal"},
}

// testSupport stands on no floor: it may import any package, and only tests may import it.
const testSupport = "internal/test/"

// imports returns what each package imports outside its tests, on any platform. The
// module's own packages are named by their folders.
func imports(t *testing.T) map[string][]string {
	t.Helper()
	t.Chdir("../../..")
	all := map[string][]string{}
	err := filepath.WalkDir(".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || strings.ContainsAny(entry.Name()[:1], "._")):
			return fs.SkipDir // as the go command does
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		folder := path.Dir(filepath.ToSlash(name))
		list := all[folder]
		for _, spec := range file.Imports {
			list = append(list, strings.TrimPrefix(strings.Trim(spec.Path.Value, `"`), module))
		}
		slices.Sort(list)
		all[folder] = slices.Compact(list)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// place returns a package's top-level folder, and that folder's index in floors or −1.
func place(name string) (folder string, floor int) {
	folder, _, _ = strings.Cut(name, "/")
	return folder, slices.IndexFunc(floors, func(floor []string) bool { return slices.Contains(floor, folder) })
}

func TestFoldersImportOnlyDownward(t *testing.T) {
	all := imports(t)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if strings.HasPrefix(name, testSupport) {
			continue
		}
		folder, floor := place(name)
		if floor < 0 {
			t.Errorf("%s is on no floor; add it to floors, and to docs/architecture.md", folder)
		}
		for _, imported := range all[name] {
			_, own := all[imported]
			switch otherFolder, otherFloor := place(imported); {
			case !own:
			case strings.HasPrefix(imported, testSupport):
				t.Errorf("%s imports %s, which is only for tests", name, imported)
			case otherFolder != folder && otherFloor <= floor:
				t.Errorf("%s imports %s, which is not on a lower floor", name, imported)
			}
		}
	}
}

func TestControllersDoNotLinkGorgonia(t *testing.T) {
	all := imports(t)
	var links func(name string) bool
	links = func(name string) bool {
		return strings.HasPrefix(name, "gorgonia.org/") || slices.ContainsFunc(all[name], links)
	}
	for name, want := range map[string]bool{"infer": false, "solvers": false, "plants": false, "train": true} {
		if _, found := all[name]; !found || links(name) != want {
			t.Errorf("%s: found is %t, and links gorgonia is %t", name, found, links(name))
		}
	}
}
