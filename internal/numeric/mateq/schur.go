package mateq

import (
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

var impl gonum.Implementation

// schur is a real Schur form A = UTU'.
type schur struct {
	t, u   kernel.Mat
	values []complex128
	work   []float64
}

// schurWorkspace is room for three vectors and for LAPACK's blocked Hessenberg
// reduction, which takes up to 64 columns of n numbers and a 65×64 triangle.
func schurWorkspace(n int) int { return 80*n + 4200 }

// factor reports false if the QR iteration does not converge.
func (s *schur) factor(a kernel.Mat) bool {
	n := a.Rows
	s.work = kernel.Grow(s.work, schurWorkspace(n))
	re, im, tau, work := s.work[:n], s.work[n:2*n], s.work[2*n:3*n-1], s.work[3*n:]
	s.t.Set(a)
	impl.Dgehrd(n, 0, n-1, s.t.Data, n, tau, work, len(work))
	s.u.Set(s.t)
	impl.Dorghr(n, 0, n-1, s.u.Data, n, tau, work, len(work))
	left := impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1,
		s.t.Data, n, re, im, s.u.Data, n, work, len(work))
	s.values = kernel.Grow(s.values, n)
	for i := range s.values {
		s.values[i] = complex(re[i], im[i])
	}
	return left == 0
}

// blockSize returns the order of the diagonal block of t that starts at i.
func blockSize(t *kernel.Mat, i int) int {
	if i+1 < t.Rows && t.At(i+1, i) != 0 {
		return 2
	}
	return 1
}

// stableFirst moves the stable eigenvalues to the top of T and returns their
// number, or −1 if two blocks are too close to swap. It leaves values stale.
func (s *schur) stableFirst() int {
	n, count := s.t.Rows, 0
	for i := 0; i < n; {
		size := blockSize(&s.t, i)
		if s.t.At(i, i) < 0 {
			if _, _, ok := impl.Dtrexc(lapack.UpdateSchur, n, s.t.Data, n, s.u.Data, n, i, count, s.work); !ok {
				return -1
			}
			count += size
		}
		i += size
	}
	return count
}
