package plants

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// Builtin describes a built-in plant. "Name:N" selects a size.
type Builtin struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	DefaultSize int    `json:"default_size"`
}

type family struct {
	Builtin
	statesEach int
	build      func(size int) *lqr.Problem // nil for a list
	names      func(size int) Names        // nil where numbers say as much
	list       func(size int) [][]vars.Var // nil for one plant
}

var families = []family{
	{Builtin{"multiagent", "N coupled agents with 3 states and 2 inputs each; unstable", 5}, 3, func(size int) *lqr.Problem { return agents(size, 2) }, nil, nil},
	{Builtin{"biochem", "N coupled cyclic reactions with 3 states and 1 input each; unstable", 5}, 3, func(size int) *lqr.Problem { return agents(size, 1) }, nil, nil},
	{Builtin{"springs", "N masses in a line, joined by springs, with a force on each", 50}, 2, springs, springsNames, nil},
	{Builtin{"network", "N unstable nodes in a square, coupled less with distance", 100}, 2, network, nil, nil},
	{Builtin{"swing", "A synthetic power grid: swing equations of N machines, with a power input each", 16}, 2, swing, swingNames, nil},
	{Builtin{"platoon", "A list: N trucks that keep their gaps, at three loads and two engine lags", 4}, 3, nil, platoonNames, platoon},
}

// Builtins lists the built-in plants.
func Builtins() []Builtin { return builtins(false) }

// BuiltinLists lists the built-in lists of plants, which [ReadAll] takes.
func BuiltinLists() []Builtin { return builtins(true) }

func builtins(areLists bool) (list []Builtin) {
	for _, f := range families {
		if (f.list != nil) == areLists {
			list = append(list, f.Builtin)
		}
	}
	return list
}

// findFamily returns the family that "name" or "name:N" belongs to.
func findFamily(spec string) (family, bool) {
	name, _, _ := strings.Cut(spec, ":")
	i := slices.IndexFunc(families, func(f family) bool { return strings.EqualFold(f.Name, name) })
	if i < 0 {
		return family{}, false
	}
	return families[i], true
}

// records returns the variables of each plant at the size that spec names.
func (f family) records(spec string) ([][]vars.Var, Names, error) {
	size, err := f.DefaultSize, error(nil)
	if _, suffix, isSized := strings.Cut(spec, ":"); isSized {
		size, err = strconv.Atoi(suffix)
	}
	if largest := vars.MaxStates / f.statesEach; err != nil || size < 1 || size > largest {
		return nil, Names{}, fmt.Errorf("%s: the size must be a whole number from 1 to %d (the limit is %d states), as in %s:%d",
			spec, largest, vars.MaxStates, f.Name, f.DefaultSize)
	}
	var names Names
	if f.names != nil {
		names = f.names(size)
	}
	if f.list != nil {
		return f.list(size), names, nil
	}
	return [][]vars.Var{variablesOf(entries(f.build(size)))}, names, nil
}

func variablesOf(entries []vars.Entry) (all []vars.Var) {
	for _, e := range entries {
		all = append(all, vars.Known(e.Name, e.Value, nil))
	}
	return all
}

// numbered fills in each format with 1, then each with 2, and so on up to count.
func numbered(count int, formats ...string) (names []string) {
	for i := range count {
		for _, format := range formats {
			names = append(names, fmt.Sprintf(format, i+1))
		}
	}
	return names
}

func springsNames(size int) Names {
	return Names{States: append(numbered(size, "position %d"), numbered(size, "velocity %d")...), Inputs: numbered(size, "force %d")}
}

func swingNames(size int) Names {
	return Names{States: numbered(size, "G%d angle", "G%d speed"), Inputs: numbered(size, "G%d power"), Agents: numbered(size, "G%d")}
}

// blank returns a problem of equal agents with A = 0, B = 0, Q = I and R = I.
func blank(size, inputs, states int) *lqr.Problem {
	n, m := size*states, size*inputs
	return &lqr.Problem{
		A: mat.NewDense(n, n, nil), B: mat.NewDense(n, m, nil), Q: scaledIdentity(n, 1), R: scaledIdentity(m, 1),
		InputBlocks: slices.Repeat([]int{inputs}, size), StateBlocks: slices.Repeat([]int{states}, size),
	}
}

// agents is ẋi = Aii xi − ½ Σj (i−j)(xi − xj) + Bii ui.
func agents(size, inputs int) *lqr.Problem {
	p := blank(size, inputs, 3)
	p.Sx = scaledIdentity(3*size, 9)
	for i := range size {
		setBlock(p.A, i, [][]float64{{-1, 0, -3}, {3, -1, 0}, {0, 3, -1}})
		for k := range inputs {
			p.B.Set(3*i+k, inputs*i+k, 3)
		}
		for j := range size {
			for k := range 3 {
				add(p.A, 3*i+k, 3*i+k, -float64(i-j)/2)
				add(p.A, 3*i+k, 3*j+k, float64(i-j)/2)
			}
		}
	}
	return p
}

