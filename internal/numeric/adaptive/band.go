package adaptive

import (
	"slices"
	"sync"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// band minimises the model over a range of rows. It changes no other rows of X or of
// the slope, so that bands can run at once.
type band struct {
	*Step
	row, rows int
	groups    []Group
	fall      float64 // of the model so far
	concave   bool    // an Indefinite model was not convex on a support

	support
	blockMemory
	offset, product kernel.Mat // scratch
	before          []float64
}

func (b *band) setUp(s *Step, groups []Group) {
	first, last := &groups[0], &groups[len(groups)-1]
	b.Step, b.row, b.rows, b.groups, b.factored = s, first.Row, last.Row+last.Rows-first.Row, groups, false
	b.concave = false
	b.reserve(b.rows * s.in.K.Cols)
}

func (b *band) of(m kernel.Mat) kernel.Mat { return m.View(b.row, 0, b.rows, m.Cols) }

// part returns the band's share of the entries of X, or of the slope. It is the Data of
// [band.of] without making the view, which costs a small plant some percent of a layer.
func (b *band) part(entries []float64) []float64 { return entries[b.row*b.x.Cols:][:b.rows*b.x.Cols] }

// setSlope computes t∇J + 2R(X − V)L in the band.
func (b *band) setSlope() {
	slope, offset := b.of(b.slope), &b.whole.offset
	clear(slope.Data)
	if !slices.Equal(b.x.Data, b.in.V.Data) {
		offset.Resize(b.x.Rows, b.x.Cols)
		kernel.Axpy(offset.Data, -1, b.in.V.Data, b.x.Data)
		b.product.SetProduct(2, b.of(b.in.R), *offset, 0)
		kernel.Mul(slope, 1, b.product, b.l, 0)
	}
	kernel.Axpy(slope.Data, b.in.Length, b.of(b.in.Gradient).Data, slope.Data)
}

func (b *band) negligible(fall float64) bool { return !(fall > b.settled*b.fall) }

// minimise solves for the band, with the others held. It takes the model's fall so far,
// and returns that with its own.
func (b *band) minimise(fall float64) float64 {
	b.fall = fall
	if !b.factored && !b.in.Indefinite && b.settleBySweeps() {
		return b.fall
	}
	if x := b.part(b.x.Data); !b.mayKeep(len(x)) && !b.mayKeep(nonzeros(x)) {
		own, lent := b.factor, largeFactors.Get().(*kernel.Cholesky)
		b.factor, b.factored = *lent, false
		defer func() {
			*lent, b.factor, b.factored = b.factor, own, false
			largeFactors.Put(lent)
		}()
	}
	if b.byEntries {
		b.solveEntries()
	} else {
		b.solveBlocks()
	}
	return b.fall
}

// largeFactors lends the memory that is too much for each band to keep.
var largeFactors = sync.Pool{New: func() any { return new(kernel.Cholesky) }}

// mayKeep reports whether all bands can keep a factor of that order for [Step.Continue].
// They get 32 MB or, if that is more, about what one closed loop holds.
func (b *band) mayKeep(order int) bool {
	const numbers, matrices = 4 << 20, 25
	return b == &b.whole || order*order/2*len(b.bands) <= max(numbers, matrices*len(b.l.Data))
}

// blockOverhead is how many times longer a sweep takes over blocks than over as many entries.
const blockOverhead = 4

// settleBySweeps reports whether sweeps found the minimum before they had cost as much
// as a factorisation.
func (b *band) settleBySweeps() bool {
	x, overhead := b.part(b.x.Data), 1
	if !b.byEntries {
		overhead = blockOverhead
	}
	for sweeps := 1; ; sweeps++ {
		// A sweep takes at most size·len(x) multiplications, and a factorisation size³/6.
		if size := nonzeros(x); 6*sweeps*len(x)*overhead >= size*size {
			return false
		}
		if b.sweep() {
			return true
		}
	}
}

// sweep minimises over each group in turn, and reports whether that gained next to nothing.
func (b *band) sweep() bool {
	fall := 0.0
	if b.byEntries {
		for i := range b.rows {
			fall += b.sweepRow(b.row + i)
		}
	} else {
		for i := range b.groups {
			fall += b.updateBlock(&b.groups[i])
		}
	}
	b.fall += fall
	return b.negligible(fall)
}

// move changes one entry of X, and with it the band's slope.
func (b *band) move(i, j int, to float64) {
	change := to - b.x.At(i, j)
	b.x.Row(i)[j] = to
	for k := b.row; k < b.row+b.rows && change != 0; k++ {
		if r := b.in.R.At(k, i); r != 0 {
			kernel.Axpy(b.slope.Row(k), 2*r*change, b.l.Row(j), b.slope.Row(k))
		}
	}
}
