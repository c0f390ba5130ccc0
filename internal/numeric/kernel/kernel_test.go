package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func random(rng *rand.Rand, rows, cols int) Mat {
	m := New(rows, cols)
	for i := range m.Data {
		m.Data[i] = rng.NormFloat64()
	}
	return m
}

// onEachSet runs f on every instruction set that the processor has, portable first.
func onEachSet(f func()) {
	defer func() { active = detect() }()
	sets := []instructionSet{portable, detect()}
	if detect() == avx512 {
		sets = []instructionSet{portable, avx2, avx512}
	}
	for _, active = range slices.Compact(sets) {
		f()
	}
}

func distance(x, y []float64) (most float64) {
	for i := range x {
		if d := math.Abs(x[i] - y[i]); d > most || math.IsNaN(d) {
			most = d
		}
	}
	return most
}

// checkMul compares every instruction set with a triple loop and with the
// portable code, on views inside frames that must stay untouched.
func checkMul(t *testing.T, rng *rand.Rand, rows, depth, cols int, mode Mode) {
	t.Helper()
	frameB, frameC := random(rng, depth+2, cols+3), random(rng, rows+2, cols+5)
	a, b := random(rng, rows, depth), frameB.View(1, 1, depth, cols)
	if mode&Symmetric != 0 {
		Transpose(b, a)
		c := frameC.View(1, 2, rows, cols)
		c.AddTranspose(0.5)
	}
	want := slices.Clone(frameC.Data)
	for i := range rows {
		for j := range cols {
			sum, at := 0.0, (i+1)*frameC.Stride+j+2
			for k := range depth {
				sum += a.At(i, k) * b.At(k, j)
			}
			if mode&Add == 0 {
				want[at] = 0
			}
			want[at] -= 1.5 * sum
		}
	}
	if mode&TransA != 0 {
		a = Of(mat.DenseCopyOf(a.Dense().T()))
	}
	var results [neon + 1]Mat
	onEachSet(func() {
		got := &results[active]
		got.Set(frameC)
		Mul(got.View(1, 2, rows, cols), -1.5, a, b, mode)
		d := max(distance(got.Data, want), distance(got.Data, results[portable].Data))
		if !(d <= 1e-14*float64(depth)) {
			t.Fatalf("%s %d×%d×%d mode %03b: off by %g", Name(), rows, depth, cols, mode, d)
		}
		if active == avx512 && !slices.Equal(got.Data, results[avx2].Data) {
			t.Fatalf("%d×%d×%d mode %03b: AVX2 and AVX-512 round differently", rows, depth, cols, mode)
		}
	})
}

func TestMulAtEverySize(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n <= 70; n++ {
		for mode := range 2 * Symmetric {
			checkMul(t, rng, n, n, n, mode)
		}
		for rows := 1; rows <= 70; rows++ {
			checkMul(t, rng, rows, 1+rng.IntN(9), n, Mode(rng.IntN(int(Symmetric))))
		}
	}
}

func TestMulLarge(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	checkMul(t, rng, 271, 259, 101, 0)
	checkMul(t, rng, 67, 515, 130, TransA|Add)
	checkMul(t, rng, 290, 260, 290, TransA|Add|Symmetric)
	checkMul(t, rng, 270, 70, 270, Symmetric)
	checkMul(t, rng, 75, 81, 70, TransA|Add) // these two are shared with an idle core
	checkMul(t, rng, 100, 40, 100, Add|Symmetric)
	checkMul(t, rng, 400, 600, 20, 0) // one panel in AVX-512, and three in AVX2
}

func TestVectorRoutinesAtEverySize(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	entries, transposed := random(rng, 70, 70).Data, Mat{}
	for n := 1; n <= 70; n++ {
		x, y := random(rng, 1, n).Data, random(rng, 1, n).Data
		dot, sum := 0.0, make([]float64, n+1)
		for i := range x {
			dot += x[i] * y[i]
			sum[i] = 0.3*x[i] + y[i]
		}
		onEachSet(func() {
			got := make([]float64, n+1)
			Axpy(got[:n], 0.3, x, y)
			if d := max(math.Abs(Dot(x, y)-dot), distance(got, sum)); !(d < 1e-13) {
				t.Fatalf("%s n=%d: Dot or Axpy off by %g", Name(), n, d)
			}
			copy(got, x)
			Scale(got[:n], 0.3, y)
			for j := range n {
				if got[j] != x[j]*(0.3*y[j]) || got[n] != 0 {
					t.Fatalf("%s n=%d: Scale is wrong at %d, or past the end", Name(), n, j)
				}
			}
			for rows := 1; rows <= 9; rows++ {
				a, products := Mat{Rows: rows, Cols: n, Stride: 70, Data: entries}, make([]float64, rows+1)
				DotRows(products, a, x)
				for i := range rows {
					products[i] -= Dot(a.Row(i), x)
				}
				if d := MaxAbs(products); !(d < 1e-13) {
					t.Fatalf("%s: DotRows of %d×%d is off by %g", Name(), rows, n, d)
				}
			}
			for rows := 1; rows <= 70; rows++ {
				a := Mat{Rows: rows, Cols: n, Stride: n, Data: entries[:rows*n]}
				for i := range transposed.Data {
					transposed.Data[i] = math.NaN()
				}
				transposed.SetTranspose(a)
				if !mat.Equal(transposed.Share(new(mat.Dense)), a.Share(new(mat.Dense)).T()) {
					t.Fatalf("%s: wrong transpose of %d×%d", Name(), rows, n)
				}
			}
		})
	}
}

