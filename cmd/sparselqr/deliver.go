package main

import (
	"cmp"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Short names for what every command's result is made of.
type number = report.Number

var table, hasExtension = report.Table, report.HasExtension

// design and curve make the reports printable.
type (
	design struct{ *report.Design }
	curve  struct{ *report.Path }
)

func (d *design) print(w io.Writer) { d.Print(w) }
func (c curve) print(w io.Writer)   { c.Print(w) }

// describeResult takes the goal that the result was found for.
func describeResult(r *solvers.Result, goal sparsity.Goal) *design {
	m, n := r.K.Dims()
	term, _ := sparsity.NewTerm(goal, m, n, goal.Blocks) // the goal has served for this gain
	return &design{report.Describe(r, term)}
}

// unfinished reports whether a solver stopped short of a solution.
func unfinished(r *solvers.Result) bool {
	return r != nil && (r.Status != solvers.Converged && r.Status != solvers.Approximate || unfinished(r.Polished))
}

// deliver saves a design and then prints it. Printing can block or fail, and
// must not cost the files; a file that fails does not stop the printing.
func (a *app) deliver(d *report.Design, files outputFlags) error {
	untold := d.Warnings
	d.Warnings = slices.Concat(a.doubts, untold)
	errFiles := cmp.Or(files.save(a, d), files.draw(a, d))
	a.warn(untold...)
	return cmp.Or(errFiles, a.show(&design{d}))
}

var plainWord = regexp.MustCompile(`^[\w./:,=+@%-]+$`)

// commandLine returns the command that is running, as a POSIX shell would take it.
func (a *app) commandLine() report.Origin {
	words := []string{"sparselqr"}
	for _, arg := range a.args {
		if !plainWord.MatchString(arg) {
			arg = quote(arg)
		}
		words = append(words, arg)
	}
	return report.Origin{Command: strings.Join(words, " "), Version: describeVersion()}
}
