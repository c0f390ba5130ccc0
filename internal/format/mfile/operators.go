package mfile

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

const (
	epsilon = 0x1p-52

	// maxCondition is where a solution keeps under two digits, and so depends on who computes it.
	maxCondition = 1e14
)

var (
	errSingular  = errors.New("inverts a matrix that is singular or nearly so")
	errNotFinite = errors.New("has Inf or NaN in matrix algebra or in logic")
)

// arithmetic holds the operators that work entry by entry.
var arithmetic = map[string]func(x, y float64) float64{
	"+":  func(x, y float64) float64 { return x + y },
	"-":  func(x, y float64) float64 { return x - y },
	".*": func(x, y float64) float64 { return x * y },
	"./": func(x, y float64) float64 { return x / y },
	`.\`: func(x, y float64) float64 { return y / x },
	".^": math.Pow,
}

var predicates = map[string]func(x, y float64) bool{
	"==": func(x, y float64) bool { return x == y },
	"~=": func(x, y float64) bool { return x != y },
	"!=": func(x, y float64) bool { return x != y },
	"<":  func(x, y float64) bool { return x < y },
	"<=": func(x, y float64) bool { return x <= y },
	">":  func(x, y float64) bool { return x > y },
	">=": func(x, y float64) bool { return x >= y },
	"&":  func(x, y float64) bool { return x != 0 && y != 0 },
	"|":  func(x, y float64) bool { return x != 0 || y != 0 },
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (in *interpreter) unary(operator string, v *value) (*value, error) {
	switch operator {
	case "-":
		return in.binary(".*", v, scalar(-1))
	case "+":
		return in.build(numericClass(false, v.class == double), v.rows, v.cols, v.at)
	}
	return in.binary("==", v, scalar(0))
}

func (in *interpreter) binary(operator string, a, b *value) (*value, error) {
	switch {
	case !a.isNumeric() || !b.isNumeric():
		return nil, errNotNumeric
	case operator == "*" && (a.isScalar() || b.isScalar()), operator == "/" && b.isScalar(),
		operator == `\` && a.isScalar(), operator == "^" && a.isScalar() && b.isScalar():
		operator = "." + operator
	}
	if f := arithmetic[operator]; f != nil {
		isComplex := false
		if operator == ".^" {
			f = func(x, y float64) float64 {
				isComplex = isComplex || x < 0 && (y != math.Trunc(y) || math.IsInf(y, 0))
				return math.Pow(x, y)
			}
		}
		v, err := in.broadcast(double, a, b, f)
		if isComplex {
			return nil, errComplex
		}
		return v, err
	}
	if err := in.touch(len(a.data) + len(b.data)); err != nil {
		return nil, err
	}
	if holds := predicates[operator]; holds != nil {
		if slices.ContainsFunc(a.data, math.IsNaN) || slices.ContainsFunc(b.data, math.IsNaN) {
			return nil, errNotFinite
		}
		return in.broadcast(logical, a, b, func(x, y float64) float64 { return indicator(holds(x, y)) })
	}
	switch operator {
	case "*":
		return in.product(a, b)
	case `\`:
		return in.solve(a, b, false)
	case "/":
		return in.solve(b, a, true)
	case "^":
		return in.power(a, b)
	}
	return nil, fmt.Errorf("uses %s, which is not evaluated", operator)
}

func mismatch(a, b *value) error {
	return fmt.Errorf("combines a %s and a %s matrix in a way that is not evaluated", a.size(), b.size())
}

// broadcast applies f to pairs of entries, and repeats a single row or column as needed.
func (in *interpreter) broadcast(c class, a, b *value, f func(x, y float64) float64) (*value, error) {
	common := func(m, n int) (int, bool) {
		if m == 1 {
			return n, true
		}
		return m, n == m || n == 1
	}
	rows, rowsFit := common(a.rows, b.rows)
	cols, colsFit := common(a.cols, b.cols)
	if !rowsFit || !colsFit {
		return nil, mismatch(a, b)
	}
	return in.build(c, rows, cols, func(i, j int) float64 {
		return f(a.at(min(i, a.rows-1), min(j, a.cols-1)), b.at(min(i, b.rows-1), min(j, b.cols-1)))
	})
}

// transposeView returns vᵀ, which has the same memory since gonum stores by rows.
func (v *value) transposeView() *mat.Dense { return mat.NewDense(v.cols, v.rows, v.data) }

// algebra checks and counts an operation of matrix algebra, and allocates its result.
func (in *interpreter) algebra(rows, cols int, productsPerEntry float64, operands ...*value) (*value, error) {
	for _, v := range operands {
		if err := in.touch(len(v.data)); err != nil {
			return nil, err
		}
		if !v.isFinite() {
			return nil, errNotFinite
		}
	}
	if err := in.multiply(float64(rows) * float64(cols) * productsPerEntry); err != nil {
		return nil, err
	}
	return in.zeros(rows, cols)
}

func (in *interpreter) product(a, b *value) (*value, error) {
	if a.cols != b.rows {
		return nil, mismatch(a, b)
	}
	v, err := in.algebra(a.rows, b.cols, float64(a.cols), a, b)
	if err == nil && len(v.data) > 0 && a.cols > 0 {
		v.transposeView().Mul(b.transposeView(), a.transposeView())
	}
	return v, err
}

// solve returns a⁻¹b, or from the right ba⁻¹. It leaves least squares unknown.
func (in *interpreter) solve(a, b *value, fromRight bool) (*value, error) {
	n := a.rows
	if a.cols != n || len(b.data) == 0 || fromRight && b.cols != n || !fromRight && b.rows != n {
		return nil, mismatch(a, b)
	}
	if err := in.multiply(math.Pow(float64(n), 3) / 3); err != nil {
		return nil, err
	}
	x, err := in.algebra(b.rows, b.cols, float64(n), a, b)
	if err != nil {
		return nil, err
	}
	var lu mat.LU
	if lu.Factorize(a.transposeView().T()); !(lu.Cond() <= maxCondition) {
		return nil, errSingular
	}
	if fromRight {
		err = lu.SolveTo(x.transposeView(), true, b.transposeView())
	} else {
		var solution mat.Dense
		if err = lu.SolveTo(&solution, false, b.transposeView().T()); err == nil {
			x.transposeView().Copy(solution.T())
		}
	}
	if err != nil {
		return nil, errSingular
	}
	return x, nil
}

func (in *interpreter) identity(rows, cols int) (*value, error) {
	return in.build(double, rows, cols, func(i, j int) float64 { return indicator(i == j) })
}

// power raises a square matrix to a whole power, by repeated squaring.
func (in *interpreter) power(a, exponent *value) (*value, error) {
	if a.rows != a.cols || !exponent.isScalar() {
		return nil, mismatch(a, exponent)
	}
	k, err := whole(exponent.data[0])
	if err != nil {
		return nil, errors.New("raises a matrix to a power that is not whole")
	}
	result, err := in.identity(a.rows, a.rows)
	if k < 0 && err == nil {
		a, err = in.solve(a, result, false)
		k = -k
	}
	for isFirst := true; k > 0 && err == nil; k /= 2 {
		switch {
		case k%2 == 0:
		case isFirst:
			result, err = in.build(double, a.rows, a.cols, a.at)
			isFirst = false
		default:
			result, err = in.product(result, a)
		}
		if k > 1 && err == nil {
			a, err = in.product(a, a)
		}
	}
	return result, err
}

// exponential is expm. It scales a to a norm below 1, where gonum's Padé approximant needs no squaring of its own.
func (in *interpreter) exponential(a *value) (*value, error) {
	const padeProducts = 8
	if a.rows != a.cols || a.rows == 0 {
		return nil, errArguments
	}
	v, err := in.algebra(a.rows, a.rows, padeProducts*float64(a.rows), a)
	if err == nil {
		err = in.touch(padeProducts * len(a.data))
	}
	if err != nil {
		return nil, err
	}
	norm := mat.Norm(a.transposeView(), 1)
	if norm > maxCondition {
		return nil, errArguments
	}
	_, squarings := math.Frexp(max(norm, 0.5))
	var scaled mat.Dense
	scaled.Scale(math.Ldexp(1, -squarings), a.transposeView())
	v.transposeView().Exp(&scaled)
	for ; squarings > 0 && err == nil; squarings-- {
		v, err = in.product(v, v)
	}
	return v, err
}
