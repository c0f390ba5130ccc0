package checkpoints

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

// Range says how far one matrix X differs from the nominal X₀ over a set of
// plants, in the Frobenius norm. Change alone cannot tell a tenth of X₀ from a
// thousandth, since it is near 1 for both.
type Range struct {
	Change   float64 `json:"change"`   // the largest ‖X − X₀‖/‖X₀‖
	Smallest float64 `json:"smallest"` // the least ‖X‖/‖X₀‖
}

// Distance returns how far p is from the nominal plant: the largest relative
// change, in the Frobenius norm, of any of its matrices. It is +Inf for a plant
// of another size, or with other terms.
func (m *Model) Distance(p *lqr.Problem) (distance float64) {
	if !m.fits(p) {
		return math.Inf(1)
	}
	for _, part := range parts.All {
		distance = max(distance, m.rangeOf(part, p).Change)
	}
	return distance
}

func (m *Model) fits(p *lqr.Problem) bool {
	return m != nil && parts.Alike(m.Plant, m.Plant) && parts.Alike(p, m.Plant)
}

// rangeOf returns the range of a part over the one plant p, which must fit.
func (m *Model) rangeOf(part parts.Part, p *lqr.Problem) Range {
	if part.Scalar != nil && part.In(parts.Of(p)) {
		ratio := *part.Scalar(parts.Of(p)) / *part.Scalar(parts.Of(m.Plant))
		return Range{math.Abs(ratio - 1), math.Abs(ratio)}
	}
	return compare(part.Get(parts.Of(m.Plant)), part.Get(parts.Of(p)))
}

// compare measures one matrix against another, where nil is the identity.
func compare(from, to *mat.Dense) Range {
	if from == to {
		return Range{Smallest: 1}
	}
	var moved, before, after float64
	rows, cols := cmp.Or(from, to).Dims()
	for i := range rows {
		xs, ys := rowOf(from, i), rowOf(to, i)
		for j := range cols {
			x, y := entry(xs, i, j), entry(ys, i, j)
			moved, before, after = moved+(x-y)*(x-y), before+x*x, after+y*y
		}
	}
	if before == 0 {
		return Range{math.Sqrt(moved), 1}
	}
	return Range{math.Sqrt(moved / before), math.Sqrt(after / before)}
}

func rowOf(d *mat.Dense, i int) []float64 {
	if d == nil {
		return nil
	}
	return d.RawRowView(i)
}

// entry returns one of row i, where nil is that of the identity.
func entry(row []float64, i, j int) float64 {
	switch {
	case row != nil:
		return row[j]
	case i == j:
		return 1
	}
	return 0
}

// Cover widens Radius and Ranges, and the radius of any learned start, to take in
// a plant of the training set. It passes over a plant of another size.
func (m *Model) Cover(p *lqr.Problem) {
	if !m.fits(p) {
		return
	}
	if m.Ranges == nil {
		m.Ranges = map[string]Range{}
	}
	for _, part := range parts.All {
		if part.Unset != parts.Absent || part.In(parts.Of(p)) {
			own, known := m.rangeOf(part, p), m.trainedRange(part.Name)
			m.Ranges[part.Name] = Range{max(known.Change, own.Change), min(known.Smallest, own.Smallest)}
		}
	}
	m.Radius = max(m.Radius, m.Distance(p))
	if m.Start != nil {
		m.Start.Radius = max(m.Start.Radius, m.Start.distance(p))
	}
}

// A matrix is far from the training set if it has changed farther times as
// much as any there, or is smaller times below the smallest.
const (
	farther = 1.5
	smaller = 2
	// slight is a change that is tolerated in a matrix that was constant in training,
	// as long as training moved another as far.
	slight = 0.1
	// assumedSmallest stands in where a radius of 1 or more sets no lower
	// bound. Added noise seldom takes a whole matrix that near to zero.
	assumedSmallest = 0.02
)

