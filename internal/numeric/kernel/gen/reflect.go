package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// broadcast loads count consecutive numbers, each into all lanes of a register.
func broadcast(from reg.Register, count int) []reg.VecVirtual {
	v := make([]reg.VecVirtual, count)
	for i := range v {
		v[i] = build.YMM()
		build.VBROADCASTSD(at(from, 8*i), v[i])
	}
	return v
}

func reflectRows() {
	function("reflectRowsAVX2", "func(top *float64, n, stride int, r *[5]float64)",
		"is reflectRowsPortable, with the stride in bytes.")
	top, n, stride := param("top"), param("n"), param("stride")
	r := broadcast(param("r"), 5)
	rows := rowsFrom(top, stride, nil)[:3]
	type op func(a, b, c operand.Op)
	body := func(view func(reg.VecVirtual) reg.Register, move func(a, b operand.Op), add, subtract op) func() {
		return func() {
			p, x := view(build.YMM()), []reg.Register{view(build.YMM()), view(build.YMM()), view(build.YMM())}
			move(rows[0], p)
			for i := range x {
				move(rows[i], x[i])
			}
			add(x[1], view(r[0]), p)
			add(x[2], view(r[1]), p)
			for i := range x {
				subtract(p, view(r[2+i]), x[i])
				move(x[i], rows[i])
			}
		}
	}
	sweep(n, 4, []reg.Register{top}, body(func(v reg.VecVirtual) reg.Register { return v },
		func(a, b operand.Op) { build.VMOVUPD(a, b) },
		func(a, b, c operand.Op) { build.VFMADD231PD(a, b, c) }, func(a, b, c operand.Op) { build.VFNMADD231PD(a, b, c) }))
	sweep(n, 1, []reg.Register{top}, body(reg.VecVirtual.AsX,
		func(a, b operand.Op) { build.VMOVSD(a, b) },
		func(a, b, c operand.Op) { build.VFMADD231SD(a, b, c) }, func(a, b, c operand.Op) { build.VFNMADD231SD(a, b, c) }))
	leave()
}

// reflectColumns holds the reflection's t in the lanes of one register, and
// finds each row's p in all lanes.
func reflectColumns() {
	function("reflectColumnsAVX2", "func(left *float64, n, stride int, r *[5]float64)",
		"is reflectColumnsPortable on n ≥ 1 rows, with the stride in bytes.")
	left, n, stride, numbers := param("left"), param("n"), param("stride"), param("r")
	r, pair := broadcast(numbers, 5), build.XMM()
	build.VMOVUPD(at(numbers, 16), pair)
	build.Label("row")
	p, x1, x2, x01 := build.XMM(), build.XMM(), build.XMM(), build.XMM()
	build.VMOVDDUP(at(left, 0), p)
	build.VMOVDDUP(at(left, 8), x1)
	build.VMOVDDUP(at(left, 16), x2)
	build.VUNPCKLPD(x1, p, x01)
	build.VFMADD231PD(x1, r[0].AsX(), p)
	build.VFMADD231PD(x2, r[1].AsX(), p)
	build.VFNMADD231PD(p, pair, x01)
	build.VFNMADD231SD(p, r[4].AsX(), x2)
	build.VMOVUPD(x01, at(left, 0))
	build.VMOVSD(x2, at(left, 16))
	build.ADDQ(stride, left)
	build.DECQ(n)
	build.JNZ(ref("row"))
	leave()
}
