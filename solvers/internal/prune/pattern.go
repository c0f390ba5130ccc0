package prune

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/sparselqr/sparselqr/sparsity"
)

// layout says which entries of a gain, counted row by row, each group holds. It lists
// entries in rising order, but for a schedule one plant's after another's.
type layout struct {
	rows, cols int
	gains      int     // in the stack of a schedule, or else 1
	order      []int   // all entries
	groups     []group // those that count against the budget
	owner      []int   // for each entry its group, or free, or forbidden
}

type group struct {
	entries []int
	weight  float64
}

const (
	free      = -1
	forbidden = -2
)

func newLayout(term *sparsity.Term, gains int) *layout {
	l := &layout{gains: gains}
	l.rows, l.cols = term.Dims()
	l.owner = make([]int, l.rows*l.cols)
	for _, g := range term.Groups() {
		var counted []int
		for i := range g.Rows * g.Cols {
			row, col := g.Row+i/g.Cols, g.Col+i%g.Cols
			switch at, weight := row*l.cols+col, term.Weight(row, col); {
			case weight == 0:
				l.owner[at] = free
			case math.IsInf(weight, 1):
				l.owner[at] = forbidden
			default:
				l.owner[at], counted = len(l.groups), append(counted, at)
			}
		}
		if counted != nil {
			slices.SortFunc(counted, l.compare)
			l.groups = append(l.groups, group{counted, g.Weight})
		}
	}
	for at := range l.owner {
		l.order = append(l.order, at)
	}
	slices.SortFunc(l.order, l.compare)
	return l
}

// compare orders two entries.
func (l *layout) compare(a, b int) int { return cmp.Or(a/l.cols%l.gains-b/l.cols%l.gains, a-b) }

// pattern has a bit for each group that is kept. As a string it can be a map's key.
type pattern string

func (p pattern) has(g int) bool { return p[g/8]&(1<<(g%8)) != 0 }

// toggled returns p with each of the groups dropped if p has it, and added if not.
func (p pattern) toggled(groups ...int) pattern {
	bits := []byte(p)
	for _, g := range groups {
		bits[g/8] ^= 1 << (g % 8)
	}
	return pattern(bits)
}

// union returns the pattern of the groups that any of a set has.
func union(set []pattern) pattern {
	bits := []byte(set[0])
	for _, p := range set[1:] {
		for i := range bits {
			bits[i] |= p[i]
		}
	}
	return pattern(bits)
}

func (p pattern) holds(part pattern) bool { return union([]pattern{p, part}) == p }

// where returns the pattern of the groups that pass a test.
func (l *layout) where(keep func(g group) bool) pattern {
	var kept []int
	for i, g := range l.groups {
		if keep(g) {
			kept = append(kept, i)
		}
	}
	return l.none().toggled(kept...)
}

func (l *layout) none() pattern { return pattern(make([]byte, (len(l.groups)+7)/8)) }

// sizeDigits after the first round a size by less than sameSize.
const sizeDigits = 13

func (l *layout) size(p pattern) (sum float64) {
	for i, g := range l.groups {
		if p.has(i) {
			sum += g.weight
		}
	}
	if sum != math.Trunc(sum) { // so that 0.1 + 0.2 is 0.3
		sum, _ = strconv.ParseFloat(strconv.FormatFloat(sum, 'e', sizeDigits, 64), 64)
	}
	return sum
}

// support returns, in order, the entries that may be nonzero on a pattern.
func (l *layout) support(p pattern) (entries []int) {
	for _, at := range l.order {
		if g := l.owner[at]; g == free || g >= 0 && p.has(g) {
			entries = append(entries, at)
		}
	}
	return entries
}

// gather returns a gain's values on a support.
func gather(dst, gain []float64, support []int) []float64 {
	dst = dst[:0]
	for _, at := range support {
		dst = append(dst, gain[at])
	}
	return dst
}

// scatter makes gain the one that has those values on a support.
func scatter(gain, values []float64, support []int) {
	clear(gain)
	for i, at := range support {
		gain[at] = values[i]
	}
}
