package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progress shows long work on standard error: as a bar on a terminal, and
// elsewhere as a line now and then. Short work shows nothing.
type progress struct {
	w        io.Writer
	title    string
	terminal bool
	interval time.Duration
	due      time.Time
	bar      *progressbar.ProgressBar
	// endStart, unless nil, ends what [progress.showStart] began.
	endStart func()
}

const (
	barInterval  = 200 * time.Millisecond
	lineInterval = 15 * time.Second
	barSteps     = 1000
	endless      = -1 // as a fraction: there is no telling
)

func (a *app) progress(title string) *progress {
	f, isFile := a.stderr.(*os.File)
	p := &progress{w: a.stderr, title: title, terminal: isFile && term.IsTerminal(int(f.Fd()))}
	if p.interval = cmp.Or(a.progressEvery, lineInterval); p.terminal {
		p.interval = barInterval
	}
	p.wait()
	return p
}

func (p *progress) wait() { p.due = time.Now().Add(p.interval) }

// showStart shows that work is starting, until its first update. A solver reports nothing
// before it has a stable gain, which may take long to find.
func (p *progress) showStart() {
	stop, stopped, began := make(chan struct{}), make(chan struct{}), time.Now()
	p.endStart = func() {
		close(stop)
		<-stopped
	}
	go func() {
		defer close(stopped)
		for {
			select {
			case <-stop:
				return
			case <-time.After(max(p.interval, barInterval)):
				p.show(endless, func() string { return fmt.Sprintf("no iteration yet, after %.0f s", time.Since(began).Seconds()) })
			}
		}
	}()
}

func (p *progress) started() {
	if p.endStart != nil {
		p.endStart()
		p.endStart = nil
	}
}

// update calls detail only when there is something to show.
func (p *progress) update(fraction float64, detail func() string) {
	p.started()
	p.show(fraction, detail)
}

func (p *progress) show(fraction float64, detail func() string) {
	if time.Now().Before(p.due) {
		return
	}
	p.wait()
	if !p.terminal {
		fmt.Fprintf(p.w, "%s: %s\n", p.title, detail())
		return
	}
	if p.bar == nil {
		steps := barSteps
		if fraction == endless {
			steps = -1
		}
		p.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(p.w), progressbar.OptionSetWidth(20),
			progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSpinnerType(9))
	}
	p.bar.Describe(p.title + ": " + detail())
	_ = p.bar.Set(min(int(max(fraction, 0)*barSteps), barSteps-1)) // a bar that cannot be drawn is no reason to stop
}

// count is the callback for work that goes sample by sample.
func (p *progress) count(done, total int) {
	p.update(float64(done)/float64(total), func() string { return fmt.Sprintf("%d of %d", done, total) })
}

func (p *progress) finish() {
	if p.started(); p.bar != nil {
		_ = p.bar.Finish()
		p.bar = nil
	}
}