// springs has all positions before all velocities, so a mass is not a block.
func springs(size int) *lqr.Problem {
	p := blank(size, 1, 2)
	p.InputBlocks, p.StateBlocks = nil, nil
	p.R, p.Sx = scaledIdentity(size, 10), mat.NewDense(2*size, 2*size, nil)
	for i := range size {
		velocity := size + i
		p.A.Set(i, velocity, 1)
		p.A.Set(velocity, i, -2)
		if i > 0 {
			p.A.Set(velocity, i-1, 1)
			p.A.Set(velocity-1, i, 1)
		}
		p.B.Set(velocity, i, 1)
		p.Sx.Set(velocity, velocity, 1)
	}
	return p
}

// network couples nodes at random places in a 10×10 square by exp(−distance).
func network(size int) *lqr.Problem {
	p := blank(size, 1, 2)
	p.Sx = mat.NewDense(2*size, 2*size, nil)
	source := rand.NewPCG(1, 1)
	x, y := make([]float64, size), make([]float64, size)
	for i := range size {
		x[i], y[i] = uniform(source, 0, 10), uniform(source, 0, 10)
		setBlock(p.A, i, [][]float64{{1, 1}, {1, 2}})
		p.B.Set(2*i+1, i, 1)
		p.Sx.Set(2*i+1, 2*i+1, 1)
		for j := range i {
			dx, dy := x[i]-x[j], y[i]-y[j]
			coupling := decay(math.Sqrt(float64(dx*dx) + float64(dy*dy)))
			for k := range 2 {
				p.A.Set(2*i+k, 2*j+k, coupling)
				p.A.Set(2*j+k, 2*i+k, coupling)
			}
		}
	}
	return p
}

// swing is Mi θi″ + Di θi′ = ui − Σj bij (θi − θj) with the states θi and θi′,
// on a ring of lines with a weaker tie from every third machine.
func swing(size int) *lqr.Problem {
	p := blank(size, 1, 2)
	p.Sx = scaledIdentity(2*size, 1)
	source := rand.NewPCG(2, 2)
	inertia := make([]float64, size)
	for i := range size {
		inertia[i] = uniform(source, 0.5, 2)
		p.A.Set(2*i, 2*i+1, 1)
		p.A.Set(2*i+1, 2*i+1, -uniform(source, 0.05, 0.2)/inertia[i])
		p.B.Set(2*i+1, i, 1/inertia[i])
	}
	connect := func(i, j int, susceptance float64) {
		add(p.A, 2*i+1, 2*i, -susceptance/inertia[i])
		add(p.A, 2*i+1, 2*j, susceptance/inertia[i])
		add(p.A, 2*j+1, 2*j, -susceptance/inertia[j])
		add(p.A, 2*j+1, 2*i, susceptance/inertia[j])
	}
	for i := 0; i < size && size > 1; i++ {
		connect(i, (i+1)%size, uniform(source, 2, 6))
		if i%3 == 0 {
			other := i + 1 + int(source.Uint64()%uint64(size-1))
			connect(i, other%size, uniform(source, 0.5, 2))
		}
	}
	return p
}

// uniform draws from [lo, hi). Here and in network, float64 around a product
// forbids a fused multiply-add, so that every processor gives the same bits.
func uniform(source *rand.PCG, lo, hi float64) float64 {
	return lo + float64((hi-lo)*(float64(source.Uint64()>>11)/(1<<53)))
}

// decay is exp(−x) for x ≥ 0, by its series: the last bit of math.Exp differs
// between processors.
func decay(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 0x1p-60*sum; k++ {
		term = term * x / k
		sum += term
	}
	return 1 / sum
}

func scaledIdentity(n int, scale float64) *mat.Dense {
	return diagonal(slices.Repeat([]float64{scale}, n))
}

func diagonal(entries []float64) *mat.Dense {
	m := mat.NewDense(len(entries), len(entries), nil)
	for i, x := range entries {
		m.Set(i, i, x)
	}
	return m
}

// setBlock sets the ith square block on the diagonal of m.
func setBlock(m *mat.Dense, i int, block [][]float64) {
	first := i * len(block)
	for r, row := range block {
		copy(m.RawRowView(first + r)[first:], row)
	}
}

func add(m *mat.Dense, i, j int, x float64) { m.Set(i, j, m.At(i, j)+x) }
