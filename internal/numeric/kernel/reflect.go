package kernel

// Reflection is the matrix I − tv' of order 3, with v = (1, v₁, v₂). It holds v₁, v₂, t₀, t₁, t₂.
type Reflection [5]float64

// reflectRowsPortable reflects each of n columns of three rows, which start at data.
func reflectRowsPortable(data []float64, n, stride int, r *Reflection) {
	v1, v2, t0, t1, t2 := r[0], r[1], r[2], r[3], r[4]
	r0, r1, r2 := data[:n], data[stride:][:n], data[2*stride:][:n]
	for j := range r0 {
		p := r0[j] + v1*r1[j] + v2*r2[j]
		r0[j], r1[j], r2[j] = r0[j]-p*t0, r1[j]-p*t1, r2[j]-p*t2
	}
}

// reflectColumnsPortable reflects each of n rows of three columns, which start at data.
func reflectColumnsPortable(data []float64, n, stride int, r *Reflection) {
	v1, v2, t0, t1, t2 := r[0], r[1], r[2], r[3], r[4]
	for i := range n {
		c := data[i*stride:][:3]
		p := c[0] + v1*c[1] + v2*c[2]
		c[0], c[1], c[2] = c[0]-p*t0, c[1]-p*t1, c[2]-p*t2
	}
}
