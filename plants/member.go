package plants

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// member is one plant of a list.
type member struct {
	*list
	number int   // from 0, in the order of the file's own language
	index  []int // the same place, as an index from 0 into each of the list's dimensions
}

func (s *list) member(number int) *member {
	m := &member{s, number, make([]int, len(s.shape))}
	for i := range s.shape {
		if s.source.HasLists { // NumPy's last index varies fastest
			i = len(s.shape) - 1 - i
		}
		m.index[i], number = number%s.shape[i], number/s.shape[i]
	}
	return m
}

// String names the plant as the file's language does: A(:,:,3), A[2], A{3} or plants(3).
func (m *member) String() string {
	base, brackets := 1, "()"
	if m.source.HasLists {
		base, brackets = 0, "[]"
	} else if m.layout == inElements && !m.source.Object {
		brackets = "{}"
	}
	var indices []string
	for _, i := range m.index {
		indices = append(indices, strconv.Itoa(i+base))
	}
	switch {
	case indices == nil:
		indices = []string{"1"}
	case m.layout == listLast:
		indices = append([]string{":", ":"}, indices...)
	case m.layout == listFirst && !m.source.HasLists:
		indices = append(indices, ":", ":")
	}
	return m.source.Name + brackets[:1] + strings.Join(indices, ",") + brackets[1:]
}

// id returns the plant's name as JSON, after that of its record if there is one.
func (m *member) id(record json.RawMessage) json.RawMessage {
	prefix := string(record)
	_ = json.Unmarshal(record, &prefix) // an id that is no string stays as it is written
	id, _ := json.Marshal(strings.TrimSpace(prefix + " " + m.String()))
	return id
}

// variables returns the record, with the plant's own part of each array that holds the list.
func (m *member) variables() (own []vars.Var) {
	for _, v := range m.all {
		if elements, ok := m.elements[v.Name]; ok {
			own = append(own, elements[m.number]...)
			continue
		}
		load := v.Load
		v.Load = func() (vars.Value, error) {
			value, err := load()
			if err == nil && len(value.Shape) > 2 {
				value = m.slice(value, 2)
			}
			return value, err
		}
		own = append(own, v)
	}
	return own
}

// slice returns the plant's part, which has rank dimensions, of an array, or the array if its other
// dimensions are not those of the list. As in MATLAB and NumPy, one that is 1 or missing is repeated.
func (m *member) slice(v vars.Value, rank int) vars.Value {
	further := len(v.Shape) - rank
	if further > len(m.shape) || len(v.Data) == 0 {
		return v
	}
	// own is the shape of the part, and outer the rest, which lines up with the list's from dimension first on.
	own, outer, first := v.Shape[:rank], v.Shape[rank:], 0
	if m.layout == listFirst {
		own, outer, first = v.Shape[further:], v.Shape[:further], len(m.shape)-further
	}
	if m.layout != listFirst && further > 0 && outer[further-1] != m.shape[further-1] { // MATLAB writes no last dimension of 1
		return v
	}
	at, count := 0, 1 // this plant has part number at, of the count that the array holds
	for i, size := range outer {
		if size != 1 && size != m.shape[first+i] {
			return v
		}
		at, count = at*size+m.index[first+i]%size, count*size
	}
	part := vars.Value{Shape: own, Data: make([]float64, len(v.Data)/count)}
	for i := range part.Data {
		if m.layout == listFirst {
			part.Data[i] = v.Data[at*len(part.Data)+i]
		} else {
			part.Data[i] = v.Data[i*count+at]
		}
	}
	return part
}

// conform fits v to its role. In a list, one that does not fit as it is may have a number
// or a vector for each plant.
func (l *lookup) conform(v *variable) {
	v.conform(l.sizes)
	isOneNumber := v.role.name == "dt" || v.role.name == "discrete" || v.role.name == "delay"
	if l.member == nil || !v.isNumeric() || len(v.Data) < 2 || v.fault == nil && !isOneNumber {
		return
	}
	switch m := l.member; {
	case slices.Equal(squeezed(v.Shape), squeezed(m.shape)):
		v.Value = m.slice(vars.Value{Shape: m.shape, Data: v.Data}, 0)
	case len(v.Shape) == 2 && len(m.shape) == 1 && !slices.Contains(v.Shape, 1):
		v.Value = m.slice(v.Value, 1)
	}
	v.conform(l.sizes)
}

// mayBeStack reports whether v has further dimensions before or after those of its role.
func (v *variable) mayBeStack(known map[string]int) bool {
	rows, cols := v.role.dims(known)
	size := []int{rows, cols}
	return len(v.Shape) > 2 && v.place != otherStruct && (slices.Equal(v.Shape[:2], size) || slices.Equal(v.Shape[len(v.Shape)-2:], size))
}

// squeezed returns a shape without its dimensions of 1.
func squeezed(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(size int) bool { return size == 1 })
}
