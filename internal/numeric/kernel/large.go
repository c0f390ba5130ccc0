package kernel

import (
	"math"
	"sync"

	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// Blocking of large products (Goto and van de Geijn 2008). A block of a stays in the L2
// cache while packed panels of b pass over it. The sizes are empirical. blockDepth also
// sets the order of the sums.
const (
	blockDepth = 512           // columns of a, and rows of b
	blockRows  = 168           // a multiple of stripRows
	stripRows  = maxPanelWidth // a multiple of every panel width, and of the rows that the assembly takes at once
)

// span is the part of a block's depth outside which some rows of a, or a panel of b,
// are zero. A product skips the rest, which changes no finite result. That saves most of
// the work where a plant's states couple only with their neighbours.
type span struct{ from, to int }

func (s span) intersect(other span) span {
	if s = (span{max(s.from, other.from), min(s.to, other.to)}); s.from < s.to {
		return s
	}
	return span{}
}

// panels holds some rows of b, packed by panels.
type panels struct {
	data  []float64
	spans []span
	depth int
}

var (
	packedRights = sync.Pool{New: func() any { return new(panels) }}
	packedLefts  = sync.Pool{New: func() any { return new([blockRows * blockDepth]float64) }}
)

// mulLarge shares the work by blocks of rows and, if those are few, by interleaved
// groups of columns, which also splits a triangle evenly.
func mulLarge(c Mat, alpha float64, a, b Mat, mode Mode) {
	const blocksEach = 4 // for a core, from which whole blocks balance well
	blocks, parts := (c.Rows+blockRows-1)/blockRows, parallel.Cores()
	if blocks >= blocksEach*parts {
		parts = 1
	}
	right := packedRights.Get().(*panels)
	defer packedRights.Put(right)
	for k := 0; k < b.Rows; k += blockDepth {
		right.pack(b.View(k, 0, min(blockDepth, b.Rows-k), b.Cols))
		parallel.Each(parts*blocks, func(task int) {
			top := task % blocks * blockRows
			rows, left := min(blockRows, c.Rows-top), Mat{}
			if mode&TransA == 0 {
				left = a.View(top, k, rows, right.depth)
			} else {
				buffer := packedLefts.Get().(*[blockRows * blockDepth]float64)
				defer packedLefts.Put(buffer)
				left = Over(rows, right.depth, buffer[:])
				Transpose(left, a.View(k, top, right.depth, rows))
			}
			right.multiply(&c, top, alpha, &left, task/blocks, parts, mode)
		})
		mode |= Add
	}
}

func (p *panels) pack(b Mat) {
	step := panelWidth()
	count := (b.Cols + step - 1) / step
	p.data, p.spans, p.depth = Grow(p.data, count*step*b.Rows), Grow(p.spans, count), b.Rows
	parallel.Each(count, func(i int) {
		source, s := b.View(0, i*step, b.Rows, min(step, b.Cols-i*step)), span{0, b.Rows}
		for s.from < s.to && allZero(source.Row(s.from)) {
			s.from++
		}
		for s.from < s.to && allZero(source.Row(s.to-1)) {
			s.to--
		}
		if p.spans[i] = s; s.from < s.to {
			pack(p.part(i, s, source.Cols), source.View(s.from, 0, s.to-s.from, source.Cols))
		}
	})
}

// part returns a span of panel i, which has that many columns.
func (p *panels) part(i int, s span, cols int) Mat {
	step, rows := panelWidth(), s.to-s.from
	return Mat{rows, cols, step, p.data[(i*p.depth+s.from)*step:][:(rows-1)*step+cols]}
}

// multiply computes the rows of c from top on, for one in every parts groups of columns.
func (p *panels) multiply(c *Mat, top int, alpha float64, left *Mat, part, parts int, mode Mode) {
	var spans [blockRows / stripRows]span
	for i := 0; i < left.Rows; i += stripRows {
		spans[i/stripRows] = columnSpan(left.View(i, 0, min(stripRows, left.Rows-i), left.Cols))
	}
	for i, step := 0, panelWidth(); i < len(p.spans); i++ {
		j := i * step
		if j/maxPanelWidth%parts != part {
			continue
		}
		// Take the strips of rows that have one span together.
		for first, end := max(firstRow(j, mode)-top, 0), 0; first < left.Rows; first = end {
			s := spans[first/stripRows].intersect(p.spans[i])
			for end = first + stripRows; end < left.Rows && spans[end/stripRows].intersect(p.spans[i]) == s; {
				end += stripRows
			}
			tile := c.View(top+first, j, min(end, left.Rows)-first, min(step, c.Cols-j))
			if s.from < s.to {
				right := p.part(i, s, tile.Cols)
				panel(&tile, alpha, operand{left.Data, left.Stride, 1}.from(first, s.from), &right, mode&Add != 0)
				continue
			}
			for row := 0; row < tile.Rows && mode&Add == 0; row++ {
				clear(tile.Row(row))
			}
		}
	}
}

// columnSpan returns columns of a outside which it is zero.
func columnSpan(a Mat) span {
	const step = 16 // columns at a time; a finer span would save next to nothing
	s := span{a.Cols, 0}
	for i := range a.Rows {
		row, from, to := a.Row(i), 0, a.Cols
		for from < s.from && allZero(row[from:min(from+step, a.Cols)]) {
			from += step
		}
		for to > s.to && allZero(row[max(to-step, 0):to]) {
			to -= step
		}
		s = span{min(from, s.from), max(to, s.to)}
	}
	return s
}

func allZero(x []float64) bool {
	var bits uint64
	for ; len(x) >= 4; x = x[4:] {
		bits |= math.Float64bits(x[0]) | math.Float64bits(x[1]) | math.Float64bits(x[2]) | math.Float64bits(x[3])
	}
	for _, v := range x {
		bits |= math.Float64bits(v)
	}
	return bits<<1 == 0 // without the sign
}
