package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// strip is some adjacent numbers of a row, held in vectors of 8, 4, 2 or 1 lanes. A lone
// number is loaded into both lanes of the smallest register, so all take the same arithmetic.
type strip struct{ vectors, lanes int }

// down lists strips of those many vectors, and then the narrower ones that take what is left.
func down(lanes int, vectors ...int) (strips []strip) {
	for _, v := range vectors {
		strips = append(strips, strip{v, lanes})
	}
	for lanes /= 2; lanes >= 1; lanes /= 2 {
		strips = append(strips, strip{1, lanes})
	}
	return strips
}

func (s strip) width() int { return s.vectors * s.lanes }

func (s strip) register() reg.Register { return s.part(build.ZMM()) }

// part returns as much of a register as a vector of the strip takes.
func (s strip) part(r reg.Register) reg.Register {
	switch v := r.(reg.Vec); s.lanes {
	case 8:
		return v.AsZ()
	case 4:
		return v.AsY()
	default:
		return v.AsX()
	}
}

func (s strip) broadcast(from operand.Mem) reg.Register {
	v := s.register()
	if s.lanes <= 2 {
		build.VMOVDDUP(from, v)
	} else {
		build.VBROADCASTSD(from, v)
	}
	return v
}

// load returns vector j of the row.
func (s strip) load(row operand.Mem, j int) reg.Register {
	if s.lanes == 1 {
		return s.broadcast(row)
	}
	v := s.register()
	build.VMOVUPD(row.Offset(8*s.lanes*j), v)
	return v
}

func (s strip) loadAll(row operand.Mem) []reg.Register {
	v := make([]reg.Register, s.vectors)
	for j := range v {
		v[j] = s.load(row, j)
	}
	return v
}

func (s strip) store(v reg.Register, row operand.Mem, j int) {
	if s.lanes == 1 {
		build.VMOVSD(v, row)
	} else {
		build.VMOVUPD(v, row.Offset(8*s.lanes*j))
	}
}

// sweep emits a loop for each strip, which runs body while enough of the n numbers are left,
// advancing the pointers.
func sweep(n reg.Register, strips []strip, pointers []reg.Register, body func(strip)) {
	for _, s := range strips {
		label(ref("by%d", s.width()))
		build.CMPQ(n, operand.Imm(uint64(s.width())))
		build.JLT(ref("by%d_done", s.width()))
		body(s)
		for _, p := range pointers {
			build.ADDQ(operand.U32(uint32(8*s.width())), p)
		}
		build.SUBQ(operand.Imm(uint64(s.width())), n)
		build.JMP(ref("by%d", s.width()))
		label(ref("by%d_done", s.width()))
	}
}
