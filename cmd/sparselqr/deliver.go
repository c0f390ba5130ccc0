package main

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
)

// Short names for what every command's result is made of.
type number = report.Number

var table, hasExtension = report.Table, report.HasExtension

// stoppedEarly returns errStopped if the design's solver stopped short of a solution.
func stoppedEarly(d *report.Design) error {
	if d.Unfinished() {
		return errStopped
	}
	return nil
}

// addMargins adds a design's margins, and its warnings about them. After Ctrl-C the best
// gain so far is still reported, without them.
func (a *app) addMargins(d *report.Design, detail report.Detail) error {
	if err := d.AddMargins(a.ctx, detail); err != nil && a.ctx.Err() == nil {
		return err
	}
	if detail != report.NoMargins {
		d.WarnOfLostRobustness()
	}
	return nil
}

// deliver saves a design and then prints it. Printing can block or fail, and
// must not cost the files; a file that fails does not stop the printing.
func (a *app) deliver(d *report.Design, files outputFlags) error {
	own := d.Warnings
	d.Warnings = slices.Concat(a.inputWarnings, own)
	errFiles := cmp.Or(files.save(a, d), files.draw(a, d))
	a.warn(own...)
	return cmp.Or(errFiles, a.show(d), stoppedEarly(d))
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