func TestInvertAtEverySize(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	var inverter Inverter
	for n := 1; n <= 70; n++ {
		a := random(rng, n, n)
		onEachSet(func() {
			var inverse Mat
			inverse.Set(a)
			ok := inverter.Invert(inverse)
			var product mat.Dense
			product.Mul(inverse.Dense(), a.Dense())
			residual := Of(&product)
			residual.AddDiagonal(-1)
			if r := Norm(residual.Data) / Norm(a.Data) / Norm(inverse.Data); !ok || !(r < 1e-14) {
				t.Fatalf("%s n=%d: ok=%t, residual %g", Name(), n, ok, r)
			}
			inverse.Set(a)
			clear(inverse.Row(n / 2))
			if inverter.Invert(inverse) {
				t.Fatalf("%s n=%d: inverted a singular matrix", Name(), n)
			}
		})
	}
}

func TestCholesky(t *testing.T) { onEachSet(func() { checkCholesky(t) }) }

func checkCholesky(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	var c Cholesky
	factor := func(a Mat) bool {
		c.Start(a.Rows)
		for i := range a.Rows {
			copy(c.Row(i), a.Row(i))
		}
		return c.Factor(1e-14)
	}
	for n := 1; n <= 330; n += 1 + n/40*13 { // past two of the largest blocks
		var a, b Mat
		root, x := random(rng, n+3+n/8, n), random(rng, 1, n)
		a.SetProduct(1, root, root, TransA)
		b.SetProduct(1, x, a, 0)
		ok := factor(a)
		c.Solve(b.Data)
		if d := distance(b.Data, x.Data); !ok || !(d < 1e-10) {
			t.Fatalf("n=%d: ok=%t, off by %g", n, ok, d)
		}
		a.AddDiagonal(-1.01 * a.At(n-1, n-1))
		if factor(a) {
			t.Fatalf("n=%d: factored an indefinite matrix", n)
		}
	}
}

func TestCholeskyFollowsRemovalsAndAdditions(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	var a Mat
	var c Cholesky
	root := random(rng, 25, 20)
	a.SetProduct(1, root, root, TransA)
	var rows []int
	for range 200 {
		next := rng.IntN(a.Rows)
		if at := slices.Index(rows, next); at >= 0 {
			c.Remove(at)
			rows = slices.Delete(rows, at, at+1)
		} else {
			rows = append(rows, next)
			c.Extend(len(rows))
			for j, other := range rows {
				c.Row(len(rows) - 1)[j] = a.At(next, other)
			}
			c.FactorFrom(len(rows)-1, 0)
		}
		x, b := random(rng, 1, len(rows)).Data, make([]float64, len(rows))
		for i := range rows {
			for j := range rows {
				b[i] += a.At(rows[i], rows[j]) * x[j]
			}
		}
		if c.Solve(b); !(distance(b, x) < 1e-10) {
			t.Fatalf("on %v, off by %g", rows, distance(b, x))
		}
	}
}

func TestLargeProductsSkipOnlyZeros(t *testing.T) {
	const n = blockDepth + 90
	rng := rand.New(rand.NewPCG(12, 12))
	banded := func(width int) Mat {
		m := random(rng, n, n)
		for at := range m.Data {
			if gap := at/n%(n/2) - at%n%(n/2); gap > width || gap < -width || at/n < 30 {
				m.Data[at] = 0
			}
		}
		return m
	}
	a, b, start := banded(20), banded(0), random(rng, n, n)
	var got, want Mat
	for _, mode := range []Mode{0, TransA | Add, TransA | Symmetric} {
		right := map[bool]Mat{false: b, true: a}[mode&Symmetric != 0]
		left, c := operand{a.Data, n, 1}, start
		if mode&TransA != 0 {
			left = operand{a.Data, 1, n}
		}
		want.Set(c)
		mulSmall(&want, 2, left, &right, mode&^Symmetric, 0, n)
		onEachSet(func() {
			got.Set(c)
			if Mul(got, 2, a, right, mode); !(distance(got.Data, want.Data) < 1e-12) {
				t.Errorf("%s, mode %03b: off by %g", Name(), mode, distance(got.Data, want.Data))
			}
		})
	}
}

