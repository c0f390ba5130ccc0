package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// reflectionBytes is the size of a kernel.Reflection.
const reflectionBytes = 5 * 8

// reflect takes a strip of columns down the whole chain. Two of a reflection's three rows
// stay in registers for the next, so each row is loaded and stored once.
func reflect(name string, strips []strip) {
	function(name, "func(data *float64, cols, stride int, chain *[5]float64, count int)",
		"is reflectPortable for count ≥ 1, with the stride in bytes.")
	data, cols, stride := param("data"), param("cols"), param("stride")
	sweep(cols, strips, []reg.Register{data}, func(s strip) {
		top, chain, count := build.GP64(), param("chain"), param("count")
		build.MOVQ(data, top)
		rows := rowsFrom(top, stride, nil)
		first, second := s.loadAll(rows[0]), s.loadAll(rows[1])
		label(ref("chain%d", s.width()))
		var r [5]reg.Register
		for i := range r {
			r[i] = s.broadcast(at(chain, 8*i))
		}
		for j := range s.vectors {
			p, third := s.register(), s.load(rows[2], j)
			build.VMOVAPD(first[j], p)
			build.VFMADD231PD(third, r[1], p) // first, since it does not wait for the last reflection
			build.VFMADD231PD(second[j], r[0], p)
			build.VFNMADD231PD(p, r[2], first[j])
			build.VFNMADD231PD(p, r[3], second[j])
			build.VFNMADD231PD(p, r[4], third)
			s.store(first[j], rows[0], j)
			build.VMOVAPD(second[j], first[j])
			build.VMOVAPD(third, second[j])
		}
		build.ADDQ(stride, top)
		build.ADDQ(operand.Imm(reflectionBytes), chain)
		build.DECQ(count)
		build.JNZ(ref("chain%d", s.width()))
		for j := range s.vectors {
			s.store(first[j], rows[0], j)
			s.store(second[j], rows[1], j)
		}
	})
	leave()
}
