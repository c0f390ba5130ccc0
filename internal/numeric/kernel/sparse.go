package kernel

// Term is a multiple of one row of a matrix. The assembly relies on the order of its fields.
type Term struct {
	Weight float64
	Row    int
}

// AddRows adds α times the sum of the terms, which are rows of b, to dst. It rounds as an
// [Axpy] for each would.
func AddRows(dst []float64, alpha float64, terms []Term, b Mat) {
	for _, t := range terms {
		_ = b.Data[t.Row*b.Stride:][len(dst)-1] // the assembly would not notice a missing row
	}
	if len(terms) > 0 {
		addRows(dst, alpha, terms, &b)
	}
}

func addRowsPortable(dst []float64, alpha float64, terms []Term, b *Mat) {
	for _, t := range terms {
		Axpy(dst, alpha*t.Weight, b.Row(t.Row), dst)
	}
}

// Sparse lists the nonzero entries of a matrix, if they are few.
type Sparse struct {
	terms    []Term // each has an entry's column for its Row
	ends     []int  // of each row's terms
	dense    Mat
	isSparse bool
}

// maxDensity is the share of nonzeros below which adding rows one by one beats
// [Mul], which is several times faster for each multiply-add.
const maxDensity = 0.2

// Below minSparseCols columns, a product is over before the nonzeros are listed. Empirical.
const minSparseCols = 48

// The listing stops once the rows so far are too dense, even with spareRows more of zeros.
const spareRows = 16

// Set takes a, which must stay unchanged while s is in use.
func (s *Sparse) Set(a Mat) {
	s.terms, s.ends, s.dense, s.isSparse = s.terms[:0], s.ends[:0], a, false
	if a.Cols < minSparseCols {
		return
	}
	for i := range a.Rows {
		for j, x := range a.Row(i) {
			if x != 0 {
				s.terms = append(s.terms, Term{x, j})
			}
		}
		if s.ends = append(s.ends, len(s.terms)); float64(len(s.terms)) > maxDensity*float64(min(i+spareRows, a.Rows)*a.Cols) {
			return
		}
	}
	s.isSparse = true
}

// Times makes c the product of s and b.
func (s *Sparse) Times(c *Mat, b Mat) {
	if !s.isSparse {
		c.SetProduct(1, s.dense, b, 0)
		return
	}
	c.Resize(s.dense.Rows, b.Cols)
	clear(c.Data)
	s.AddTimes(*c, 1, b)
}

// AddTimes adds α times the product of s and b to c.
func (s *Sparse) AddTimes(c Mat, alpha float64, b Mat) {
	if !s.isSparse {
		Mul(c, alpha, s.dense, b, Add)
		return
	}
	first := 0
	for i, end := range s.ends {
		AddRows(c.Row(i), alpha, s.terms[first:end], b)
		first = end
	}
}
