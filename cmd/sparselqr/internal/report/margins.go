package report

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/lqr"
)

// Detail says which margins to compute. Each value includes those before it.
type Detail int

// The margins that a command may ask for.
const (
	NoMargins         Detail = iota
	DiskMargins              // the gains' and LQR's
	CheapInputMargins        // and each input's, unless the plant is large
	AllMargins
)

// mostInputWork bounds inputs·states³ for [CheapInputMargins], at a few seconds: each input
// takes two eigenvalue problems.
const mostInputWork = 1e8

// InputMargins holds the classical margins of each input.
type InputMargins []lqr.InputMargin

// MarshalJSON writes null where there is no limit.
func (list InputMargins) MarshalJSON() ([]byte, error) {
	type margin struct {
		GainDown Number `json:"gain_down"`
		GainUp   Number `json:"gain_up"`
		Phase    Number `json:"phase_degrees"`
		Delay    Number `json:"delay_seconds"`
	}
	written := make([]margin, len(list))
	for i, m := range list {
		written[i] = margin{Number(cmp.Or(m.GainDown, math.NaN())), Number(m.GainUp), Number(m.PhaseDegrees), Number(m.DelaySeconds)}
	}
	var text bytes.Buffer
	err := WriteJSON(&text, written)
	return text.Bytes(), err
}

// AddMargins computes the margins of each gain on each plant, and LQR's disk margin. A gain
// that is not stable has the disk margin 0, and no others. The design must have its plants.
func (d *Design) AddMargins(ctx context.Context, detail Detail) error {
	if detail == NoMargins {
		return nil
	}
	each := d.each()
	errs := make([]error, len(each))
	parallel.Each(len(each), func(i int) { errs[i] = each[i].addOwnMargins(ctx, detail) })
	if err := cmp.Or(errs...); err != nil || d.onFamily == nil {
		return err
	}
	d.gatherMargins()
	return nil
}

// addOwnMargins is AddMargins on one plant.
func (d *Design) addOwnMargins(ctx context.Context, detail Detail) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	system := d.keptSystem()
	m, _ := system.Dims()
	if detail == CheapInputMargins && float64(m)*math.Pow(float64(system.States()), 3) > mostInputWork {
		detail, d.MarginsOmitted = DiskMargins, "the plant is large, so each input's margins are left out; --margins computes them"
	}
	var first, second loopMargins
	var errFirst, errSecond error
	differs := d.polished != nil && !mat.Equal(d.K.Dense, d.PolishedK.Dense)
	tasks := []func(){
		func() { first, errFirst = d.marginsOf(ctx, d.k, d.Stable, detail) },
		func() { d.baseline.diskMargin(system) },
	}
	if differs {
		tasks = append(tasks, func() {
			second, errSecond = d.marginsOf(ctx, d.polished.k, d.second == nil || d.second.Stable, detail)
		})
	}
	if mateq.LowMemory(system.States()) { // two at once would take more than the solve did
		for _, task := range tasks {
			task()
		}
	} else {
		parallel.Each(len(tasks), func(i int) { tasks[i]() })
	}
	if err := cmp.Or(errFirst, errSecond); err != nil {
		return err
	}
	d.DiskMargin, d.Margins, d.LQRMargin = &first.disk, first.inputs, new(d.baseline.diskMargin(system))
	if !differs {
		second = first
	}
	if d.polished != nil {
		d.PolishedMargin, d.PolishedMargins = &second.disk, second.inputs
	}
	if d.second != nil {
		d.second.DiskMargin, d.second.LQRMargin = d.PolishedMargin, d.LQRMargin
	}
	return nil
}

type loopMargins struct {
	disk   Number
	inputs InputMargins
}

func (d *Design) marginsOf(ctx context.Context, k *mat.Dense, stable bool, detail Detail) (found loopMargins, err error) {
	if !stable {
		return found, nil
	}
	if detail == DiskMargins && d.member == nil && !d.kind.OutputFeedback && mat.Equal(k, d.system.Gain()) {
		return loopMargins{disk: d.baseline.diskMargin(d.system)}, nil
	}
	loop, err := d.located(ctx, k)
	if err != nil {
		return found, err
	}
	if found.disk = Number(loop.DiskMargin()); detail > DiskMargins {
		found.inputs, err = loop.InputMargins(ctx)
	}
	if errors.Is(err, lqr.ErrUnstable) {
		err = nil
	}
	return found, err
}

// gatherMargins gives a family's design the worst of each margin over its plants.
func (d *Design) gatherMargins() {
	least := func(margin func(*Design) *Number) *Number {
		return margin(d.least(func(own *Design) Number { return *margin(own) }))
	}
	d.DiskMargin = least(func(own *Design) *Number { return own.DiskMargin })
	d.LQRMargin = least(func(own *Design) *Number { return own.LQRMargin })
	d.Margins = d.Plants.worstMargins(func(own *Design) InputMargins { return own.Margins })
	if d.polished != nil {
		d.PolishedMargin = least(func(own *Design) *Number { return own.PolishedMargin })
		d.PolishedMargins = d.Plants.worstMargins(func(own *Design) InputMargins { return own.PolishedMargins })
	}
	for _, own := range d.Plants {
		d.MarginsOmitted = cmp.Or(d.MarginsOmitted, own.MarginsOmitted)
	}
}

// worstMargins is nil unless every plant has margins.
func (list members) worstMargins(of func(*Design) InputMargins) InputMargins {
	worst := append(InputMargins(nil), of(list[0])...)
	for _, own := range list {
		if worst == nil || of(own) == nil {
			return nil
		}
		for i, m := range of(own) {
			w := &worst[i]
			w.GainDown, w.GainUp = max(w.GainDown, m.GainDown), min(w.GainUp, m.GainUp)
			w.PhaseDegrees, w.DelaySeconds = min(w.PhaseDegrees, m.PhaseDegrees), min(w.DelaySeconds, m.DelaySeconds)
		}
	}
	return worst
}

// printInputMargins prints a table of the best gain's margins, if it fits a screen.
func (d *Design) printInputMargins(w io.Writer) {
	margins, title := d.Margins, "margins of each input, with the others closed"
	if d.polished != nil {
		margins, title = d.PolishedMargins, "polished K's "+title
	}
	if d.onFamily != nil {
		title += ", each the worst over the plants"
	}
	switch {
	case d.MarginsOmitted != "":
		fmt.Fprintln(w, d.MarginsOmitted)
		return
	case margins == nil:
		return
	case len(margins) > mostRows:
		fmt.Fprintf(w, "the margins of the %d inputs are in --json and --out\n", len(margins))
		return
	}
	limit := func(x float64) string {
		if x == 0 || math.IsInf(x, 1) {
			return "-"
		}
		return fmt.Sprintf("%.3g", x)
	}
	fmt.Fprintf(w, "%s (- is no limit):\n", title)
	t := Table(w)
	fmt.Fprintln(t, "  input\tgain down\tgain up\tphase, degrees\tdelay, s")
	for i, m := range margins {
		fmt.Fprintf(t, "  %s\t%s\t%s\t%s\t%s\n", label(d.names.Inputs, "", i), limit(m.GainDown), limit(m.GainUp), limit(m.PhaseDegrees), limit(m.DelaySeconds))
	}
	_ = t.Flush()
}
