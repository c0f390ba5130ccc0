package matfile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Classes of array.
const (
	mxCell   = 1
	mxStruct = 2
	mxObject = 3
	mxChar   = 4
	mxSparse = 5
	mxDouble = 6 // the first of the numeric classes
	mxUint64 = 15
	mxOpaque = 17
)

// Flags of an array.
const (
	flagLogical = 1 << 9
	flagComplex = 1 << 11
)

// modelClasses are the objects from which ssdata extracts a plant.
var modelClasses = []string{"ss", "tf", "zpk", "idss", "genss", "uss", "sparss"}

// array is a miMatrix element whose header has been read.
type array struct {
	class     byte
	flags     uint32
	shape     []int
	name      string
	className string // of an object
	rest      elements
}

func parseArray(e elements) (array, error) {
	if len(e.data) == 0 { // an unset field
		return array{class: mxDouble, shape: []int{0, 0}}, nil
	}
	_, flags, err := e.next()
	if err != nil || len(flags) < 4 {
		return array{}, vars.ErrDamaged
	}
	a := array{flags: e.order.Uint32(flags)}
	a.class = byte(a.flags)
	if a.class != mxOpaque {
		dims, err := e.numbers(vars.MaxDepth)
		if err != nil {
			return a, err
		}
		for _, x := range dims {
			d, ok := vars.Index(x, math.MaxInt32)
			if !ok {
				return a, vars.ErrDamaged
			}
			a.shape = append(a.shape, d)
		}
	}
	a.name, err = e.name()
	if err == nil && a.class == mxOpaque {
		_, err = e.name() // the type system
	}
	if err == nil && (a.class == mxOpaque || a.class == mxObject) {
		a.className, err = e.name()
	}
	a.rest = e
	return a, err
}

// isScalarStruct reports whether a is one struct, whose fields count as variables.
func (a array) isScalarStruct() bool {
	count, _ := vars.Count(a.shape, 1)
	return a.class == mxStruct && count == 1
}

// isModel reports whether a is one model object, or the part of Octave's that
// holds the sample time.
func (a array) isModel() bool {
	count, _ := vars.Count(a.shape, 1)
	return a.class == mxObject && count == 1 && (a.className == "lti" || slices.Contains(modelClasses, a.className))
}

// isSampleTime reports whether a field of such an object is its sample time.
func isSampleTime(name string) bool { return strings.HasSuffix(name, ".tsam") }

// mayBeOverstated reports whether a is of a class whose size Octave gets wrong.
func (a array) mayBeOverstated() bool { return mxCell <= a.class && a.class <= mxChar }

// mayHoldPlant reports whether a is a container that a plant is often kept in.
func (a array) mayHoldPlant() bool {
	return a.class == mxStruct || slices.Contains(modelClasses, a.className)
}

// check says why a cannot be read, as far as its header shows.
func (a array) check() error {
	switch {
	case slices.Contains(modelClasses, a.className):
		return fmt.Errorf("is a %s object, which only MATLAB or Octave can open; there, run [A, B, ~, ~, Ts] = ssdata(sys); save('plant.mat', 'A', 'B', 'Ts', '-v7')", a.className)
	case a.className != "":
		return fmt.Errorf("is a MATLAB %s object; save it as a plain matrix", a.className)
	case a.class == mxCell:
		return errors.New("is a cell array; save the matrix that you want as a variable of its own")
	case a.class == mxStruct:
		return fmt.Errorf("is a %s struct array; save the one element that you want", vars.Size(a.shape))
	case a.class < mxChar || a.class > mxUint64:
		return errors.New("is not numeric; save it as a plain matrix")
	case a.flags&flagComplex != 0:
		return vars.ErrComplex
	}
	_, err := vars.Count(a.shape, vars.MaxEntries)
	return err
}

func (a array) decode() (vars.Value, error) {
	v := vars.Value{Shape: a.shape}
	if err := a.check(); err != nil {
		return v, err
	}
	count, _ := vars.Count(a.shape, vars.MaxEntries)
	var err error
	switch {
	case a.class == mxChar:
		return a.text()
	case count == 0:
	case a.class == mxSparse:
		v.Data, err = a.sparse()
	default:
		if v.Data, err = a.rest.numbers(count); len(v.Data) != count {
			return vars.Value{}, vars.ErrDamaged
		}
		v.Data = vars.FromFortran(a.shape, v.Data)
	}
	return v, err
}

func (a array) text() (vars.Value, error) {
	ahead := a.rest
	if kind, body, err := ahead.next(); err == nil && kind == miUTF8 {
		return vars.Value{Text: string(body), IsText: true}, nil
	}
	units, err := a.rest.numbers(vars.MaxEntries)
	return textOf(units), err
}

// textOf decodes MATLAB's characters, which are UTF-16 code units, or else whole code points.
func textOf(codes []float64) vars.Value {
	units := make([]uint16, 0, len(codes))
	for _, x := range codes {
		if x > math.MaxUint16 {
			units = utf16.AppendRune(units, rune(min(x, math.MaxInt32)))
		} else {
			units = append(units, uint16(x))
		}
	}
	return vars.Value{Text: string(utf16.Decode(units)), IsText: true}
}

// sparse expands a matrix stored by compressed columns.
func (a array) sparse() ([]float64, error) {
	if len(a.shape) != 2 {
		return nil, vars.ErrDamaged
	}
	rows, errRows := a.rest.numbers(vars.MaxEntries)
	starts, errStarts := a.rest.numbers(a.shape[1] + 1)
	cols, errCols := vars.ExpandPointers(starts, len(rows))
	stored := len(cols) // the rows and the values may have room for more
	values, errValues := a.sparseValues(stored)
	if errors.Join(errRows, errStarts, errCols, errValues) != nil || len(starts) != a.shape[1]+1 || len(values) < stored {
		return nil, vars.ErrDamaged
	}
	return vars.FromCoordinates(a.shape, rows[:stored], cols, values[:stored])
}

// sparseValues allows for MATLAB tagging the bytes of a logical matrix as doubles.
func (a array) sparseValues(stored int) ([]float64, error) {
	ahead := a.rest
	if kind, body, _ := ahead.next(); a.flags&flagLogical != 0 && kind == miDouble && len(body) >= stored && len(body) < 8*stored {
		return vars.Number{Kind: 'u', Width: 1}.Decode(nil, body[:stored]), nil
	}
	return a.rest.numbers(vars.MaxEntries)
}
