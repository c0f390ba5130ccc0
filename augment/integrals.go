package augment

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
)

// Integrals asks for integral action, which holds the outputs Cx at their setpoints under
// any constant load. The zero value asks for none. The integrals' part of Sx is the identity.
type Integrals struct {
	C  *mat.Dense // a row for each output, and a column for each state
	Qi *mat.Dense // weighs the integrals as Q does the states; nil is the identity
	// Agents gives each output's agent, from 0. Nil means the agent that measures that
	// output, or else the one whose states have the largest coefficients in it.
	Agents []int
	// Names are for messages. Nil means "output 1" and so on.
	Names []string
}

func (in Integrals) count() int {
	if in.C == nil {
		return 0
	}
	rows, _ := in.C.Dims()
	return rows
}

func (in Integrals) check(p *lqr.Problem) error {
	if in.C == nil {
		return nil
	}
	count, states := in.C.Dims()
	inputs, _ := p.Dims()
	switch {
	case states != p.States():
		return fmt.Errorf("the outputs to integrate have %d columns; give one for each of the %d states", states, p.States())
	case !(kernel.MaxAbs(mat.DenseCopyOf(in.C).RawMatrix().Data) <= math.MaxFloat64):
		return fmt.Errorf("the %d outputs to integrate have an entry that is not finite; correct C", count)
	case in.Names != nil && len(in.Names) != count, in.Agents != nil && len(in.Agents) != count:
		return fmt.Errorf("there are %d outputs to integrate, but %d names and %d agents; give one for each, or none", count, len(in.Names), len(in.Agents))
	case count > inputs:
		return fmt.Errorf("%s cannot all be held: each takes an input, and the plant has %d; integrate at most %[2]d of them", in.list(indices(count)), inputs)
	case states+count > vars.MaxStates:
		return fmt.Errorf("%d states and %d integrals are above the limit of %d in all; use a smaller model", states, count, vars.MaxStates)
	case slices.ContainsFunc(in.Agents, func(agent int) bool { return agent < 0 || agent >= len(p.StateBlocks) }):
		return fmt.Errorf("the integrals' agents are %v, and the plant has %d agents; number them from 0", in.Agents, len(p.StateBlocks))
	}
	if err := in.checkWeight(); err != nil {
		return err
	}
	return checkBlocks(p)
}

// checkWeight requires Qi to be definite. The cost sees the integrals through Qi alone, and
// would leave a combination without weight undamped.
func (in Integrals) checkWeight() error {
	if in.Qi == nil {
		return nil
	}
	count := in.count()
	if rows, cols := in.Qi.Dims(); rows != count || cols != count {
		return fmt.Errorf("Qi is %d×%d; it must be %d×%[3]d, with a row and a column for each integral", rows, cols, count)
	}
	const symmetryTolerance = 1e-10 // as for Q
	var factor mat.Cholesky
	if !mat.EqualApprox(in.Qi, in.Qi.T(), symmetryTolerance) || !factor.Factorize(mat.NewSymDense(count, mat.DenseCopyOf(in.Qi).RawMatrix().Data)) {
		return fmt.Errorf("Qi is not symmetric and positive definite; give each of the %d integrals a positive weight", count)
	}
	return nil
}

// agents returns the agent of each output.
func (in Integrals) agents(p *lqr.Problem) []int {
	if in.Agents != nil {
		return in.Agents
	}
	owner, agents := owners(p.StateBlocks), make([]int, in.count())
	for i := range agents {
		output, share := in.C.RawRowView(i), make([]float64, len(p.StateBlocks))
		for column, agent := range owner {
			if p.C == nil {
				share[agent] += output[column] * output[column]
			} else if sensor := p.C.RawRowView(column); floats.Norm(sensor, 2) > 0 {
				share[agent] = max(share[agent], math.Abs(floats.Dot(sensor, output))/floats.Norm(sensor, 2))
			}
		}
		agents[i] = floats.MaxIdx(share)
	}
	return agents
}

// checkRank says which outputs cannot be held, if [A B; C 0] lacks full row rank. In
// discrete time A − E stands for A. A left null vector [v; w] shows that w'Cx is zero in
// every steady state, whatever the inputs.
func (in Integrals) checkRank(p *lqr.Problem) error {
	n, m := p.B.Dims()
	system := mat.NewDense(n+in.count(), n+m, nil)
	all := indices(n + m)
	scatter(system, p.A, all, all)
	if p.Dt > 0 {
		scatter(system, scaled(-1, orIdentity(p.E, n)), all, all)
	}
	scatter(system, p.B, all, all[n:])
	scatter(system, in.C, all[n:], all)

	if tied := dependentRows(in.C, 0); len(tied) == 1 {
		return fmt.Errorf("%s cannot be held: its row of C is zero; leave it out", in.list(tied))
	} else if len(tied) > 1 {
		return fmt.Errorf("%s cannot all be held: their rows of C are linearly dependent, so some of them fix the others; leave one out", in.list(tied))
	}
	if tied := dependentRows(system, n); len(tied) == 1 {
		return fmt.Errorf("%s cannot be held: it is zero in every steady state, whatever the inputs, as a rate is (the plant has a zero at frequency 0); integrate another output", in.list(tied))
	} else if len(tied) > 1 {
		return fmt.Errorf("%s cannot all be held: in steady state the inputs cannot move them independently (the plant has a zero at frequency 0); leave out one or more", in.list(tied))
	}
	return nil
}

// These are for a matrix whose rows and columns have been scaled to unit size.
const (
	rankTolerance  = 1e-9 // a singular value that counts as zero
	leastComponent = 1e-6 // of a null vector, for a row to take part in it
	scalingSweeps  = 20
)

// dependentRows returns the rows that take part in a left null vector of a. It passes over
// those before first, and counts from there.
func dependentRows(a *mat.Dense, first int) (dependent []int) {
	a = equilibrated(a)
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDFullU) {
		return nil
	}
	var u mat.Dense
	svd.UTo(&u)
	rank := 0
	for _, value := range svd.Values(nil) {
		if value > rankTolerance {
			rank++
		}
	}
	rows, _ := a.Dims()
	for i := first; i < rows; i++ {
		if floats.Norm(u.RawRowView(i)[rank:], 2) > leastComponent {
			dependent = append(dependent, i-first)
		}
	}
	return dependent
}

// equilibrated scales rows and columns until each has a largest entry near 1 (Ruiz 2001),
// so that the rank does not depend on units.
func equilibrated(a *mat.Dense) *mat.Dense {
	for range 2 * scalingSweeps {
		a = mat.DenseCopyOf(a.T())
		rows, _ := a.Dims()
		for i := range rows {
			if largest := kernel.MaxAbs(a.RawRowView(i)); largest > 0 {
				floats.Scale(1/math.Sqrt(largest), a.RawRowView(i))
			}
		}
	}
	return a
}

// list names some of the outputs.
func (in Integrals) list(outputs []int) string {
	names := make([]string, len(outputs))
	for i, output := range outputs {
		if names[i] = fmt.Sprint("output ", output+1); in.Names != nil {
			names[i] = in.Names[output]
		}
	}
	return strings.Join(names, ", ")
}
