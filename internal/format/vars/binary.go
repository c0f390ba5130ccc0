package vars

import (
	"encoding/binary"
	"math"
)

// Number is a binary encoding of real numbers.
type Number struct {
	Kind  byte // 'f' for floating point, 'i' for signed, 'u' for unsigned
	Width int  // in bytes
	Order binary.ByteOrder
}

// Valid reports whether Decode knows the encoding.
func (n Number) Valid() bool {
	wide := n.Width == 2 || n.Width == 4 || n.Width == 8
	return n.Kind == 'f' && wide || (n.Kind == 'i' || n.Kind == 'u') && (wide || n.Width == 1)
}

// Decode appends the numbers in src to dst.
func (n Number) Decode(dst []float64, src []byte) []float64 {
	for ; len(src) >= n.Width; src = src[n.Width:] {
		var bits uint64
		switch n.Width {
		case 1:
			bits = uint64(src[0])
		case 2:
			bits = uint64(n.Order.Uint16(src))
		case 4:
			bits = uint64(n.Order.Uint32(src))
		default:
			bits = n.Order.Uint64(src)
		}
		dst = append(dst, n.value(bits))
	}
	return dst
}

func (n Number) value(bits uint64) float64 {
	switch {
	case n.Kind == 'u':
		return float64(bits)
	case n.Kind == 'i':
		unused := 64 - 8*n.Width
		return float64(int64(bits<<unused) >> unused)
	case n.Width == 8:
		return math.Float64frombits(bits)
	case n.Width == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return half(bits)
}

// half decodes IEEE 754 binary16.
func half(bits uint64) float64 {
	sign := 1 - 2*float64(bits>>15)
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}
