package mateq

import "github.com/sparselqr/sparselqr/internal/numeric/kernel"

// LowMemoryStates is the size from which memory runs short before time does. A matrix then takes
// 8 MB, and to allocate one anew costs next to nothing beside a product. Only tests change it.
var LowMemoryStates = 1000

// LowMemory reports whether each stage of work on so many states should give up its memory when it
// is done. No result depends on that.
func LowMemory(states int) bool { return states >= LowMemoryStates }

// Release empties the matrices. When their memory is collected is the program's to decide.
func Release(matrices ...*kernel.Mat) {
	for _, m := range matrices {
		*m = kernel.Mat{}
	}
}

// packed is a matrix stored as its runs of nonzero entries.
type packed struct {
	runs   []run
	values []float64
}

// run is a stretch of nonzero entries.
type run struct{ from, to int }

func pack(m kernel.Mat) (p packed) {
	count := 0
	for at := 0; at < len(m.Data); at++ {
		from := at
		for at < len(m.Data) && m.Data[at] != 0 {
			at++
		}
		if at > from {
			p.runs, count = append(p.runs, run{from, at}), count+at-from
		}
	}
	p.values = make([]float64, 0, count)
	for _, r := range p.runs {
		p.values = append(p.values, m.Data[r.from:r.to]...)
	}
	return p
}

// unpack sets m, which has the right size.
func (p packed) unpack(m kernel.Mat) {
	clear(m.Data)
	rest := p.values
	for _, r := range p.runs {
		rest = rest[copy(m.Data[r.from:r.to], rest):]
	}
}
