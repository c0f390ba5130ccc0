package mfile

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

var errArguments = errors.New("calls a function with arguments for which it is not evaluated")

// function is a built-in function of real matrices.
type function struct {
	least, most int // arguments
	apply       func(in *interpreter, args []*value) (*value, error)
}

const anyNumber = math.MaxInt

var functions = map[string]function{
	"pi": constant(math.Pi), "eps": constant(epsilon),
	"zeros": filled(double, 0), "ones": filled(double, 1), "false": filled(logical, 0), "true": filled(logical, 1),
	"Inf": filled(double, math.Inf(1)), "inf": filled(double, math.Inf(1)), "NaN": filled(double, math.NaN()), "nan": filled(double, math.NaN()),
	"eye": {0, 2, eye}, "speye": {1, 2, eye}, "diag": {1, 2, diag}, "blkdiag": {1, anyNumber, blkdiag}, "kron": {2, 2, kron},
	"repmat": {2, 3, repmat}, "reshape": {2, 3, reshape}, "toeplitz": {1, 2, toeplitz}, "circshift": {2, 3, circshift},
	"linspace": {3, 3, linspace}, "sparse": {1, 5, sparse}, "tril": triangle(-1), "triu": triangle(1),

	"horzcat":   {0, anyNumber, func(in *interpreter, args []*value) (*value, error) { return in.concatenate(args, false) }},
	"vertcat":   {0, anyNumber, func(in *interpreter, args []*value) (*value, error) { return in.concatenate(args, true) }},
	"transpose": ofMatrix((*interpreter).transposed),
	"expm":      ofMatrix((*interpreter).exponential),
	"inv":       ofMatrix(func(in *interpreter, v *value) (*value, error) { return in.power(v, scalar(-1)) }),
	"logical":   ofMatrix(func(in *interpreter, v *value) (*value, error) { return in.binary("~=", v, scalar(0)) }),
	"fliplr":    rearranged(func(v *value, i, j int) float64 { return v.at(i, v.cols-1-j) }),
	"flipud":    rearranged(func(v *value, i, j int) float64 { return v.at(v.rows-1-i, j) }),
	"full":      rearranged((*value).at),
	"double":    rearranged((*value).at),

	"sum": {1, 2, reduction(arithmetic["+"])}, "prod": {1, 2, reduction(arithmetic[".*"])},
	"max": extreme(math.Max), "min": extreme(math.Min),
	"atan2": pairwise(math.Atan2), "hypot": pairwise(math.Hypot), "mod": pairwise(modulo),

	"sqrt": entrywise(math.Sqrt), "exp": entrywise(math.Exp), "log": entrywise(math.Log), "log10": entrywise(log10), "log2": entrywise(math.Log2),
	"sin": entrywise(math.Sin), "cos": entrywise(math.Cos), "tan": entrywise(math.Tan),
	"asin": entrywise(math.Asin), "acos": entrywise(math.Acos), "atan": entrywise(math.Atan),
	"sinh": entrywise(math.Sinh), "cosh": entrywise(math.Cosh), "tanh": entrywise(math.Tanh),
	"abs": entrywise(math.Abs), "floor": entrywise(math.Floor), "ceil": entrywise(math.Ceil), "round": entrywise(math.Round), "fix": entrywise(math.Trunc),
	"sign":    entrywise(func(x float64) float64 { return indicator(x > 0) - indicator(x < 0) }),
	"deg2rad": entrywise(func(x float64) float64 { return x * (math.Pi / 180) }),
	"rad2deg": entrywise(func(x float64) float64 { return x * (180 / math.Pi) }),
	"sind":    entrywise(sind),
	"cosd":    entrywise(func(x float64) float64 { return sind(x + 90) }),
}

// call evaluates a name that is no variable.
func (in *interpreter) call(name string, nodes []*node) (*value, error) {
	f, ok := functions[name]
	switch {
	case in.anyVariable != nil:
		return nil, in.anyVariable
	case in.localFunctions[name]:
		return nil, fmt.Errorf("calls the script's own function %.60s", name)
	case name == "struct":
		return in.makeStruct(nodes)
	case name == "size" || name == "length" || name == "numel":
		return in.measure(name, nodes)
	case !ok && len(nodes) == 0:
		return nil, fmt.Errorf("uses %.60s, which is not set above it", name)
	case !ok:
		return nil, fmt.Errorf("calls %.60s, which is not evaluated", name)
	case len(nodes) < f.least || len(nodes) > f.most:
		return nil, errArguments
	}
	args, err := in.numbers(nodes)
	if err != nil {
		return nil, err
	}
	allDouble := true
	for _, v := range args {
		if err := in.touch(len(v.data)); err != nil {
			return nil, err
		}
		allDouble = allDouble && v.class == double
	}
	v, err := f.apply(in, args)
	if err == nil && !allDouble && name != "double" && name != "logical" && v.isBinary() {
		// Which functions keep an array logical differs between MATLAB and Octave.
		return in.build(zeroOrOne, v.rows, v.cols, v.at)
	}
	return v, err
}

