package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// dot keeps eight sums of four lanes. With wide set, the long part has them in pairs, in
// registers of eight lanes.
func dot(name string, wide bool) {
	function(name, "func(x, y *float64, n int) float64", "returns Σ x[i] y[i].")
	x, y, n := param("x"), param("y"), param("n")
	add := func(strips []strip, sums []reg.VecVirtual) {
		sweep(n, strips, []reg.Register{x, y}, func(s strip) {
			for j := range s.vectors {
				build.VFMADD231PD(at(y, 8*s.lanes*j), s.load(at(x, 0), j), sums[j])
			}
		})
	}
	sums := make([]reg.VecVirtual, 8)
	for i := range sums {
		sums[i] = build.YMM()
	}
	if wide {
		pairs := []reg.VecVirtual{build.ZMM(), build.ZMM(), build.ZMM(), build.ZMM()}
		for _, p := range pairs {
			build.VPXORQ(p, p, p)
		}
		add([]strip{{4, 8}}, pairs)
		for i, sum := range sums {
			build.VEXTRACTF64X4(operand.Imm(uint64(i%2)), pairs[i/2], sum)
		}
	} else {
		for _, sum := range sums {
			build.VXORPD(sum, sum, sum)
		}
		add([]strip{{8, 4}}, sums)
	}
	add([]strip{{2, 4}, {1, 4}}, sums)
	for half := 4; half >= 1; half /= 2 {
		for i := range half {
			build.VADDPD(sums[i+half], sums[i], sums[i])
		}
	}
	sum := build.XMM()
	build.VEXTRACTF128(operand.Imm(1), sums[0], sum)
	build.VADDPD(sums[0].AsX(), sum, sum)
	build.VHADDPD(sum, sum, sum)
	sweep(n, []strip{{1, 1}}, []reg.Register{x, y}, func(s strip) {
		build.VFMADD231SD(at(y, 0), s.load(at(x, 0), 0), sum)
	})
	build.VZEROUPPER()
	build.Store(sum, build.ReturnIndex(0))
	build.RET()
}

func axpy(name string, strips []strip) {
	function(name, "func(dst, x, y *float64, n int, alpha float64)", "sets dst = αx + y.")
	dst, x, y, n := param("dst"), param("x"), param("y"), param("n")
	alpha := strips[0].broadcast(address("alpha"))
	sweep(n, strips, []reg.Register{dst, x, y}, func(s strip) {
		for j := range s.vectors {
			v := s.load(at(y, 0), j)
			build.VFMADD231PD(s.load(at(x, 0), j), s.part(alpha), v)
			s.store(v, at(dst, 0), j)
		}
	})
	leave()
}

// termBytes is the size of a kernel.Term.
const termBytes = 2 * 8

// addRows keeps a strip of dst in registers while it passes over the terms.
func addRows(name string, strips []strip) {
	function(name, "func(dst, b *float64, cols, bRow int, terms *float64, count int, alpha float64)",
		"is addRowsPortable for count ≥ 1 terms, given the first one's weight, with the stride in bytes.")
	dst, b, cols, bRow := param("dst"), param("b"), param("cols"), param("bRow")
	alpha := strips[0].broadcast(address("alpha"))
	sweep(cols, strips, []reg.Register{dst, b}, func(s strip) {
		sums, terms, count, row := s.loadAll(at(dst, 0)), param("terms"), param("count"), build.GP64()
		label(ref("term%d", s.width()))
		weight := s.broadcast(at(terms, 0))
		build.VMULPD(s.part(alpha), weight, weight)
		build.MOVQ(at(terms, 8), row)
		build.IMULQ(bRow, row)
		build.ADDQ(b, row)
		for j, sum := range sums {
			build.VFMADD231PD(s.load(at(row, 0), j), weight, sum)
		}
		build.ADDQ(operand.Imm(termBytes), terms)
		build.DECQ(count)
		build.JNZ(ref("term%d", s.width()))
		for j, sum := range sums {
			s.store(sum, at(dst, 0), j)
		}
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
