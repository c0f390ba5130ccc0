package kernel

// A triangular solve takes four rows at a time. One by one, each would wait for the sum
// of the row before.

// forward replaces x by C⁻¹x, with the first len(x) rows of C.
func (c *Cholesky) forward(x []float64) {
	i, sums := 0, [4]float64{}
	for ; i+4 <= len(x); i += 4 {
		rows := c.data[i*(i+1)/2:]
		if i > 0 {
			dotFour(&sums, rows, x[:i])
		}
		r0, r1, r2, r3, y := rows[i:][:1], rows[2*i+1:][:2], rows[3*i+3:][:3], rows[4*i+6:][:4], x[i:][:4]
		y0 := (y[0] - sums[0]) * r0[0]
		y1 := (y[1] - sums[1] - r1[0]*y0) * r1[1]
		y2 := (y[2] - sums[2] - r2[0]*y0 - r2[1]*y1) * r2[2]
		y[0], y[1], y[2], y[3] = y0, y1, y2, (y[3]-sums[3]-r3[0]*y0-r3[1]*y1-r3[2]*y2)*r3[3]
	}
	for ; i < len(x); i++ {
		row := c.Row(i)
		x[i] = (x[i] - shortDot(x[:i], row)) * row[i]
	}
}

// Solve replaces x by (CC')⁻¹x.
func (c *Cholesky) Solve(x []float64) {
	c.forward(x)
	i := c.n - 1
	for ; i%4 != 3 && i >= 0; i-- {
		row := c.Row(i)
		if x[i] *= row[i]; i >= shortVector {
			Axpy(x[:i], -x[i], row, x)
			continue
		}
		for j, r := range row[:i] {
			x[j] -= x[i] * r
		}
	}
	for i -= 3; i >= 0; i -= 4 {
		rows := c.data[i*(i+1)/2:]
		r0, r1, r2, r3, y := rows[i:][:1], rows[2*i+1:][:2], rows[3*i+3:][:3], rows[4*i+6:][:4], x[i:][:4]
		y3 := y[3] * r3[3]
		y2 := (y[2] - r3[2]*y3) * r2[2]
		y1 := (y[1] - r3[1]*y3 - r2[1]*y2) * r1[1]
		if y[0], y[1], y[2], y[3] = (y[0]-r3[0]*y3-r2[0]*y2-r1[0]*y1)*r0[0], y1, y2, y3; i > 0 {
			subtractFour(x[:i+4], rows)
		}
	}
}

// Below shortVector entries, a plain loop ends before the vector kernel has started.
const shortVector = 12

func shortDot(x, y []float64) (sum float64) {
	if len(x) >= shortVector {
		return Dot(x, y)
	}
	for j, v := range y[:len(x)] {
		sum += x[j] * v
	}
	return sum
}

// dotFourPortable sets sums to the products of x with the rows n to n+3 of a packed
// triangle, which start at rows. n = len(x) is a multiple of 4.
func dotFourPortable(sums *[4]float64, rows, x []float64) {
	for i := range sums {
		sums[i], rows = Dot(x, rows), rows[len(x)+i+1:]
	}
}

// subtractFourPortable takes those rows from x[:n], weighted by x's last four entries.
func subtractFourPortable(x, rows []float64) {
	n := len(x) - 4
	for i, weight := range x[n:] {
		Axpy(x[:n], -weight, rows, x)
		rows = rows[n+i+1:]
	}
}