// measure is size, length and numel.
func (in *interpreter) measure(name string, nodes []*node) (*value, error) {
	args, err := in.evaluateAll(nodes)
	if err != nil {
		return nil, err
	}
	if len(args) == 0 || !args[0].isNumeric() && args[0].class != cell {
		return nil, errArguments
	}
	size := []float64{float64(args[0].rows), float64(args[0].cols)}
	switch count := len(args[0].data); {
	case len(args) == 1 && name == "size":
		return &value{rows: 1, cols: 2, data: size}, nil
	case len(args) == 1 && (name == "numel" || count == 0):
		return scalar(float64(count)), nil
	case len(args) == 1:
		return scalar(slices.Max(size)), nil
	case len(args) == 2 && name == "size" && dimension(args[1]) > 0:
		return scalar(size[dimension(args[1])-1]), nil
	}
	return nil, errArguments
}

// dimension returns v if it is 1 or 2, and otherwise 0.
func dimension(v *value) int {
	if v.class == double && v.isScalar() && (v.data[0] == 1 || v.data[0] == 2) {
		return int(v.data[0])
	}
	return 0
}

// makeStruct is struct('name', value, …). A value that is unknown leaves the others known.
func (in *interpreter) makeStruct(nodes []*node) (*value, error) {
	if len(nodes)%2 != 0 {
		return nil, errArguments
	}
	if err := in.touch(fieldCost * len(nodes)); err != nil {
		return nil, err
	}
	s := newRecord()
	for pair := range slices.Chunk(nodes, 2) {
		name, err := in.fieldName(&node{args: pair})
		if err != nil {
			return nil, err
		}
		v, err := in.evaluate(pair[1])
		if pair[1].kind == cellNode || err == nil && v.class == cell {
			return nil, errors.New("makes an array of structs")
		}
		if err != nil {
			v = in.unknown(err)
		}
		in.setField(s, name, v)
	}
	return s, nil
}

func constant(x float64) function {
	return function{0, 0, func(*interpreter, []*value) (*value, error) { return scalar(x), nil }}
}

func ofMatrix(f func(*interpreter, *value) (*value, error)) function {
	return function{1, 1, func(in *interpreter, args []*value) (*value, error) { return f(in, args[0]) }}
}

func rearranged(entry func(v *value, i, j int) float64) function {
	return ofMatrix(func(in *interpreter, v *value) (*value, error) {
		return in.build(double, v.rows, v.cols, func(i, j int) float64 { return entry(v, i, j) })
	})
}

func entrywise(f func(float64) float64) function {
	return ofMatrix(func(in *interpreter, v *value) (*value, error) {
		return pairwise(func(x, _ float64) float64 { return f(x) }).apply(in, []*value{v, scalar(0)})
	})
}

// pairwise refuses NaN, which is what Go gives where MATLAB gives a complex number.
func pairwise(f func(x, y float64) float64) function {
	return function{2, 2, func(in *interpreter, args []*value) (*value, error) {
		v, err := in.broadcast(double, args[0], args[1], f)
		if err == nil && (slices.ContainsFunc(v.data, math.IsNaN) || slices.ContainsFunc(args[0].data, math.IsNaN)) {
			return nil, errors.New("calls a function where its value is complex, NaN or not evaluated")
		}
		return v, err
	}}
}

// reduction combines the entries along the given dimension, or the first that is longer than 1.
func reduction(f func(x, y float64) float64) func(*interpreter, []*value) (*value, error) {
	return func(in *interpreter, args []*value) (*value, error) {
		v, along := args[0], 1
		if len(args) == 2 {
			along = dimension(args[1])
		} else if v.rows == 1 {
			along = 2
		}
		if along == 0 || len(v.data) == 0 || slices.ContainsFunc(v.data, math.IsNaN) {
			return nil, errArguments
		}
		rows, cols, count, stride := 1, v.cols, v.rows, 1
		if along == 2 {
			rows, cols, count, stride = v.rows, 1, v.cols, v.rows
		}
		return in.build(double, rows, cols, func(i, j int) float64 {
			x := v.at(i, j)
			for k := 1; k < count; k++ {
				x = f(x, v.data[j*v.rows+i+k*stride])
			}
			return x
		})
	}
}

func extreme(f func(x, y float64) float64) function {
	return function{1, 2, func(in *interpreter, args []*value) (*value, error) {
		if len(args) == 1 {
			return reduction(f)(in, args)
		}
		return pairwise(f).apply(in, args)
	}}
}

// modulo is mod of whole numbers. For others, MATLAB and Octave allow for round-off in ways of their own.
func modulo(x, y float64) float64 {
	_, errX := whole(x)
	if _, errY := whole(y); errX != nil || errY != nil {
		return math.NaN()
	}
	return x - y*math.Floor(x/y)
}

// sind is exactly 0 at multiples of 180.
func sind(degrees float64) float64 {
	if math.Mod(degrees, 180) == 0 {
		return 0
	}
	return math.Sin(math.Mod(degrees, 360) * (math.Pi / 180))
}

// log10 is exact at powers of 10, which Go's is not.
func log10(x float64) float64 {
	y := math.Log10(x)
	if k := math.Round(y); math.Pow(10, k) == x {
		return k
	}
	return y
}
