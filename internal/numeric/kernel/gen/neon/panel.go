package main

import "fmt"

// The widest tile is 6 rows of 8 columns. Its sums take vector registers 0 to 23,
// which leaves four for a row of b or of c, and four for scalars.
const (
	panelWidth  = 8 // must agree with panelWidth in package kernel
	firstRow    = 24
	firstScalar = 28
	scalars     = 4
)

// tileHeights are tried in turn, until no row is left.
var tileHeights = []int{6, 4, 2, 1}

// The general registers of panel. Go reserves R18, and those from R27 on.
const (
	c, a, b                = "R0", "R1", "R2"
	rowsLeft, cols, depth  = "R3", "R4", "R5"
	cRow, aRow, aCol, bRow = "R6", "R7", "R8", "R9"
	alpha, add, minusZero  = "R10", "R11", "R12"
	bAt, depthLeft         = "R13", "R14"
)

// aAt walks along each row of a in a tile.
var aAt = []string{"R19", "R20", "R21", "R22", "R23", "R24"}

// panel emits C = αAB or C += αAB for a C no wider than the tile. It picks the
// code for C's width, and runs ever shorter tiles down C.
func panel() {
	function("panelNEON", 89, []argument{
		{"c", c}, {"a", a}, {"b", b}, {"rows", rowsLeft}, {"cols", cols}, {"depth", depth},
		{"cRow", cRow}, {"aRow", aRow}, {"aCol", aCol}, {"bRow", bRow}, {"alpha", alpha},
	})
	emit("MOVBU add+88(FP), %s", add)
	emit("MOVD $(1<<63), %s", minusZero)
	for width := panelWidth; width >= 1; width-- {
		emit("CMP $%d, %s", width, cols)
		emit("BEQ tile%dx%d", tileHeights[0], width)
	}
	emit("RET")
	for width := panelWidth; width >= 1; width-- {
		for _, height := range tileHeights {
			name := fmt.Sprintf("tile%dx%d", height, width)
			countDown(name, rowsLeft, height, func() {
				sumTile(name, height, width)
				writeTile(name, height, width)
			})
		}
		emit("RET")
	}
}

// sumTile sums the outer products in order of depth, as the amd64 code does, and
// leaves a on the row below.
func sumTile(name string, height, width int) {
	across := vectors(width)
	for sum := range height * across {
		zero(sum)
	}
	for _, at := range aAt[:height] {
		emit("MOVD %s, %s", a, at)
		emit("ADD %s, %s", aRow, a)
	}
	emit("MOVD %s, %s", b, bAt)
	emit("MOVD %s, %s", depth, depthLeft)

	label(name + "_depth")
	load(bAt, width, firstRow)
	emit("ADD %s, %s", bRow, bAt)
	for i, at := range aAt[:height] {
		x := firstScalar + i%scalars
		emit("VLD1R.P (%s)(%s), [V%d.D2]", at, aCol, x)
		for j := range across {
			multiplyAdd(x, firstRow+j, i*across+j)
		}
	}
	emit("SUBS $1, %s", depthLeft)
	emit("BNE %s_depth", name)
}

// writeTile adds α times the sums to c, or to −0, and leaves c on the row below.
func writeTile(name string, height, width int) {
	across := vectors(width)
	rows := func(start func()) {
		for i := range height {
			start()
			for j := range across {
				multiplyAdd(firstScalar, i*across+j, firstRow+j)
			}
			store(c, width, firstRow)
			emit("ADD %s, %s", cRow, c)
		}
	}
	broadcast(alpha, firstScalar)
	emit("CBZ %s, %s_set", add, name)
	rows(func() { load(c, width, firstRow) })
	emit("B %s_written", name)

	label(name + "_set")
	rows(func() {
		for j := range across {
			broadcast(minusZero, firstRow+j)
		}
	})
	label(name + "_written")
}
