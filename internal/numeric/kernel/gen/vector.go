package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// sweep emits a loop that runs body while at least width numbers are left,
// advancing the pointers.
func sweep(n reg.Register, width int, pointers []reg.Register, body func()) {
	label(ref("by%d", width))
	build.CMPQ(n, operand.Imm(uint64(width)))
	build.JLT(ref("by%d_done", width))
	body()
	for _, p := range pointers {
		build.ADDQ(operand.U32(uint32(8*width)), p)
	}
	build.SUBQ(operand.Imm(uint64(width)), n)
	build.JMP(ref("by%d", width))
	label(ref("by%d_done", width))
}

func dot() {
	function("dotAVX2", "func(x, y *float64, n int) float64", "returns Σ x[i] y[i].")
	x, y, n := param("x"), param("y"), param("n")
	sums := make([]reg.VecVirtual, 8)
	for i := range sums {
		sums[i] = build.YMM()
		build.VXORPD(sums[i], sums[i], sums[i])
	}
	for _, vectors := range []int{8, 2, 1} {
		sweep(n, 4*vectors, []reg.Register{x, y}, func() {
			for i := range vectors {
				v := build.YMM()
				build.VMOVUPD(at(x, 32*i), v)
				build.VFMADD231PD(at(y, 32*i), v, sums[i])
			}
		})
	}
	for half := 4; half >= 1; half /= 2 {
		for i := range half {
			build.VADDPD(sums[i+half], sums[i], sums[i])
		}
	}
	sum := build.XMM()
	build.VEXTRACTF128(operand.Imm(1), sums[0], sum)
	build.VADDPD(sums[0].AsX(), sum, sum)
	build.VHADDPD(sum, sum, sum)
	sweep(n, 1, []reg.Register{x, y}, func() {
		v := build.XMM()
		build.VMOVSD(at(x, 0), v)
		build.VFMADD231SD(at(y, 0), v, sum)
	})
	build.VZEROUPPER()
	build.Store(sum, build.ReturnIndex(0))
	build.RET()
}

func axpy() {
	function("axpyAVX2", "func(dst, x, y *float64, n int, alpha float64)", "sets dst = αx + y.")
	dst, x, y, n := param("dst"), param("x"), param("y"), param("n")
	alpha := build.YMM()
	build.VBROADCASTSD(build.Load(build.Param("alpha"), build.XMM()), alpha)
	for _, vectors := range []int{4, 1} {
		sweep(n, 4*vectors, []reg.Register{dst, x, y}, func() {
			for i := range vectors {
				v := build.YMM()
				build.VMOVUPD(at(x, 32*i), v)
				build.VFMADD213PD(at(y, 32*i), alpha, v)
				build.VMOVUPD(v, at(dst, 32*i))
			}
		})
	}
	sweep(n, 1, []reg.Register{dst, x, y}, func() {
		v := build.XMM()
		build.VMOVSD(at(x, 0), v)
		build.VFMADD213SD(at(y, 0), alpha.AsX(), v)
		build.VMOVSD(v, at(dst, 0))
	})
	leave()
}

// transpose moves 4×4 blocks. The last block steps back over the one before
// it, so that no edge needs code of its own.
func transpose() {
	function("transposeAVX2", "func(dst, src *float64, cols, dstRow, srcRow int)",
		"transposes four rows of cols ≥ 4 numbers, with strides in bytes.")
	dst, src, left := param("dst"), param("src"), param("cols")
	dstRow, srcRow := param("dstRow"), param("srcRow")
	in, out := rowsFrom(src, srcRow, triple(srcRow)), rowsFrom(dst, dstRow, triple(dstRow))

	build.Label("block")
	var halves [4]reg.VecVirtual
	for i := range halves {
		halves[i] = build.YMM()
		build.VMOVUPD(in[i%2].Offset(16*(i/2)), halves[i].AsX())
		build.VINSERTF128(operand.Imm(1), in[i%2+2].Offset(16*(i/2)), halves[i], halves[i])
	}
	for i := 0; i < 4; i += 2 {
		even, odd := build.YMM(), build.YMM()
		build.VUNPCKLPD(halves[i+1], halves[i], even)
		build.VUNPCKHPD(halves[i+1], halves[i], odd)
		build.VMOVUPD(even, out[i])
		build.VMOVUPD(odd, out[i+1])
	}
	build.SUBQ(operand.Imm(4), left)
	build.JLE(ref("done"))
	step := build.GP64()
	build.MOVQ(operand.U32(4), step)
	build.CMPQ(left, step)
	build.CMOVQLT(left, step)
	build.LEAQ(operand.Mem{Base: src, Index: step, Scale: 8}, src)
	build.IMULQ(dstRow, step)
	build.ADDQ(step, dst)
	build.JMP(ref("block"))
	build.Label("done")
	leave()
}
