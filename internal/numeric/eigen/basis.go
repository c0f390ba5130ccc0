package eigen

import (
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// basis is Q', which accumulates the QR sweeps' transformations. It defers them, and then
// takes a strip of columns through all of them, so that the strip stays in the cache.
type basis struct {
	padded kernel.Mat // with columns of zeros, up to whole vectors, and a row of them for a last reflection of order 2
	sweeps []sweep
	chains []kernel.Reflection // of all sweeps, in order
}

// sweep is a chain of reflections from row first on.
type sweep struct{ first, reflections int }

const (
	// stripWidth is what the widest assembly holds in registers, and lanes one vector of that.
	stripWidth, lanes = 32, 8
	// maxDeferred reflections take 160 kB, and stay in the L2 cache beside a strip.
	maxDeferred = 4096
	// minParallelRows rows make a strip's work long enough for another core. Empirical.
	minParallelRows = 100
)

// start sets Q.
func (b *basis) start(q kernel.Mat) {
	b.sweeps, b.chains = b.sweeps[:0], kernel.Grow(b.chains, min(q.Rows*q.Rows/2, maxDeferred)+q.Rows)[:0]
	b.padded.Resize(q.Rows+1, (q.Cols+lanes-1)/lanes*lanes)
	clear(b.padded.Data)
	kernel.Transpose(b.rows(), q)
}

// accumulate adds a sweep. A nil basis ignores it.
func (b *basis) accumulate(first int, chain ...kernel.Reflection) {
	if b == nil {
		return
	}
	b.sweeps, b.chains = append(b.sweeps, sweep{first, len(chain)}), append(b.chains, chain...)
	if len(b.chains)+b.padded.Rows > cap(b.chains) {
		b.flush()
	}
}

// rows returns Q'.
func (b *basis) rows() kernel.Mat {
	b.flush()
	n := b.padded.Rows - 1
	return b.padded.View(0, 0, n, n)
}

func (b *basis) flush() {
	strips := (b.padded.Cols + stripWidth - 1) / stripWidth
	if b.padded.Rows >= minParallelRows {
		parallel.Each(strips, b.updateStrip)
	} else {
		for i := range strips {
			b.updateStrip(i)
		}
	}
	b.sweeps, b.chains = b.sweeps[:0], b.chains[:0]
}

func (b *basis) updateStrip(i int) {
	left, chains := i*stripWidth, b.chains
	for _, c := range b.sweeps {
		strip := b.padded.View(c.first, left, c.reflections+2, min(stripWidth, b.padded.Cols-left))
		kernel.Reflect(strip, chains[:c.reflections])
		chains = chains[c.reflections:]
	}
}
