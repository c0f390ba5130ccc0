package cost

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Criterion says how the costs of several plants are combined. Each cost is divided by
// its plant's LQR cost, and multiplied by the mean of those.
type Criterion int

const (
	// Mean minimises their mean.
	Mean Criterion = iota
	// Worst minimises the largest.
	Worst
	// WorstApart is Worst for a schedule whose gains are coupled by nothing but their
	// pattern. Minimising the mean then minimises each of them.
	WorstApart
)

// newFamily returns the first stage, which is the mean.
func newFamily(plants []Function, criterion Criterion) *sum {
	count, mean := float64(len(plants)), 0.0
	for _, plant := range plants {
		mean += plant.Traits().Least / count
	}
	s := &sum{parts: plants, selections: make([]*selection, len(plants)), criterion: criterion, traits: parts(plants).traits()}
	for _, plant := range plants {
		s.scales, s.shares = append(s.scales, mean/plant.Traits().Least), append(s.shares, 1/count)
	}
	s.traits.Least = mean
	return s
}

// Common returns the cost of one gain on all the plants.
func Common(plants []Function, criterion Criterion) Function {
	s := newFamily(plants, criterion)
	s.traits.Start = s.bestStart()
	return s
}

// ownStarts is how many of the plants' own starts are tried. Trying all would take a
// time that grows with the square of their number.
const ownStarts = 5

// bestStart returns the cheapest among the mean of the plants' starts and a few of
// those themselves, spread over the range of LQR costs. If none is stable, it returns
// the mean.
func (s *sum) bestStart() *mat.Dense {
	byCost := slices.SortedStableFunc(slices.Values(s.parts), func(x, y Function) int { return cmp.Compare(x.Traits().Least, y.Traits().Least) })
	mean := mat.NewDense(s.traits.Rows, s.traits.Cols, nil)
	for _, plant := range byCost {
		kernel.Axpy(kernel.Flat(mean), 1/float64(len(byCost)), kernel.Flat(plant.Traits().Start), kernel.Flat(mean))
	}
	starts := []*mat.Dense{mean}
	for i := range ownStarts {
		starts = append(starts, byCost[i*(len(byCost)-1)/(ownStarts-1)].Traits().Start)
	}
	best, least, at := mean, math.Inf(1), s.NewPoint(nil)
	for _, start := range slices.Compact(starts) {
		if at.MoveTo(s, start) && at.Cost() < least {
			best, least = start, at.Cost()
		}
	}
	return best
}

// Schedule returns the cost of a gain for each of N plants, with the given starts. Its
// argument is their [Stack].
func Schedule(plants []Function, starts []*mat.Dense, criterion Criterion) Function {
	s, count := newFamily(plants, criterion), len(plants)
	m, n := s.traits.Rows, s.traits.Cols
	for p := range plants {
		s.selections[p] = newSelection(m, n, math.Sqrt(float64(count)), func(i, j int) int { return (i*count+p)*n + j })
	}
	s.traits.Rows, s.traits.Gains, s.traits.Start = m*count, count, Stack(starts)
	s.traits.StartIsLeast = !slices.ContainsFunc(plants, func(f Function) bool { return !f.Traits().StartIsLeast })
	return s
}

// Stack interleaves N gains: its row iN + p is row i of gain p, divided by √N. The copies
// of an entry or block then form one block, whose norm is their root mean square.
func Stack(gains []*mat.Dense) *mat.Dense {
	m, n := gains[0].Dims()
	stack := mat.NewDense(m*len(gains), n, nil)
	for p, k := range gains {
		for i := range m {
			row := stack.RawRowView(i*len(gains) + p)
			kernel.Axpy(row, 1/math.Sqrt(float64(len(gains))), k.RawRowView(i), row)
		}
	}
	return stack
}

// Split returns the function and the gain of each plant of a schedule.
func Split(schedule Function, stack *mat.Dense) (plants []Function, gains []*mat.Dense) {
	s := schedule.(*sum)
	for _, selected := range s.selections {
		gains = append(gains, selected.apply(new(mat.Dense), stack))
	}
	return slices.Clone(s.parts), gains
}

// Join undoes [Split], for functions that have each been minimised on their own.
func Join(schedule Function, plants []Function) Function {
	s := schedule.(*sum).firstStage()
	if s.setParts(plants); s.criterion == Worst {
		s.criterion = WorstApart
	}
	return s
}
