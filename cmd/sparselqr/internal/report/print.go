package report

import (
	"fmt"
	"io"
	"math"
)

const (
	// The largest gain that is printed: about one screen.
	mostRows, mostColumns = 20, 15
	// The most names in a line.
	mostListed = 12
	// The significant digits of a loss. Neighbours on a path need one more to differ.
	designDigits, pathDigits = 3, 4
)

// Print writes the design for a person to read.
func (d *Design) Print(w io.Writer) {
	t := Table(w)
	if d.Plant != nil {
		fmt.Fprintf(t, "plant\t%v\n", d.Plant)
	}
	if d.onFamily != nil {
		fmt.Fprintf(t, "plants\t%d, %s\n", len(d.Plants), d.sharing())
	}
	if d.Dt != nil {
		fmt.Fprintf(t, "sample time\t%g\n", *d.Dt)
	}
	if delays := d.delaysInWords(); delays != "" {
		fmt.Fprintf(t, "delay\t%s; the loss is against LQR without delay\n", delays)
	}
	if held := d.each()[0].integrals; held != nil {
		fmt.Fprintf(t, "integrals\tof %s, in the last columns of K\n", Brief(held.Names))
	}
	if d.effort != nil {
		fmt.Fprintf(t, "method\t%s, %d iterations, %.3g s\nstatus\t%s\n", d.Method, d.Iterations, d.Seconds, d.Status)
		d.printSearch(t)
	}
	fmt.Fprintf(t, "stable\t%s\n", d.stability())
	if d.Stable {
		d.printCosts(t)
	}
	fmt.Fprintf(t, "least damping\t%s\n", d.leastInWords(dampingRatio.ofK, dampingRatio.ofLQR))
	if d.DiskMargin != nil && d.Stable {
		fmt.Fprintf(t, "disk margin\t%s\n", d.leastInWords(diskMargin.ofK, diskMargin.ofLQR))
	}
	if d.limits != nil {
		fmt.Fprintf(t, "limits\t%s: %s\n", d.inWords(), d.limitsVerdict())
	}
	d.printCounts(t)
	d.printPolished(t)
	_ = t.Flush()
	d.printInputMargins(w)
	d.PrintSensitivity(w)
	d.printGain(w)
}

func (d *Design) limitsVerdict() string {
	if d.MeetsLimits {
		return "met"
	}
	return "NOT met"
}

func (d *Design) printPolished(t io.Writer) {
	if d.second != nil {
		fmt.Fprintf(t, "polished stable\t%s\n", d.second.stability())
	}
	if d.polished == nil || d.second != nil && !d.second.Stable {
		return
	}
	if d.onFamily != nil {
		fmt.Fprintf(t, "polished loss\t%s\n", d.lossesInWords(d.PolishedLoss, func(own *Design) Number { return own.PolishedLoss }))
	} else {
		fmt.Fprintf(t, "polished J\t%.8g%s\n", d.PolishedCost, aboveLQR(d.PolishedLoss))
	}
	if *d.PolishedDamping != *d.Damping {
		fmt.Fprintf(t, "polished damping\t%s\n", d.leastInWords(dampingRatio.ofPolished, nil))
	}
	if d.PolishedMargin != nil && *d.PolishedMargin != *d.DiskMargin {
		fmt.Fprintf(t, "polished margin\t%s\n", d.leastInWords(diskMargin.ofPolished, nil))
	}
}

// leastInWords words a measure on the plant where it is least, beside LQR's there unless ofLQR is nil.
func (d *Design) leastInWords(of, ofLQR func(*Design) *Number) string {
	own := d.least(func(own *Design) Number { return *of(own) })
	words := ratio(*of(own)) + own.at()
	if ofLQR == nil || math.IsNaN(float64(*ofLQR(own))) {
		return words
	}
	return words + ", against LQR's " + ratio(*ofLQR(own))
}

// lossesInWords words a family's mean loss, and its worst.
func (d *Design) lossesInWords(mean Number, of func(*Design) Number) string {
	if math.IsNaN(float64(mean)) {
		return "unknown, since a plant has no LQR gain"
	}
	own := d.least(func(own *Design) Number { return -of(own) })
	return fmt.Sprintf("%s%% above LQR in the mean; the worst is %s%%%s", percent(mean, designDigits), percent(of(own), designDigits), own.at())
}

// sharing says what the plants of a family have in common.
func (d *Design) sharing() string {
	words := "with one gain for all"
	if d.Schedule {
		words = "with one pattern, and a gain on it for each"
	}
	if d.WorstCase {
		words += ", for the worst case"
	}
	return words
}

const betweenPoints = "each gain is proved stable on its own plant only: nothing is proved between the points, or about switching among them"

func (d *Design) stability() string {
	switch extent := d.kind.Extent(float64(d.Abscissa)) + d.least(func(own *Design) Number { return -own.Abscissa }).at(); {
	case d.Stable:
		return "yes, " + extent
	case d.Unproved:
		return "NO, it cannot be proved; the computed " + extent + " may be round-off"
	default:
		return "NO, " + extent
	}
}

