package parts

import (
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestTableCoversTheProblem(t *testing.T) {
	p := &Problem{InputBlocks: []int{1}, StateBlocks: []int{1}}
	for i, part := range All {
		part.Set(p, mat.NewDense(1, 1, []float64{float64(i + 1)}))
		if got := Version(p); got != part.Version {
			t.Errorf("with %s the version is %d, want %d", part.Name, got, part.Version)
		}
	}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Problem]()) {
		if reflect.ValueOf(*p).FieldByIndex(field.Index).IsZero() {
			t.Errorf("Problem.%s has no row", field.Name)
		}
	}
	if clone := Clone(p); !reflect.DeepEqual(clone, p) || clone.A == p.A {
		t.Error("the clone differs, or shares memory")
	}
}
