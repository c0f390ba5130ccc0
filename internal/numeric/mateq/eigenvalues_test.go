package mateq

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/lapack"
)

// BenchmarkSpectrumAgainstGonum times both in turn, with the same balancing, no
// vectors and reused memory. It keeps the best time of each, which is the one
// least disturbed by other work.
func BenchmarkSpectrumAgainstGonum(b *testing.B) {
	for _, n := range []int{15, 100, 500} {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			a := random(rand.New(rand.NewPCG(11, 11)), n, n, -2)
			var s Spectrum
			re, im, tau, work := make([]float64, n), make([]float64, n), make([]float64, n-1), make([]float64, schurWorkspace(n))
			ours, gonum := time.Hour, time.Hour
			for b.Loop() {
				start := time.Now()
				s.Values(a)
				ours = min(ours, time.Since(start))

				start = time.Now()
				s.balance(a)
				impl.Dgehrd(n, 0, n-1, s.h.Data, n, tau, work, len(work))
				left := impl.Dhseqr(lapack.EigenvaluesOnly, lapack.SchurNone, n, 0, n-1, s.h.Data, n, re, im, nil, 1, work, len(work))
				gonum = min(gonum, time.Since(start))
				if left != 0 {
					b.Fatal("gonum did not converge")
				}
			}
			b.ReportMetric(ours.Seconds()*1e6, "ours-µs")
			b.ReportMetric(gonum.Seconds()*1e6, "gonum-µs")
			b.ReportMetric(float64(gonum)/float64(ours), "gonum/ours")
		})
	}
}
