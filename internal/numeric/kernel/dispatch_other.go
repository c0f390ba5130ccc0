//go:build !(amd64 || arm64) || purego

package kernel

func detect() instructionSet { return portable }

func panel(c *Mat, alpha float64, a operand, b *Mat, add bool) { panelPortable(c, alpha, a, b, add) }

// Dot returns Σ x[i] y[i] over the length of x.
func Dot(x, y []float64) float64 { return dotPortable(x, y) }

// Axpy sets dst = αx + y over the length of dst, which may be x or y.
func Axpy(dst []float64, alpha float64, x, y []float64) { axpyPortable(dst, alpha, x, y) }
