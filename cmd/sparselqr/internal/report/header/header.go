// Package header writes a gain, or a schedule of gains, as a C99 header: one function that
// applies the nonzeros, under a comment that says what the gain is and is not.
package header

import (
	"context"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/augment"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Extension ends the name of a header.
const Extension = ".h"

const defaultName = "sparselqr_step"

// Options shape the function. The zero value gives sparselqr_step, on doubles.
type Options struct {
	Name  string
	Float bool
}

// Controller is a gain that is proved stable on its problem, and how it was found.
type Controller struct {
	Problem *lqr.Problem
	// Plants, if set, are what the gain is proved on in place of Problem, and Order is theirs.
	Plants []solvers.Plant
	Order  augment.Order
	// K has the user's order. A schedule has none, and a point for each plant.
	K        *mat.Dense
	Schedule []Point
	Loss     float64 // in percent of LQR's cost; the mean over the plants
	// Integrals is the number of K's last columns that act on integrals. Outputs makes what
	// they integrate from what the other columns act on. If it is nil, the caller passes that.
	Integrals int
	Outputs   *mat.Dense
	// Delays says in words which delays the plants have.
	Delays string
	// Method is "" for a gain from a file. Status is then what that file says, if anything.
	Method string
	Status solvers.Status
	// Polishing is the status of polishing, if that gave K.
	Polishing solvers.Status
	Warnings  []string
	// Rows and Columns name those of K. Either may be nil.
	Rows, Columns []string
	// Command and Version say what made the header.
	Command, Version string
}

// Point is an operating point of a schedule.
type Point struct {
	ID string
	K  *mat.Dense
}

// gains returns K, or those of the schedule.
func (c Controller) gains() (all []*mat.Dense) {
	if c.Schedule == nil {
		return []*mat.Dense{c.K}
	}
	for _, point := range c.Schedule {
		all = append(all, point.K)
	}
	return all
}

// C and C++ reserve the names that start with an underscore or have two in a row.
// The macros add an underscore, so the name may not end with one either.
var identifier = regexp.MustCompile(`^[A-Za-z](_?[A-Za-z0-9])*$`)

var keywords = strings.Fields(`alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t
	class co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue decltype default delete do
	double dynamic_cast else enum explicit export extern false float for friend goto if inline int long main mutable namespace new
	noexcept not not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires restrict return short
	signed sizeof static static_assert static_cast std struct switch template this thread_local throw true try typedef typeid typename
	typeof typeof_unqual union unsigned using virtual void volatile wchar_t while xor xor_eq`)

// Check reports whether C and C++ take the name for a function.
func (o Options) Check() error {
	if o.Name != "" && (!identifier.MatchString(o.Name) || slices.Contains(keywords, o.Name)) {
		return fmt.Errorf("%q cannot name a C function; start with a letter, go on with letters, digits and single underscores, and avoid the keywords of C and C++", o.Name)
	}
	return nil
}

// Save writes the header whole or not at all. For floats it rounds the gain, and
// writes nothing unless the rounded gain is proved stable too.
func Save(path string, c Controller, o Options) (err error) {
	if err = o.Check(); err == nil && o.Float {
		err = c.roundToFloat()
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := io.WriteString(w, source{c, o}.text())
		return err
	})
}

// roundToFloat replaces the gains by the nearest of floats, if those are proved stable.
func (c *Controller) roundToFloat() error {
	const remedy = "rescale the states and inputs, or leave out --c-float"
	gains := c.gains()
	c.Schedule = slices.Clone(c.Schedule)
	for i, k := range gains {
		if largest := max(mat.Max(k), -mat.Min(k)); largest > math.MaxFloat32 {
			return fmt.Errorf("the gain has an entry of size %.3g, which no float can hold; %s", largest, remedy)
		}
		rounded := new(mat.Dense)
		rounded.Apply(func(_, _ int, x float64) float64 { return float64(float32(x)) }, k)
		if gains[i] = c.Order.ToSolver(rounded); c.Schedule == nil {
			c.K = rounded
		} else {
			c.Schedule[i].K = rounded
		}
	}
	d, err := c.assess(gains)
	if err != nil {
		return err
	}
	if !d.Stable {
		return fmt.Errorf("rounded to float, the gain is no longer proved stable; %s", remedy)
	}
	c.Loss = d.Loss()
	return nil
}

// assess is not cancelled: an interrupted design is saved like any other.
func (c *Controller) assess(gains []*mat.Dense) (*solvers.Design, error) {
	if c.Plants == nil {
		return solvers.Check(context.Background(), c.Problem, gains[0], sparsity.Goal{})
	}
	r, err := solvers.Family{Plants: c.Plants}.Check(context.Background(), gains, sparsity.Goal{})
	if err != nil {
		return nil, err
	}
	return &r.Design, nil
}
