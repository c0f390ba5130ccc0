package kernel

// Reflection is the matrix I − tv' of order 3, with v = (1, v₁, v₂). It holds v₁, v₂, t₀, t₁, t₂.
type Reflection [5]float64

// Reflect applies a chain of reflections to a from the left: the first to rows 0 to 2, the
// next to rows 1 to 3, and so on.
func Reflect(a Mat, chain []Reflection) {
	if len(chain) > 0 {
		_ = a.Row(len(chain) + 1)[a.Cols-1] // the assembly would not notice a missing row
		reflect(&a, chain)
	}
}

func reflectPortable(a *Mat, chain []Reflection) {
	for k, r := range chain {
		v1, v2, t0, t1, t2 := r[0], r[1], r[2], r[3], r[4]
		r0, r1, r2 := a.Row(k), a.Row(k+1), a.Row(k+2)
		for j := range r0 {
			p := r0[j] + v2*r2[j] + v1*r1[j]
			r0[j], r1[j], r2[j] = r0[j]-p*t0, r1[j]-p*t1, r2[j]-p*t2
		}
	}
}

// InPlaceWidth is the most columns that [MulInPlace] takes. They are one panel in every
// instruction set, and a panel's rows are read before they are written.
const InPlaceWidth = 2 * vectorWidth

// MulInPlace replaces a by its product with the square b.
func MulInPlace(a, b Mat) {
	if a.Cols > InPlaceWidth || b.Rows != a.Cols || b.Cols != a.Cols {
		panic("kernel: sizes do not match")
	}
	panel(&a, 1, operand{a.Data, a.Stride, 1}, &b, false)
}
