package kernel

// Sparse lists the nonzero entries of a matrix, if they are few.
type Sparse struct {
	entries []sparseEntry
	dense   Mat
	few     bool
}

type sparseEntry struct {
	row, col int32
	value    float64
}

// sparseShare is the share of nonzeros below which adding rows one by one beats
// [Mul], which is several times faster for each multiply-add.
const sparseShare = 0.12

// Set takes a, which must stay unchanged while s is in use.
func (s *Sparse) Set(a Mat) {
	s.entries, s.dense, s.few = s.entries[:0], a, false
	most := int(sparseShare * float64(a.Rows*a.Cols))
	for i := range a.Rows {
		for j, x := range a.Row(i) {
			if x != 0 {
				s.entries = append(s.entries, sparseEntry{int32(i), int32(j), x})
			}
		}
		if len(s.entries) > most {
			return
		}
	}
	s.few = true
}

// Times makes c the product of s and b.
func (s *Sparse) Times(c *Mat, b Mat) {
	if !s.few {
		c.SetProduct(1, s.dense, b, 0)
		return
	}
	c.Resize(s.dense.Rows, b.Cols)
	clear(c.Data)
	s.AddTimes(*c, 1, b)
}

// AddTimes adds α times the product of s and b to c.
func (s *Sparse) AddTimes(c Mat, alpha float64, b Mat) {
	if !s.few {
		Mul(c, alpha, s.dense, b, Add)
		return
	}
	for _, e := range s.entries {
		row := c.Row(int(e.row))
		Axpy(row, alpha*e.value, b.Row(int(e.col)), row)
	}
}
