package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// packedRows returns the starts of rows n to n+3 of a packed triangle, given the first.
func packedRows(first, n reg.Register) []reg.Register {
	rows := []reg.Register{first}
	for i := 1; i < 4; i++ {
		next := build.GP64()
		build.LEAQ(operand.Mem{Base: rows[i-1], Index: n, Scale: 8, Disp: 8 * i}, next)
		rows = append(rows, next)
	}
	return rows
}

func dotFour() {
	function("dotFourAVX2", "func(sums *[4]float64, rows, x *float64, n int)", "is dotFourPortable.")
	x, n := param("x"), param("n")
	build.VMOVUPD(addLanes(sumFour(packedRows(param("rows"), n), x, n)), at(param("sums"), 0))
	leave()
}

func subtractFour() {
	function("subtractFourAVX2", "func(x, rows *float64, n int)", "is subtractFourPortable.")
	x, n, end := param("x"), param("n"), build.GP64()
	rows := packedRows(param("rows"), n)
	build.LEAQ(operand.Mem{Base: x, Index: n, Scale: 8}, end)
	s, weights := strip{1, 4}, make([]reg.Register, 4)
	for i := range weights {
		weights[i] = s.broadcast(at(end, 8*i))
	}
	sweep(n, []strip{s}, append([]reg.Register{x}, rows...), func(strip) {
		v := s.load(at(x, 0), 0)
		for i, row := range rows {
			build.VFNMADD231PD(at(row, 0), weights[i], v)
		}
		build.VMOVUPD(v, at(x, 0))
	})
	leave()
}
