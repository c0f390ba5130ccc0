package lqr

import (
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// modalHessian applies the Hessian in the eigenvectors of Acl = TΛT⁻¹. There
// the Lyapunov solves are entrywise, and their right sides have rank m, so a
// product costs O(mn²) where Smith's sums cost O(n³) for every squaring.
//
// The eigenvectors are expensive, and may be too ill-conditioned to use.
type modalHessian struct {
	of    *Loop        // nil until they are sought
	basis *mateq.Modal // nil if they are of no use

	et, bt kernel.Mat    // E·T and B'T⁻ᵀ
	t, u   kernel.Mat    // CT and CLT⁻ᵀ; in discrete time L·Acl' stands for that L
	left   kernel.Sparse // S
	right  kernel.Mat    // CLC'

	v             kernel.Sparse // the direction
	moved, wanted []int         // its rows that are not zero, and those of the product that are needed
	halves        [2]modalHalf
	modalMatrix
}

const (
	// modalMinStates is the size below which Smith's sums are as fast.
	modalMinStates = 24
	// modalAfter products cost about as much as the eigenvectors.
	modalAfter = 2
)

// hasModes reports whether there are eigenvectors to use, and tries once to find them.
func (l *Loop) hasModes() bool {
	if l.modal.of != l {
		l.modal.prepare(l)
	}
	return l.modal.basis != nil
}

func (h *modalHessian) prepare(l *Loop) {
	s, solver := l.system, l.solver()
	if h.of, h.basis = l, solver.Modes(&h.t, &h.u); h.basis == nil {
		return
	}
	h.et.SetProduct(1, l.e, h.t, 0)
	l.square.SetTranspose(h.u)
	h.bt.SetProduct(1, s.eq.B, l.square, kernel.TransA)
	_, advanced := l.advanced()
	h.u.SetProduct(1, advanced, l.square, 0)
	if s.OutputFeedback() {
		for _, m := range []*kernel.Mat{&h.t, &h.u} {
			l.square.Set(*m)
			m.SetProduct(1, s.c, l.square, 0)
		}
	}
	left, right := l.Metric()
	h.left.Set(kernel.Of(left))
	h.right = kernel.Of(right)
	h.halves[0].back.Rows, h.halves[1].back.Rows = 0, 0
}

// sharedWork is the multiply-adds of one matrix product from which the two halves of a
// product with H go to two cores. Empirical.
const sharedWork = 1 << 18

// product sets dst to H[V] = 2(SV·CLC' − B'dP·LC' + E·dL·C'). If there are entries, it sets
// only those, and the others to zero.
func (h *modalHessian) product(dst, v kernel.Mat, entries []int) {
	h.v.Set(v)
	h.chooseRows(v, entries)
	throughP, throughL := &h.halves[0], &h.halves[1]
	first := func() { throughP.compute(h, h.t, h.et, 0, h.bt, h.u, entries) }
	second := func() { throughL.compute(h, h.u, h.bt, mateq.Adjoint, h.et, h.t, entries) }
	if h.et.Rows*h.et.Cols*h.et.Cols < sharedWork {
		first()
		second()
	} else {
		parallel.Both(first, second)
	}
	h.v.Times(&throughP.wide, h.right)
	h.left.Times(&throughL.wide, throughP.wide)
	metric := throughL.wide.Data
	if entries == nil {
		kernel.Axpy(metric, 1, throughP.sum.Data, metric)
		kernel.Axpy(metric, 1, throughL.sum.Data, metric)
		for i := range dst.Rows {
			kernel.Axpy(dst.Row(i), 1, throughL.wide.Row(i), throughL.wide.Row(i))
		}
		return
	}
	for i := range dst.Rows {
		clear(dst.Row(i))
	}
	for a, at := range entries {
		dst.Row(at / dst.Cols)[at%dst.Cols] = 2 * (metric[at] + throughP.sum.Data[a] + throughL.sum.Data[a])
	}
}

func (h *modalHessian) chooseRows(v kernel.Mat, entries []int) {
	h.moved, h.wanted = h.moved[:0], h.wanted[:0]
	for i := range v.Rows {
		if i == 0 || slices.ContainsFunc(v.Row(i), func(x float64) bool { return x != 0 }) { // row 0 in any case, since Mul needs one
			h.moved = append(h.moved, i)
		}
		if first, _ := slices.BinarySearch(entries, i*v.Cols); len(entries) == 0 || first < len(entries) && entries[first] < (i+1)*v.Cols {
			h.wanted = append(h.wanted, i)
		}
	}
}

// pick returns some rows of m, in rising order. Unless they are all, it copies them to dst,
// which may be m.
func pick(dst *kernel.Mat, m kernel.Mat, rows []int) kernel.Mat {
	if len(rows) == m.Rows {
		return m
	}
	dst.Resize(len(rows), m.Cols)
	for a, i := range rows {
		copy(dst.Row(a), m.Row(i))
	}
	return *dst
}

// modalHalf is the memory for one of a product's two Lyapunov solves.
type modalHalf struct {
	wide, picked, solution kernel.Mat
	back                   kernel.Mat // a transpose; without rows until it is needed
	sum                    kernel.Mat
}

// compute sets sum to −c·X·d', or to those entries of it, where X solves the equation whose W
// is (Va)'b and its transpose. That X is T'·dP·T, or in the adjoint form −T⁻¹·dL·T⁻ᵀ.
func (w *modalHalf) compute(h *modalHessian, a, b kernel.Mat, form mateq.Form, c, d kernel.Mat, entries []int) {
	h.v.Times(&w.wide, a)
	w.solution.SetProduct(1, pick(&w.wide, w.wide, h.moved), pick(&w.picked, b, h.moved), kernel.TransA)
	h.basis.Solve(w.solution, form)
	w.wide.SetProduct(-1, pick(&w.picked, c, h.wanted), w.solution, 0)
	if entries == nil {
		if w.back.Rows == 0 {
			w.back.SetTranspose(d)
		}
		w.sum.SetProduct(1, w.wide, w.back, 0)
		return
	}
	w.sum.Resize(1, len(entries))
	row := 0
	for k, at := range entries {
		if at/d.Rows != h.wanted[row] {
			row++
		}
		w.sum.Data[k] = kernel.Dot(w.wide.Row(row), d.Row(at%d.Rows))
	}
}
