package program

// Layout says where each of an architecture's weights lies in a layer's row of numbers.
type Layout []Span

// Span is the part of a row that one weight takes.
type Span struct {
	From, To int
	// Of is nil for a single number. For a matrix it says, for each entry of a gain, which
	// of the span's numbers that entry has.
	Of []int
}

// Width returns the length of a row.
func (l Layout) Width() int { return l[len(l)-1].To }

// Repeat returns a row that has, for each of a weight's numbers, that weight's value.
func Repeat[T any](l Layout, values []T) []T {
	row := make([]T, l.Width())
	for j, span := range l {
		for i := span.From; i < span.To; i++ {
			row[i] = values[j]
		}
	}
	return row
}

// Spread sets the entries of a gain from a row.
func (s Span) Spread(entries, row []float64) {
	for i, number := range s.Of {
		entries[i] = row[s.From+number]
	}
}

// Gather is the backward pass of Spread: it adds the entries to the row.
func (s Span) Gather(row, entries []float64) {
	for i, number := range s.Of {
		row[s.From+number] += entries[i]
	}
}
