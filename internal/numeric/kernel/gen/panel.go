package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa describes the register tile of one instruction set: rows × vectors
// accumulators of lanes numbers each. The last vector of a row is masked.
type isa struct {
	name                 string
	rows, vectors, lanes int
	width                reg.Spec
	zero                 func(reg.Register)
	// mask prepares the masked load and store for the columns in a register.
	mask func(cols reg.Register) (load, store func(operand.Mem, reg.Register))
	// slowMask asks for unmasked code where the panel is full.
	slowMask bool
}

func avx512() isa {
	return isa{
		name: "panelAVX512", rows: 8, vectors: 3, lanes: 8, width: reg.S512,
		zero: func(v reg.Register) { build.VPXORQ(v, v, v) },
		mask: func(cols reg.Register) (load, store func(operand.Mem, reg.Register)) {
			spare, bits, k := build.GP64(), build.GP64(), reg.K1
			build.MOVQ(cols, spare)
			build.NEGQ(spare)
			build.ANDQ(operand.Imm(7), spare)
			build.MOVQ(operand.U32(0xff), bits)
			build.SHRXQ(spare, bits, bits)
			build.KMOVW(bits.As32(), k)
			return func(m operand.Mem, v reg.Register) { build.VMOVUPD_Z(m, k, v) },
				func(m operand.Mem, v reg.Register) { build.VMOVUPD(v, k, m) }
		},
	}
}

func avx2() isa {
	table := build.GLOBL("laneMask", build.RODATA|build.NOPTR)
	for i := range 8 {
		bits := ^uint64(0)
		if i >= 4 {
			bits = 0
		}
		build.DATA(8*i, operand.U64(bits))
	}
	return isa{
		name: "panelAVX2", rows: 6, vectors: 2, lanes: 4, width: reg.S256, slowMask: true,
		zero: func(v reg.Register) { build.VXORPD(v, v, v) },
		mask: func(cols reg.Register) (load, store func(operand.Mem, reg.Register)) {
			spare, base, k := build.GP64(), build.GP64(), reg.Y15
			build.MOVQ(cols, spare)
			build.NEGQ(spare)
			build.ANDQ(operand.Imm(3), spare)
			build.LEAQ(table, base)
			build.VMOVUPD(operand.Mem{Base: base, Index: spare, Scale: 8}, k)
			return func(m operand.Mem, v reg.Register) { build.VMASKMOVPD(m, k, v) },
				func(m operand.Mem, v reg.Register) { build.VMASKMOVPD(v, k, m) }
		},
	}
}

// panelCode holds the registers that live through one panel function.
type panelCode struct {
	isa
	a, c, rowsLeft          reg.Register
	aRow, aRow3, aCol, bRow reg.Register
	loadLast, storeLast     func(operand.Mem, reg.Register)
}

// panel emits C = αAB or C += αAB for a C no wider than the tile. It picks
// the code for C's width, runs whole tiles down C, then one shorter tile.
func panel(set isa) {
	function(set.name,
		"func(c, a, b *float64, rows, cols, depth, cRow, aRow, aCol, bRow int, alpha float64, add bool)",
		"is panelPortable on vectors, with strides in bytes.")
	p := panelCode{isa: set, a: param("a"), c: param("c"), rowsLeft: param("rows")}
	p.aRow, p.aCol, p.bRow = param("aRow"), param("aCol"), param("bRow")
	p.aRow3 = triple(p.aRow)
	cols := param("cols")
	p.loadLast, p.storeLast = set.mask(cols)
	if set.slowMask {
		build.CMPQ(cols, operand.Imm(uint64(set.vectors*set.lanes)))
		build.JEQ(ref("full"))
	}
	for v := 1; v < set.vectors; v++ {
		build.CMPQ(cols, operand.Imm(uint64(v*set.lanes)))
		build.JLE(ref("masked%d", v))
	}
	for v := set.vectors; v >= 1; v-- {
		p.column(ref("masked%d", v), v)
	}
	if set.slowMask {
		p.loadLast, p.storeLast = load, store
		p.column(ref("full"), set.vectors)
	}
}

func load(m operand.Mem, v reg.Register)  { build.VMOVUPD(m, v) }
func store(m operand.Mem, v reg.Register) { build.VMOVUPD(v, m) }

