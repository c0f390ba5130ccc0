package kernel

// AddKronecker adds to dst the matrix of V ↦ α·left·V·right, on some entries of V,
// which are numbered by rows. Both factors are symmetric.
func AddKronecker(dst Mat, alpha float64, left, right Mat, entries []int) {
	n := right.Rows
	for first, end := 0, 0; first < len(entries); first = end {
		// Take a run of adjacent entries in one row of V.
		i, j := entries[first]/n, entries[first]%n
		for end = first + 1; end < len(entries) && entries[end] == entries[end-1]+1 && j+end-first < n; {
			end++
		}
		for a, at := range entries {
			if x := left.At(at/n, i); x != 0 {
				part := dst.Row(a)[first:end]
				Axpy(part, alpha*x, right.Row(at % n)[j:], part)
			}
		}
	}
}
