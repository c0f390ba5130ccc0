package kernel

// AddKronecker adds to dst the matrix of V ↦ α·left·V·right, on some entries of V,
// which are numbered by rows. Both factors are symmetric.
func AddKronecker(dst Mat, alpha float64, left, right Mat, entries []int) {
	n := right.Rows
	for first, end := 0, 0; first < len(entries); first = end {
		// Take a run of entries in one row of V.
		i := entries[first] / n
		for end = first + 1; end < len(entries) && entries[end]/n == i; {
			end++
		}
		for a, at := range entries {
			if x := left.At(at/n, i); x != 0 {
				addPicked(dst.Row(a)[first:end], alpha*x, right.Row(at%n), entries[first:end], i*n)
			}
		}
	}
}

// addPicked adds α·x[places[b] − offset] to each dst[b].
func addPicked(dst []float64, alpha float64, x []float64, places []int, offset int) {
	for b, at := range places[:len(dst)] {
		dst[b] += alpha * x[at-offset]
	}
}
