package eigen

import (
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// basis is Q', whose rows follow the changes of coordinates. It saves those up, and then
// takes a strip of columns through all of them, so that the strip stays in the cache.
type basis struct {
	padded  kernel.Mat // with columns of zeros, up to whole vectors
	changes []change
	chains  []kernel.Reflection // of all changes, in order
}

// change is a chain of reflections from row first on, and then a rotation of its last two rows.
type change struct {
	first, reflections int
	end                rotation
}

const (
	// stripWidth is what the widest assembly holds in registers, and lanes one vector of that.
	stripWidth, lanes = 32, 8
	// savedUp reflections take 160 kB, and stay in the second cache beside a strip.
	savedUp = 4096
	// minShared rows make a strip's work long enough for another core. Empirical.
	minShared = 100
)

// start sets Q.
func (b *basis) start(q kernel.Mat) {
	b.changes, b.chains = b.changes[:0], b.chains[:0]
	b.padded.Resize(q.Rows, (q.Cols+lanes-1)/lanes*lanes)
	clear(b.padded.Data)
	kernel.Transpose(b.rows(), q)
}

// follow takes up a change. A nil basis ignores it.
func (b *basis) follow(first int, chain []kernel.Reflection, end rotation) {
	if b == nil {
		return
	}
	b.changes, b.chains = append(b.changes, change{first, len(chain), end}), append(b.chains, chain...)
	if len(b.chains) >= savedUp {
		b.catchUp()
	}
}

// rows returns Q'.
func (b *basis) rows() kernel.Mat {
	b.catchUp()
	return b.padded.View(0, 0, b.padded.Rows, b.padded.Rows)
}

func (b *basis) catchUp() {
	strips := (b.padded.Cols + stripWidth - 1) / stripWidth
	if b.padded.Rows >= minShared {
		parallel.Each(strips, b.changeStrip)
	} else {
		for i := range strips {
			b.changeStrip(i)
		}
	}
	b.changes, b.chains = b.changes[:0], b.chains[:0]
}

func (b *basis) changeStrip(i int) {
	left, chains := i*stripWidth, b.chains
	for _, c := range b.changes {
		strip := b.padded.View(c.first, left, c.reflections+2, min(stripWidth, b.padded.Cols-left))
		kernel.Reflect(strip, chains[:c.reflections])
		c.end.turn(strip.Row(c.reflections), strip.Row(c.reflections+1))
		chains = chains[c.reflections:]
	}
}