func (p *panelCode) column(name operand.LabelRef, vectors int) {
	label(name)
	build.CMPQ(p.rowsLeft, operand.Imm(uint64(p.rows)))
	build.JLT(ref("%s_rest", name))
	p.tile(ref("%s_whole", name), p.rows, vectors)
	step := build.GP64()
	build.IMUL3Q(operand.Imm(uint64(p.rows)), p.aRow, step)
	build.ADDQ(step, p.a)
	build.SUBQ(operand.Imm(uint64(p.rows)), p.rowsLeft)
	build.JMP(name)

	label(ref("%s_rest", name))
	for rows := p.rows - 1; rows >= 1; rows-- {
		build.CMPQ(p.rowsLeft, operand.Imm(uint64(rows)))
		build.JEQ(ref("%s_%d", name, rows))
	}
	leave()
	for rows := p.rows - 1; rows >= 1; rows-- {
		label(ref("%s_%d", name, rows))
		p.tile(ref("%s_%d", name, rows), rows, vectors)
		leave()
	}
}

// access returns the load and store for vector j of a row.
func (p *panelCode) access(j, vectors int) (ld, st func(operand.Mem, reg.Register)) {
	if j == vectors-1 {
		return p.loadLast, p.storeLast
	}
	return load, store
}

// registers returns count vector registers from number first on. They are
// assigned by hand, since the AVX2 tile needs all sixteen.
func (p *panelCode) registers(first, count int) []reg.Register {
	v := make([]reg.Register, count)
	for i := range v {
		v[i] = reg.Vector.Lookup(reg.Index(first+i), p.width)
	}
	return v
}

// spare returns the registers that hold no sum: one for each vector of a row
// of b, and one more.
func (p *panelCode) spare() []reg.Register { return p.registers(p.rows*p.vectors, p.vectors+1) }

// tile sums the outer products in order of depth, so that every instruction
// set rounds alike, and leaves c on the row below.
func (p *panelCode) tile(name operand.LabelRef, rows, vectors int) {
	sums := p.registers(0, rows*vectors)
	for _, s := range sums {
		p.zero(s)
	}
	upper, lower, b, depth := build.GP64(), build.GP64(), param("b"), param("depth")
	build.MOVQ(p.a, upper)
	aRows := rowsFrom(upper, p.aRow, p.aRow3)
	if rows > 4 {
		build.LEAQ(operand.Mem{Base: p.a, Index: p.aRow, Scale: 4}, lower)
		aRows = append(aRows, rowsFrom(lower, p.aRow, p.aRow3)...)
	}

	label(ref("%s_depth", name))
	bs, x := p.spare()[:vectors], p.spare()[p.vectors]
	for j, v := range bs {
		ld, _ := p.access(j, vectors)
		ld(at(b, 8*p.lanes*j), v)
	}
	for i := range rows {
		build.VBROADCASTSD(aRows[i], x)
		for j, v := range bs {
			build.VFMADD231PD(v, x, sums[i*vectors+j])
		}
	}
	build.ADDQ(p.aCol, upper)
	if rows > 4 {
		build.ADDQ(p.aCol, lower)
	}
	build.ADDQ(p.bRow, b)
	build.DECQ(depth)
	build.JNZ(ref("%s_depth", name))

	p.write(name, sums, vectors)
}

func (p *panelCode) write(name operand.LabelRef, sums []reg.Register, vectors int) {
	alpha, old, cRow, add := p.spare()[0], p.spare()[1], param("cRow"), build.GP8()
	build.VBROADCASTSD(alphaAddress(), alpha)
	build.Load(build.Param("add"), add)
	build.TESTB(add, add)
	build.JZ(ref("%s_set", name))

	// Every load comes before the first store: a load that overlaps a masked
	// store of the row above would wait for it.
	row := build.GP64()
	build.MOVQ(p.c, row)
	for i, s := range sums {
		j := i % vectors
		ld, _ := p.access(j, vectors)
		ld(at(row, 8*p.lanes*j), old)
		build.VFMADD213PD(old, alpha, s)
		if j == vectors-1 {
			build.ADDQ(cRow, row)
		}
	}
	build.JMP(ref("%s_store", name))

	label(ref("%s_set", name))
	for _, s := range sums {
		build.VMULPD(alpha, s, s)
	}

	label(ref("%s_store", name))
	for i, s := range sums {
		j := i % vectors
		_, st := p.access(j, vectors)
		st(at(p.c, 8*p.lanes*j), s)
		if j == vectors-1 {
			build.ADDQ(cRow, p.c)
		}
	}
}
