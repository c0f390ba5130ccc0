package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// maxVectors is the width of the widest panel, in vectors of four.
const maxVectors = 6

// byWidth emits body once for each number of vectors, and a jump to the right one.
func byWidth(vectors reg.Register, body func(vectors int)) {
	for v := 1; v < maxVectors; v++ {
		build.CMPQ(vectors, operand.Imm(uint64(v)))
		build.JEQ(ref("width%d", v))
	}
	for v := maxVectors; v >= 1; v-- {
		label(ref("width%d", v))
		body(v)
		leave()
	}
}

func pack() {
	function("packAVX2", "func(dst, src *float64, rows, vectors, srcRow int)",
		"copies rows of 4·vectors numbers, srcRow bytes apart, to consecutive memory.")
	dst, src, rows, srcRow := param("dst"), param("src"), param("rows"), param("srcRow")
	byWidth(param("vectors"), func(vectors int) {
		for j := range vectors {
			v := build.YMM()
			build.VMOVUPD(at(src, 32*j), v)
			build.VMOVUPD(v, at(dst, 32*j))
		}
		for line := 0; line <= 32*vectors; line += 64 { // strides this long are not foreseen
			build.PREFETCHT0(operand.Mem{Base: src, Index: srcRow, Scale: 8, Disp: line})
		}
		build.ADDQ(srcRow, src)
		build.ADDQ(operand.U32(uint32(32*vectors)), dst)
		build.DECQ(rows)
		build.JNZ(ref("width%d", vectors))
	})
}

func pivot() {
	function("pivotAVX2", "func(data, from, to *float64, keep *uint64, rows, vectors, column int, scale float64)",
		"is pivotPortable on rows of 4·vectors numbers. keep masks all but the column.")
	data, from, to, keep := param("data"), param("from"), param("to"), param("keep")
	rows, column, scale := param("rows"), param("column"), build.YMM()
	build.VBROADCASTSD(build.Load(build.Param("scale"), build.XMM()), scale)
	byWidth(param("vectors"), func(vectors int) {
		pivots, masks := make([]reg.VecVirtual, vectors), make([]reg.VecVirtual, vectors)
		for j := range pivots {
			v := build.YMM()
			pivots[j], masks[j] = build.YMM(), build.YMM()
			build.VMOVUPD(at(keep, 32*j), masks[j])
			build.VMULPD(at(from, 32*j), scale, v)
			build.VBLENDVPD(masks[j], v, scale, pivots[j])
			build.VMOVUPD(at(to, 32*j), v)
			build.VMOVUPD(v, at(from, 32*j))
		}
		label(ref("width%d_row", vectors))
		factor := build.YMM()
		build.VBROADCASTSD(operand.Mem{Base: data, Index: column, Scale: 8}, factor)
		for j := range pivots {
			v := build.YMM()
			build.VANDPD(at(data, 32*j), masks[j], v)
			build.VFNMADD231PD(factor, pivots[j], v)
			build.VMOVUPD(v, at(data, 32*j))
		}
		build.ADDQ(operand.U32(uint32(32*vectors)), data)
		build.DECQ(rows)
		build.JNZ(ref("width%d_row", vectors))
		for j, p := range pivots {
			build.VMOVUPD(p, at(to, 32*j))
		}
	})
}