// trainedRange returns a matrix's range or, without one, what the radius implies.
func (m *Model) trainedRange(name string) Range {
	r, known := m.Ranges[name]
	switch {
	case known:
		return r
	case m.Radius < 1:
		return Range{m.Radius, 1 - m.Radius}
	case name == "Sx": // its noise is a factor, which shrinks it as readily as it grows it
		return Range{m.Radius, min(assumedSmallest, 1/(1+m.Radius))}
	}
	return Range{m.Radius, assumedSmallest}
}

// Warnings says how p is unlike the plants that the model was trained on: which
// matrices it leaves out that were not the identity there, and which are far
// from the training set. An untrained model has none. An adaptive one serves any
// plant, and warns only of another sample time or kind of feedback.
func (m *Model) Warnings(p *lqr.Problem) (warnings []string) {
	if m == nil || m.Training == nil {
		return nil
	}
	if other := m.otherKind(p); other != nil || m.servesAnyPlant() {
		return other
	}
	if !m.fits(p) {
		return []string{"the plant does not have the size of those in training, or not the same terms; train a network for it"}
	}
	const roundOff = 1e-9
	var absent, far []string
	for _, part := range parts.All {
		name, own := part.Name, m.rangeOf(part, p)
		if !part.In(parts.Of(p)) && own.Change > roundOff {
			absent = append(absent, name)
		}
		switch known := m.trainedRange(name); {
		case own.Smallest < known.Smallest/smaller:
			far = append(far, fmt.Sprintf("%s is only %.3g times the size of the nominal one", name, own.Smallest))
		case own.Change > max(farther*known.Change, min(slight, farther*m.Radius))+roundOff:
			far = append(far, fmt.Sprintf("%s is %s from the nominal one, against at most %s in training", name, percent(own.Change), percent(known.Change)))
		}
	}
	if absent != nil {
		warnings = append(warnings, fmt.Sprintf(
			"the plant leaves out %s, for which the identity is taken, but the network was trained with other values; give %[1]s with the plant", strings.Join(absent, ", ")))
	}
	if far != nil {
		warnings = append(warnings, "the plant is far from the training set: "+strings.Join(far, "; ")+"; use Network.Refine, or train on plants like it")
	} else {
		warnings = append(warnings, m.startWarning(p)...)
	}
	return warnings
}

// otherKind warns of a plant whose gain would be for another controller than those
// in training: one that runs at another rate, or measures other things.
func (m *Model) otherKind(p *lqr.Problem) (warnings []string) {
	if p == nil || m.Plant == nil {
		return nil
	}
	const roundOff = 1e-9
	trained := m.Plant.Dt
	if math.Abs(p.Dt-trained) > (m.Ranges["dt"].Change+roundOff)*trained {
		remedy := "use the continuous plant"
		if trained > 0 {
			remedy = fmt.Sprintf("give the continuous plant with Options.Sample %g", trained)
		}
		warnings = append(warnings, fmt.Sprintf("the plant is %s, and so is this gain, but the network was trained on plants %s; %s, or train on plants like it",
			timing(p.Dt), timing(trained), remedy))
	}
	switch {
	case p.C == nil && m.Plant.C != nil:
		warnings = append(warnings, "this gain feeds back the states, but the network was trained for output feedback; give C, with Options.OutputFeedback")
	case p.C != nil && m.Plant.C == nil:
		warnings = append(warnings, "this gain feeds back outputs, but the network was trained for state feedback; train on plants like it")
	}
	return warnings
}

func timing(dt float64) string {
	if dt == 0 {
		return "in continuous time"
	}
	return fmt.Sprintf("in discrete time with a period of %g", dt)
}

// percent writes a large share without an exponent.
func percent(share float64) string {
	if share >= 1 && share < 1e6 {
		return fmt.Sprintf("%.0f%%", 100*share)
	}
	return fmt.Sprintf("%.3g%%", 100*share)
}
