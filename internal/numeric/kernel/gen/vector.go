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

// sumFour returns the products of four rows with x, each spread over the lanes of a register.
// It takes whole vectors, and advances the pointers.
func sumFour(rows []reg.Register, x, n reg.Register) []reg.VecVirtual {
	sums := make([]reg.VecVirtual, 8)
	for i := range sums {
		sums[i] = build.YMM()
		build.VXORPD(sums[i], sums[i], sums[i])
	}
	sweep(n, []strip{{2, 4}, {1, 4}}, append([]reg.Register{x}, rows...), func(s strip) {
		for j := range s.vectors {
			v := s.load(at(x, 0), j)
			for i, row := range rows {
				build.VFMADD231PD(at(row, 32*j), v, sums[4*j+i])
			}
		}
	})
	for i := range rows {
		build.VADDPD(sums[4+i], sums[i], sums[i])
	}
	return sums[:4]
}

// addLanes adds the lanes of each of four sums, and gathers the results in one register.
func addLanes(sums []reg.VecVirtual) reg.VecVirtual {
	build.VHADDPD(sums[1], sums[0], sums[0])
	build.VHADDPD(sums[3], sums[2], sums[2])
	build.VPERM2F128(operand.Imm(0x20), sums[2], sums[0], sums[1])
	build.VPERM2F128(operand.Imm(0x31), sums[2], sums[0], sums[3])
	build.VADDPD(sums[3], sums[1], sums[1])
	return sums[1]
}

// dotRows takes four rows at a time, and the last vector of each under a mask.
func dotRows(set isa) {
	function("dotRowsAVX2", "func(dst, a, x *float64, fours, cols, stride int)",
		"is dotRowsPortable for 4·fours rows, with the stride in bytes.")
	dst, a, fours, stride := param("dst"), param("a"), param("fours"), param("stride")
	loadLast, _ := set.mask(param("cols"))
	build.Label("four")
	rows := make([]reg.Register, 4)
	for i := range rows {
		rows[i] = build.GP64()
		build.MOVQ(a, rows[i])
		build.ADDQ(stride, a)
	}
	x, n := param("x"), param("cols")
	build.DECQ(n)
	sums, last, v := sumFour(rows, x, n), build.YMM(), build.YMM()
	loadLast(at(x, 0), last)
	for i, row := range rows {
		loadLast(at(row, 0), v)
		build.VFMADD231PD(v, last, sums[i])
	}
	build.VMOVUPD(addLanes(sums), at(dst, 0))
	build.ADDQ(operand.Imm(32), dst)
	build.DECQ(fours)
	build.JNZ(ref("four"))
	leave()
}

func scale() {
	function("scaleAVX2", "func(x, factors *float64, n int, alpha float64)", "is scalePortable.")
	x, factors, n, strips := param("x"), param("factors"), param("n"), down(4, 4, 1)
	alpha := strips[0].broadcast(alphaAddress())
	sweep(n, strips, []reg.Register{x, factors}, func(s strip) {
		for j := range s.vectors {
			v := s.load(at(factors, 0), j)
			build.VMULPD(s.part(alpha), v, v)
			build.VMULPD(s.load(at(x, 0), j), v, v)
			s.store(v, at(x, 0), j)
		}
	})
	leave()
}

func axpy(name string, strips []strip) {
	function(name, "func(dst, x, y *float64, n int, alpha float64)", "sets dst = αx + y.")
	dst, x, y, n := param("dst"), param("x"), param("y"), param("n")
	alpha := strips[0].broadcast(alphaAddress())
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
	alpha := strips[0].broadcast(alphaAddress())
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
