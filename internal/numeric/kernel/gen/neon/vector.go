package main

import "fmt"

// sweep emits a loop that runs body while at least width numbers are left,
// advancing the pointers.
func sweep(n string, width int, pointers []string, body func()) {
	countDown(fmt.Sprint("by", width), n, width, func() {
		body()
		for _, p := range pointers {
			emit("ADD $%d, %s", 8*width, p)
		}
	})
}

// dot keeps the 32 running sums of the amd64 code, and adds them in its order.
func dot() {
	const (
		x, y, n         = "R0", "R1", "R2"
		sums            = 16 // in the vector registers from 0 on
		xs, ys, ones    = sums, sums + 1, sums + 2
		total, lastLane = 0, 1
	)
	function("dotNEON", 32, []argument{{"x", x}, {"y", y}, {"n", n}})
	for sum := range sums {
		zero(sum)
	}
	for _, width := range []int{lanes * sums, 8, 4} {
		sweep(n, width, []string{x, y}, func() {
			for j := range vectors(width) {
				emit("FMOVQ %d(%s), F%d", 8*lanes*j, x, xs)
				emit("FMOVQ %d(%s), F%d", 8*lanes*j, y, ys)
				multiplyAdd(xs, ys, j)
			}
		})
	}
	emit("FMOVD $1.0, F%d", ones)
	emit("VDUP V%[1]d.D[0], V%[1]d.D2", ones)
	for half := sums / 2; half >= 1; half /= 2 {
		for j := range half {
			multiplyAdd(ones, j+half, j)
		}
	}
	emit("VDUP V%d.D[%d], V%d.D2", total, lastLane, xs)
	emit("FADDD F%d, F%d", xs, total)
	sweep(n, 1, []string{x, y}, func() {
		load(x, 1, xs)
		load(y, 1, ys)
		multiplyAdd(xs, ys, total)
	})
	emit("FMOVD F%d, ret+24(FP)", total)
	emit("RET")
}

func axpy() {
	const (
		dst, x, y, n, alpha = "R0", "R1", "R2", "R3", "R4"
		xs, ys, alphas      = 0, 4, 8 // vector registers
	)
	function("axpyNEON", 40, []argument{{"dst", dst}, {"x", x}, {"y", y}, {"n", n}, {"alpha", alpha}})
	broadcast(alpha, alphas)
	for _, width := range []int{8, 2, 1} {
		sweep(n, width, []string{dst, x, y}, func() {
			load(x, width, xs)
			load(y, width, ys)
			for j := range vectors(width) {
				multiplyAdd(alphas, xs+j, ys+j)
			}
			store(dst, width, ys)
		})
	}
	emit("RET")
}
