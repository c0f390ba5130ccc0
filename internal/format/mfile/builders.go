package mfile

import "slices"

// integers returns arguments that must each be one whole number.
func integers(args []*value) ([]int, error) {
	list := make([]int, len(args))
	for i, v := range args {
		if !v.isScalar() {
			return nil, errArguments
		}
		var err error
		if list[i], err = whole(v.data[0]); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// shape reads a size given as (), (n), (rows, cols) or ([rows cols]).
func shape(args []*value) (rows, cols int, err error) {
	if len(args) == 1 && args[0].rows == 1 && args[0].cols == 2 {
		args = []*value{scalar(args[0].data[0]), scalar(args[0].data[1])}
	}
	sizes, err := integers(args)
	if len(sizes) == 0 {
		return 1, 1, err
	}
	return max(sizes[0], 0), max(sizes[len(sizes)-1], 0), nil
}

// offset reads the optional number of a diagonal, which is positive above the main one.
func offset(args []*value) (int, error) {
	list, err := integers(args)
	return append(list, 0)[0], err
}

// times multiplies sizes, without overflow beyond the limits.
func times(m, n int) int { return int(min(float64(m)*float64(n), maxTouched)) }

func filled(c class, x float64) function {
	return function{0, 2, func(in *interpreter, args []*value) (*value, error) {
		rows, cols, err := shape(args)
		if err != nil {
			return nil, err
		}
		return in.build(c, rows, cols, func(_, _ int) float64 { return x })
	}}
}

func eye(in *interpreter, args []*value) (*value, error) {
	rows, cols, err := shape(args)
	if err != nil {
		return nil, err
	}
	return in.identity(rows, cols)
}

// diag makes a matrix from its diagonal, or takes the diagonal of a matrix.
func diag(in *interpreter, args []*value) (*value, error) {
	k, err := offset(args[1:])
	if err != nil {
		return nil, err
	}
	v, top, left := args[0], max(-k, 0), max(k, 0)
	if n := len(v.data) + top + left; v.isVector() {
		return in.build(double, n, n, func(i, j int) float64 {
			if j-i != k {
				return 0
			}
			return v.data[i-top]
		})
	}
	length := min(v.rows-top, v.cols-left)
	if length <= 0 {
		return nil, errArguments
	}
	return in.build(double, length, 1, func(i, _ int) float64 { return v.at(top+i, left+i) })
}

func blkdiag(in *interpreter, args []*value) (*value, error) {
	rows, cols := 0, 0
	for _, v := range args {
		rows, cols = min(rows+v.rows, maxTouched), min(cols+v.cols, maxTouched)
	}
	all, err := in.zeros(rows, cols)
	if err != nil {
		return nil, err
	}
	corner := 0
	for _, v := range args {
		for j := 0; j*v.rows < len(v.data); j++ {
			copy(all.data[corner+j*rows:], v.data[j*v.rows:(j+1)*v.rows])
		}
		corner += v.cols*rows + v.rows
	}
	return all, nil
}

func kron(in *interpreter, args []*value) (*value, error) {
	a, b := args[0], args[1]
	return in.build(double, times(a.rows, b.rows), times(a.cols, b.cols), func(i, j int) float64 {
		return a.at(i/b.rows, j/b.cols) * b.at(i%b.rows, j%b.cols)
	})
}

func repmat(in *interpreter, args []*value) (*value, error) {
	down, across, err := shape(args[1:])
	if err != nil {
		return nil, err
	}
	v := args[0]
	return in.build(double, times(down, v.rows), times(across, v.cols), func(i, j int) float64 { return v.at(i%v.rows, j%v.cols) })
}

// reshape works out a size that is given as [].
func reshape(in *interpreter, args []*value) (*value, error) {
	v, sizes := args[0], args[1:]
	if k := slices.IndexFunc(sizes, (*value).isNull); k >= 0 && len(sizes) == 2 && sizes[1-k].isScalar() {
		sizes[k] = scalar(float64(len(v.data)) / sizes[1-k].data[0])
	}
	rows, cols, err := shape(sizes)
	if err != nil || times(rows, cols) != len(v.data) || len(sizes) == 1 && sizes[0].isScalar() {
		return nil, errArguments
	}
	return in.build(double, rows, cols, func(i, j int) float64 { return v.data[j*rows+i] })
}

func toeplitz(in *interpreter, args []*value) (*value, error) {
	column, row := args[0], args[len(args)-1]
	if !column.isVector() || !row.isVector() || len(column.data) == 0 || len(row.data) == 0 {
		return nil, errArguments
	}
	return in.build(double, len(column.data), len(row.data), func(i, j int) float64 {
		if j > i {
			return row.data[j-i]
		}
		return column.data[i-j]
	})
}

// circshift takes (v, k), (v, k, dimension) or (v, [down right]).
func circshift(in *interpreter, args []*value) (*value, error) {
	v, by := args[0], args[1:2]
	switch {
	case len(args) == 3 && dimension(args[2]) == 0:
		return nil, errArguments
	case len(args) == 2 && len(by[0].data) == 2:
		by = []*value{scalar(by[0].data[0]), scalar(by[0].data[1])}
	case len(args) == 3 && dimension(args[2]) == 2, len(args) == 2 && v.rows == 1:
		by = []*value{scalar(0), by[0]}
	default:
		by = []*value{by[0], scalar(0)}
	}
	shift, err := integers(by)
	if err != nil {
		return nil, err
	}
	return in.build(double, v.rows, v.cols, func(i, j int) float64 {
		return v.at((i-shift[0]%v.rows+v.rows)%v.rows, (j-shift[1]%v.cols+v.cols)%v.cols)
	})
}

func linspace(in *interpreter, args []*value) (*value, error) {
	n, err := offset(args[2:])
	if err != nil || n < 1 || slices.ContainsFunc(args, func(v *value) bool { return !v.isScalar() || !v.isFinite() }) {
		return nil, errArguments
	}
	first, last := args[0].data[0], args[1].data[0]
	return in.build(double, 1, n, func(_, j int) float64 {
		if j == n-1 {
			return last
		}
		return first + float64(j)*(last-first)/float64(n-1)
	})
}

// triangle keeps the entries on a diagonal and above it (side 1) or below it (side −1).
func triangle(side int) function {
	return function{1, 2, func(in *interpreter, args []*value) (*value, error) {
		k, err := offset(args[1:])
		if err != nil {
			return nil, err
		}
		v := args[0]
		return in.build(double, v.rows, v.cols, func(i, j int) float64 {
			if side*(j-i-k) < 0 {
				return 0
			}
			return v.at(i, j)
		})
	}}
}

// sparse takes (matrix), (rows, cols) or (i, j, entries, rows, cols), and adds up repeated entries.
func sparse(in *interpreter, args []*value) (*value, error) {
	if len(args) == 1 {
		return in.build(double, args[0].rows, args[0].cols, args[0].at)
	}
	rows, cols, err := shape(args[len(args)-2:])
	if err != nil || len(args) == 3 || len(args) == 4 {
		return nil, errArguments
	}
	v, err := in.zeros(rows, cols)
	if err != nil || len(args) == 2 {
		return v, err
	}
	lists := args[:3]
	count := max(len(lists[0].data), len(lists[1].data), len(lists[2].data))
	if slices.ContainsFunc(lists, func(list *value) bool { return list.class != double || !list.isScalar() && len(list.data) != count }) {
		return nil, errArguments
	}
	for k := range count {
		entry := func(list *value) float64 { return list.data[k%len(list.data)] }
		i, errRow := whole(entry(lists[0]))
		j, errColumn := whole(entry(lists[1]))
		if errRow != nil || errColumn != nil || i < 1 || i > rows || j < 1 || j > cols {
			return nil, beyond(v)
		}
		v.data[(j-1)*rows+i-1] += entry(lists[2])
	}
	return v, nil
}