func TestReflectionsAgreeWithMul(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 10))
	for n := 1; n <= 70; n++ {
		frame, chain := random(rng, n%5+4, n+2), make([]Reflection, n%5)
		var q, rows, got, want, vectors Mat
		want.Set(frame)
		for k := range chain {
			r := random(rng, 1, 5).Data
			chain[k] = Reflection(r)
			q.SetIdentity(3)
			Mul(q, -1, Over(3, 1, r[2:]), Over(1, 3, []float64{1, r[0], r[1]}), Add)
			rows.Set(want.View(1+k, 1, 3, n))
			Mul(want.View(1+k, 1, 3, n), 1, q, rows, 0)
		}
		onEachSet(func() {
			got.Set(frame)
			Reflect(got.View(1, 1, len(chain)+2, n), chain)
			if !(distance(got.Data, want.Data) < 1e-11) {
				t.Errorf("%s, n=%d: a reflection is wrong, or left its frame", Name(), n)
			}
			if active == avx2 {
				vectors.Set(got)
			} else if active == avx512 && !sameBits(got.Data, vectors.Data) {
				t.Errorf("n=%d: AVX2 and AVX-512 round differently", n)
			}
		})
	}
}

func TestMulInPlaceAgreesWithMul(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 11))
	for width := 1; width <= InPlaceWidth; width++ {
		frame, b := random(rng, 21, width+2), random(rng, width, width)
		onEachSet(func() {
			var got, want Mat
			got.Set(frame)
			want.Set(frame)
			Mul(want.View(1, 1, 19, width), 1, frame.View(1, 1, 19, width), b, 0)
			if MulInPlace(got.View(1, 1, 19, width), b); !sameBits(got.Data, want.Data) {
				t.Errorf("%s, width %d: the product has read what it wrote", Name(), width)
			}
		})
	}
}

func TestSparseAgreesWithMul(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	for _, share := range []float64{0, 0.05, 1} {
		a, b := random(rng, 13, minSparseCols), random(rng, minSparseCols, 17)
		for i := range a.Data {
			if rng.Float64() >= share {
				a.Data[i] = 0
			}
		}
		var s Sparse
		var got, want Mat
		s.Set(a)
		s.Times(&got, b)
		s.AddTimes(got, 2, b)
		if want.SetProduct(3, a, b, 0); s.isSparse != (share < 1) || !(distance(got.Data, want.Data) < 1e-12) {
			t.Errorf("share %g: few=%t, off by %g", share, s.isSparse, distance(got.Data, want.Data))
		}
	}
}

func BenchmarkMul(b *testing.B) {
	rng := rand.New(rand.NewPCG(6, 6))
	for _, n := range []int{15, 36, 100, 200, 500, 1000} {
		x, y, z := random(rng, n, n), random(rng, n, n), New(n, n)
		onEachSet(func() {
			for _, mode := range []Mode{0, TransA | Add | Symmetric} {
				b.Run(fmt.Sprintf("n=%d/%s/mode=%03b", n, Name(), mode), func(b *testing.B) {
					for b.Loop() {
						Mul(z, 1, x, y, mode)
					}
					b.ReportMetric(2*float64(n*n*n)*float64(b.N)/float64(b.Elapsed()), "GFLOP/s")
				})
			}
		})
	}
}

func BenchmarkCholesky(b *testing.B) {
	rng := rand.New(rand.NewPCG(7, 7))
	var a Mat
	var c Cholesky
	for _, n := range []int{10, MinBlocked - 1, MinBlocked, 100, 200, 800, 1500} {
		root := random(rng, n+3, n)
		a.SetProduct(1, root, root, TransA)
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			for b.Loop() {
				c.Definite(a, 0, 0)
			}
		})
		b.Run(fmt.Sprint("solve/n=", n), func(b *testing.B) {
			x := make([]float64, n)
			for b.Loop() {
				c.Solve(x)
			}
		})
	}
}

func BenchmarkInvert(b *testing.B) {
	rng := rand.New(rand.NewPCG(7, 7))
	var inverter Inverter
	for _, n := range []int{15, 36, 100, 500} {
		a, inverse := random(rng, n, n), New(n, n)
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			for b.Loop() {
				Copy(inverse, a)
				inverter.Invert(inverse)
			}
		})
	}
}

func TestMaxAbs(t *testing.T) {
	if most, nan := MaxAbs([]float64{2, -3, 0}), MaxAbs([]float64{math.Inf(1), math.NaN(), 1}); most != 3 || !math.IsNaN(nan) {
		t.Errorf("got %g and %g", most, nan)
	}
}
