package lqr

import (
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// modalHessian applies the Hessian in the eigenvectors of Acl = TΛT⁻¹. There
// the Lyapunov solves are entrywise, and their right sides have rank m, so a
// product costs O(mn²) where the squared Smith iteration costs O(n³) for every squaring.
// In this file T is the matrix of eigenvectors, and not the T of the package comment.
//
// The eigenvectors are expensive, and may be too ill-conditioned to use.
type modalHessian struct {
	of    *Loop        // whose eigenvectors were last sought, or nil
	basis *mateq.Modal // Λ, or nil if they are too ill-conditioned

	et, bt kernel.Mat    // E·T and B'T⁻ᵀ
	t, u   kernel.Mat    // CT and CLT⁻ᵀ; in discrete time L·Acl' stands for that L
	left   kernel.Sparse // S
	right  kernel.Mat    // CLC'

	v           kernel.Sparse // the direction
	nonzeroRows []int         // of the direction
	neededRows  []int         // of the product
	halves      [2]modalHalf
	modalMatrix
}

const (
	// modalMinStates is the size below which the Smith iteration is as fast.
	modalMinStates = 24
	// modalMinProducts products cost about as much as the eigenvectors.
	modalMinProducts = 2
)

// hasEigenvectors reports whether there are eigenvectors to use, and tries once to find them.
func (l *Loop) hasEigenvectors() bool {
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
	_, lt := l.transitionTimesL()
	h.u.SetProduct(1, lt, l.square, 0)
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

// minParallelWork is the mn² from which the terms in dP and dL are computed on two
// cores. It is empirical.
const minParallelWork = 1 << 18

// product sets dst to H[V] = 2(SV·CLC' − B'dP·LC' + E·dL·C'). If there are entries, it sets
// only those, and the others to zero.
func (h *modalHessian) product(dst, v kernel.Mat, entries []int) {
	h.v.Set(v)
	h.chooseRows(v, entries)
	throughP, throughL := &h.halves[0], &h.halves[1]
	first := func() { throughP.compute(h, h.t, h.et, 0, h.bt, h.u, entries) }
	second := func() { throughL.compute(h, h.u, h.bt, mateq.Adjoint, h.et, h.t, entries) }
	if h.et.Rows*h.et.Cols*h.et.Cols < minParallelWork {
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

// chooseRows lists the rows that take part, so that the others cost nothing.
func (h *modalHessian) chooseRows(v kernel.Mat, entries []int) {
	h.nonzeroRows, h.neededRows = h.nonzeroRows[:0], h.neededRows[:0]
	for i := range v.Rows {
		if i == 0 || slices.ContainsFunc(v.Row(i), func(x float64) bool { return x != 0 }) { // row 0 in any case, since Mul needs one
			h.nonzeroRows = append(h.nonzeroRows, i)
		}
		if first, _ := slices.BinarySearch(entries, i*v.Cols); len(entries) == 0 || first < len(entries) && entries[first] < (i+1)*v.Cols {
			h.neededRows = append(h.neededRows, i)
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
	wide, picked kernel.Mat // scratch, with up to m rows
	solution     kernel.Mat // X
	back         kernel.Mat // d' of compute; it has no rows until it is needed
	sum          kernel.Mat // the result
}

// compute sets sum to −c·X·d', or to those entries of it, where X solves the equation whose W
// is (Va)'b plus its transpose. That X is T'·dP·T, or in the adjoint form −T⁻¹·dL·T⁻ᵀ.
func (w *modalHalf) compute(h *modalHessian, a, b kernel.Mat, form mateq.Form, c, d kernel.Mat, entries []int) {
	h.v.Times(&w.wide, a)
	w.solution.SetProduct(1, pick(&w.wide, w.wide, h.nonzeroRows), pick(&w.picked, b, h.nonzeroRows), kernel.TransA)
	h.basis.Solve(w.solution, form)
	w.wide.SetProduct(-1, pick(&w.picked, c, h.neededRows), w.solution, 0)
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
		if at/d.Rows != h.neededRows[row] {
			row++
		}
		w.sum.Data[k] = kernel.Dot(w.wide.Row(row), d.Row(at%d.Rows))
	}
}
