package ops

import (
	"fmt"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// array is a value cut into the shares of the samples.
type array struct {
	shape        tensor.Shape
	data         []float64
	size, stride int
}

// newArray returns zeros. For a scalar it has one for each sample, to be summed.
func (b *Batch) newArray(shape tensor.Shape) array {
	size := 1
	if len(shape) > 0 {
		size = shape.TotalSize() / b.size
	}
	return array{shape, make([]float64, b.size*size), size, size}
}

func (b *Batch) arrayOf(v G.Value) (array, error) {
	switch v := v.(type) {
	case *G.F64:
		return array{data: []float64{float64(*v)}, size: 1}, nil
	case *tensor.Dense:
		if len(v.Shape()) == 0 {
			return array{data: v.Float64s()[:1], size: 1}, nil
		}
		if v.RequiresIterator() || !v.DataOrder().IsRowMajor() {
			// A transpose or a slice leaves the data in another order.
			data, it := make([]float64, 0, v.Size()), v.Iterator()
			for i, err := it.Start(); err == nil; i, err = it.Next() {
				data = append(data, v.Float64s()[i])
			}
			return array{data: data, size: len(data) / b.size, stride: len(data) / b.size}, nil
		}
		size := v.Shape().TotalSize() / b.size
		return array{data: v.Float64s(), size: size, stride: size}, nil
	}
	return array{}, fmt.Errorf("got a %T; ops take float64 scalars and dense tensors", v)
}

func (a *array) of(i int) []float64 { return a.data[i*a.stride:][:a.size] }

// value returns the first count shares as a tensor or, for a scalar, their
// scaled sum in index order.
func (a *array) value(count int, scale float64) G.Value {
	clear(a.data[count*a.stride:])
	if len(a.shape) > 0 {
		return tensor.New(tensor.WithShape(a.shape...), tensor.WithBacking(a.data))
	}
	sum := 0.0
	for _, x := range a.data {
		sum += x
	}
	return G.NewF64(scale * sum)
}
