// Command gen writes the amd64 assembly of package kernel. Run it with go generate.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("!purego")
	panel(avx512())
	narrow := avx2()
	panel(narrow)
	dotRows(narrow)
	scale()
	dot("dotAVX512", true)
	dot("dotAVX2", false)
	axpy("axpyAVX512", down(8, 4, 1))
	axpy("axpyAVX2", down(4, 4, 1))
	addRows("addRowsAVX512", down(8, 8, 4, 2, 1))
	addRows("addRowsAVX2", down(4, 8, 4, 2, 1))
	reflect("reflectAVX512", down(8, 4, 2, 1))
	reflect("reflectAVX2", down(4, 2, 1))
	transpose()
	pack()
	pivot()
	dotFour()
	subtractFour()
	build.Generate()
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func param(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// alphaAddress returns where the parameter alpha lies.
func alphaAddress() operand.Mem {
	component, err := build.Param("alpha").Resolve()
	if err != nil {
		panic(err)
	}
	return component.Addr
}

func ref(format string, args ...any) operand.LabelRef {
	return operand.LabelRef(fmt.Sprintf(format, args...))
}

func label(l operand.LabelRef) { build.Label(string(l)) }

func function(name, signature, doc string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
	build.Doc(name + " " + doc)
}

func leave() {
	build.VZEROUPPER()
	build.RET()
}

// rowsFrom addresses four consecutive rows, given the stride and its triple.
func rowsFrom(base, stride, stride3 reg.Register) []operand.Mem {
	return []operand.Mem{
		{Base: base},
		{Base: base, Index: stride, Scale: 1},
		{Base: base, Index: stride, Scale: 2},
		{Base: base, Index: stride3, Scale: 1},
	}
}

func triple(r reg.Register) reg.Register {
	t := build.GP64()
	build.LEAQ(operand.Mem{Base: r, Index: r, Scale: 2}, t)
	return t
}