// printSearch says how much is known of the patterns that were not chosen.
func (d *Design) printSearch(t io.Writer) {
	switch {
	case d.Enumerated == nil:
	case d.MaxLoss != nil && *d.Enumerated:
		fmt.Fprintf(t, "pattern\tenumerated: a search on every sparser one found no gain within %g%%\n", *d.MaxLoss)
	case d.MaxLoss != nil:
		fmt.Fprintf(t, "pattern\tthe sparsest within %g%% that the search found; a sparser one may exist\n", *d.MaxLoss)
	case *d.Enumerated:
		fmt.Fprintln(t, "pattern\tenumerated: the best that a search on every one within the budget found")
	default:
		fmt.Fprintln(t, "pattern\tthe best that the search found; a better one may exist")
	}
}

func (d *Design) printCounts(t io.Writer) {
	m, n := d.k.Dims()
	goal := d.term.Goal()
	fmt.Fprintf(t, "nonzeros\t%d of %d\n", d.Nonzeros, m*n)
	if c := d.Connections; c != nil {
		fmt.Fprintf(t, "links\t%d of %d between agents (%d of %d blocks are nonzero)\n",
			len(c.pairs), c.possible, *d.Blocks, nonEmpty(goal.Blocks.Rows)*nonEmpty(goal.Blocks.Cols))
		if dependencies := c.dependencies(); len(dependencies) <= mostRows {
			for _, l := range dependencies {
				fmt.Fprintf(t, "\t%s needs %s\n", l.Name, brief(l.Needs, mostListed))
			}
		}
	}
	if buysDevices(d.term) || d.kind.OutputFeedback {
		sensors, actuators := d.devices()
		fmt.Fprintf(t, "sensors\t%d of %d %ss%s\nactuators\t%d of %d inputs%s\n", d.Sensors, n, d.kind.Column(), sensors, d.Actuators, m, actuators)
	}
	if d.Count != nil && (isWeighted(d.term) || goal.FreeDiagonal && !d.term.ByBlocks()) {
		fmt.Fprintf(t, "count\t%.6g (%s)\n", *d.Count, sizeName(d.term))
	}
}

// devices returns the names of the sensors and of the actuators in use, each after a
// colon, where they have names and some are not in use.
func (d *Design) devices() (sensors, actuators string) {
	list := func(names []string, used []int) string {
		if names == nil || len(used) == 0 || len(used) == len(names) {
			return ""
		}
		return ": " + brief(labelled(names, "", used), mostListed)
	}
	columns, rows := inUse(d.k)
	return list(d.columns, columns), list(d.names.Inputs, rows)
}

// aboveLQR words a loss after a comma, unless there is no LQR gain to compare with.
func aboveLQR(loss Number) string {
	if math.IsNaN(float64(loss)) {
		return ""
	}
	return fmt.Sprintf(", %s%% above LQR", percent(loss, designDigits))
}

func (d *Design) besideLQRDamping() string {
	if math.IsNaN(float64(*d.LQRDamping)) {
		return ""
	}
	return ", against LQR's " + ratio(*d.LQRDamping)
}

func nonEmpty(sizes []int) (count int) {
	for _, size := range sizes {
		count += min(size, 1)
	}
	return count
}

func (d *Design) printCosts(t io.Writer) {
	switch {
	case d.onFamily != nil:
		fmt.Fprintf(t, "loss\t%s\n", d.lossesInWords(d.Loss, func(own *Design) Number { return own.Loss }))
	case math.IsNaN(float64(d.LQRCost)):
		fmt.Fprintf(t, "cost J\t%.8g\n", d.Cost)
	default:
		fmt.Fprintf(t, "cost J\t%.8g, %s%% above LQR's %.8g\n", d.Cost, percent(d.Loss, designDigits), d.LQRCost)
	}
	if d.checkedGoal != nil && d.Assumed {
		fmt.Fprintln(t, "judged against\tLQR alone; --gamma or --budget adds the objective and residual")
		return
	}
	if d.checkedGoal != nil {
		fmt.Fprintf(t, "judged against\t%s\n", d.JudgedAgainst)
	}
	fmt.Fprintf(t, "objective F\t%.8g\nresidual\t%.3g\n", d.Objective, d.Residual)
}

// printGain prints a gain that fits a screen.
func (d *Design) printGain(w io.Writer) {
	if d.isSchedule() {
		fmt.Fprintf(w, "%s\nthe %d gains are for %s: get them with --out or --json\n", betweenPoints, len(d.Plants), d.kind.Law())
		if m, n := d.Pattern.Dense.Dims(); m <= mostRows && n <= mostColumns {
			fmt.Fprintln(w, "their pattern:")
			printMatrix(w, d.Pattern.Dense, d.names.Inputs, d.userNames.Columns(d.problem))
		}
		return
	}
	name, k := "K", d.written()
	if d.polished != nil {
		name = "polished K"
	}
	m, n := k.Dims()
	if m > mostRows || n > mostColumns {
		fmt.Fprintf(w, "%s is %d×%d: get it with --out or --json. It is for %s\n", name, m, n, d.kind.Law())
		return
	}
	fmt.Fprintf(w, "%s, for %s, rounded:\n", name, d.kind.Law())
	printMatrix(w, k, d.names.Inputs, d.userNames.Columns(d.problem))
}
