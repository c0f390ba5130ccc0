package augment_test

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/augment"
	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

var (
	rows  = testplant.Rows
	dense = solvers.Settings{Goal: sparsity.Goal{Penalty: sparsity.L1}}
)

func model(t *testing.T, p *lqr.Problem, o augment.Options) *augment.Model {
	t.Helper()
	m, err := augment.New(t.Context(), p, o)
	testenv.Must(t, err)
	return m
}

func check(t *testing.T, m *augment.Model, k *mat.Dense) *solvers.Result {
	t.Helper()
	r, err := solvers.Family{Plants: m.Plants}.Check(t.Context(), []*mat.Dense{k}, sparsity.Goal{})
	testenv.Must(t, err)
	return r
}

func best(t *testing.T, m *augment.Model) *solvers.Result {
	t.Helper()
	r, err := solvers.Family{Plants: m.Plants}.Solve(t.Context(), nil, dense)
	testenv.Must(t, err)
	if r.Status != solvers.Converged {
		t.Errorf("the status is %s", r.Status)
	}
	return r
}

// The values are from SciPy.
func TestCostsOfDelaysOnMultiagent(t *testing.T) {
	p, err := plants.Load("multiagent")
	testenv.Must(t, err)
	for _, c := range []struct{ delay, link, ofLQR, least float64 }{
		{0.02, 0, 146.411533, 143.285328}, {0.03, 0, 165.079690, 155.685193}, {0.06, 0, 489.264018, 209.240232}, {0, 0.1, 138.223060, 133.592995},
	} {
		m := model(t, p, augment.Options{Sample: 0.02, Delays: []float64{c.delay}, LinkDelays: []float64{c.link}})
		r, name := check(t, m, testplant.System(t, m.Problem).Gain()), m.Plants[0].Name
		testplant.Near(t, name+": LQR's cost without delay", r.LQRCost, 123.318414, 1e-8)
		testplant.Near(t, name+": the cost of LQR's gain", r.Cost, c.ofLQR, 1e-8)
		testplant.Near(t, name+": the least cost", best(t, m).Cost, c.least, 1e-7)
	}
}

func TestMarginsUnderLateLinksAreOfTheWholeInput(t *testing.T) {
	p, err := plants.Load("multiagent:2")
	testenv.Must(t, err)
	closed := func(delay, link float64) (*augment.Model, *mat.Dense, *lqr.Loop) {
		m := model(t, p, augment.Options{Sample: 0.02, Delays: []float64{delay}, LinkDelays: []float64{link}})
		k := testplant.System(t, m.Problem).Gain()
		loop, err := m.Plants[0].Loop(t.Context(), k)
		testenv.Must(t, err)
		return m, k, loop
	}
	_, _, prompt := closed(0, 0)
	_, _, nearly := closed(0, 1e-7)
	testplant.Near(t, "the disk margin with links hardly late", nearly.DiskMargin(), prompt.DiskMargin(), 1e-4)

	m, k, loop := closed(0.01, 0.06)
	margins, err := loop.InputMargins(t.Context())
	if testenv.Must(t, err); len(margins) != 4 {
		t.Fatalf("there are %d margins", len(margins))
	}
	for i, margin := range margins {
		for share, stable := range map[float64]bool{0.999: true, 1.001: false} {
			raised := mat.DenseCopyOf(k)
			if floats.Scale(share*margin.GainUp, raised.RawRowView(i)); check(t, m, raised).Stable != stable {
				t.Errorf("input %d at %g of its gain margin: stable is not %v", i, share, stable)
			}
		}
	}
}

func TestFlywheelWithALateSensor(t *testing.T) {
	p := &lqr.Problem{A: rows([]float64{0.9980074275234333}), B: rows([]float64{0.18114295241515463}), Q: rows([]float64{0.00015625}), R: rows([]float64{1.0 / 144}), Dt: 0.001}
	m := model(t, p, augment.Options{InputDelay: []float64{0.08}})
	if check(t, m, testplant.System(t, p).Gain()).Stable {
		t.Error("LQR's gain is stable with the delay")
	}
	r := best(t, m)
	testplant.Near(t, "K", r.K.At(0, 0), 0.0408011, 1e-5)
	testplant.Near(t, "J", r.Cost, 0.0160120, 1e-5)
}

// simulation runs a sampled controller on a continuous plant, in the user's order and without
// a queue: it looks up what was sent a delay ago. All delays are whole ticks.
type simulation struct {
	p           *lqr.Problem
	o           augment.Options
	k           *mat.Dense
	columnAgent []int
	setpoint    []float64
	load        *mat.VecDense
}

const ticks = 10 // in a period

// run returns the cost from the state [x; z], and the last x.
func (s simulation) run(start []float64, periods int) (cost float64, x *mat.VecDense) {
	p, h := s.p, s.o.Sample
	n, m := p.B.Dims()
	a, b := mat.DenseCopyOf(p.A), mat.DenseCopyOf(p.B)
	if p.E != nil {
		_, _ = a.Solve(p.E, p.A), b.Solve(p.E, p.B)
	}
	rate := func(x, u mat.Vector) (*mat.VecDense, float64) {
		var dx, bu mat.VecDense
		dx.MulVec(a, x)
		bu.MulVec(b, u)
		dx.AddVec(&dx, &bu)
		running := mat.Inner(x, p.Q, x) + mat.Inner(u, p.R, u)
		if p.N != nil {
			running += 2 * mat.Inner(x, p.N, u)
		}
		return &dx, running
	}
	x, z := mat.NewVecDense(n, append([]float64(nil), start[:n]...)), mat.NewVecDense(len(start)-n, append([]float64(nil), start[n:]...))
	var measured [][]float64
	for tick := range periods * ticks {
		if tick%ticks == 0 {
			y := mat.Col(nil, 0, x)
			if p.C != nil {
				y = mat.Col(nil, 0, testplant.Product(p.C, x))
			}
			measured = append(measured, append(y, z.RawVector().Data...))
			cost += h * mat.Inner(z, s.o.Integrals.Qi, z)
			for i := range z.Len() {
				z.SetVec(i, z.AtVec(i)+h*(mat.Dot(s.o.Integrals.C.RowView(i), x)-s.setpoint[i]))
			}
		}
		u := mat.VecDenseCopyOf(s.load)
		for i := range m {
			for j, agent := range s.columnAgent {
				delay := s.o.InputDelay[i] + s.o.Delays[0]
				if agent != i {
					delay += s.o.LinkDelays[0]
				}
				if sent := tick - int(math.Round(delay/h*ticks)); sent >= 0 {
					u.SetVec(i, u.AtVec(i)-s.k.At(i, j)*measured[sent/ticks][j])
				}
			}
		}
		at, next, dt := mat.VecDenseCopyOf(x), mat.VecDenseCopyOf(x), h/ticks
		for stage, share := range []float64{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6} { // Runge and Kutta
			dx, running := rate(at, u)
			next.AddScaledVec(next, share*dt, dx)
			cost += share * dt * running
			at.AddScaledVec(x, []float64{0.5, 0.5, 1, 0}[stage]*dt, dx)
		}
		x = next
	}
	return cost, x
}

// seeded returns two agents with one input and one integral each, and delays of all kinds.
func seeded(t *testing.T, seed int, v testplant.Variant) (simulation, *augment.Model) {
	t.Helper()
	const h = 0.1
	rng := testplant.Source(seed)
	p := v.Random(rng, 3, 2)
	p.A = testplant.Along(testplant.Diagonal(-2, -2, -2), 0.3, p.A)
	if p.E != nil {
		p.A = testplant.Product(p.E, p.A)
	}
	var outputs mat.Dense // each input moves one, so that the integrals settle soon
	testenv.Must(t, outputs.Solve(p.B, testplant.Diagonal(2, 2, 2)))
	late := func(most int) float64 { return float64(rng.IntN(most)) * h / ticks }
	s := simulation{p: p, columnAgent: []int{0, 0, 1, 1, 0}, setpoint: make([]float64, 2), load: mat.NewVecDense(2, nil), o: augment.Options{
		Sample: h, InputDelay: []float64{late(6), late(6)}, Delays: []float64{late(12)}, LinkDelays: []float64{late(25)},
		Integrals: augment.Integrals{C: &outputs, Qi: testplant.Definite(rng, 2), Agents: []int{1, 0}},
	}}
	if p.InputBlocks, p.StateBlocks = []int{1, 1}, []int{2, 1}; p.C != nil {
		p.StateBlocks, s.columnAgent = []int{2, 2}, []int{0, 0, 1, 1, 1, 0}
	}
	m := model(t, p, s.o)
	s.k = m.Order.ToUser(best(t, m).K)
	return s, m
}

func TestASimulationOfTheDelayedLoopAgrees(t *testing.T) {
	for seed, v := range []testplant.Variant{{}, {Cross: true, Descriptor: true}, {Outputs: true}} {
		t.Run(v.String(), func(t *testing.T) {
			s, m := seeded(t, seed, v)
			r := check(t, m, m.Order.ToSolver(s.k))
			periods := int(-9 / r.Abscissa / s.o.Sample)
			var root mat.Cholesky
			var l mat.TriDense
			root.Factorize(mat.NewSymDense(3, s.p.Sx.RawMatrix().Data))
			root.LTo(&l)
			starts, total := testplant.Identity(5), 0.0
			starts.Copy(&l)
			for j := range 5 {
				cost, _ := s.run(mat.Col(nil, j, starts), periods)
				total += cost
			}
			testplant.Near(t, "J", r.Cost, total, 1e-6)

			const steps = 12
			s.setpoint, s.load = []float64{1, -2}, mat.NewVecDense(2, []float64{0.5, 3})
			loop, err := m.Close(m.Plants[0], m.Order.ToSolver(s.k))
			testenv.Must(t, err)
			forced := testplant.Along(testplant.Product(loop.Load, s.load), 1, testplant.Product(loop.Setpoint, mat.NewVecDense(2, s.setpoint)))
			state := forced
			for range steps - 1 {
				state = testplant.Along(forced, 1, testplant.Product(loop.A, state))
			}
			_, x := s.run(make([]float64, 5), steps)
			testplant.Same(t, "the outputs after a step", testplant.Product(loop.Outputs, state), testplant.Product(s.o.Integrals.C, x), 1e-6)
		})
	}
}

func TestADiscretePlantIsDelayedAsASampledOneIs(t *testing.T) {
	for seed, v := range []testplant.Variant{{}, {Cross: true, Outputs: true}} {
		p := v.Random(testplant.Source(seed), 3, 2)
		o := augment.Options{Sample: 0.01, InputDelay: []float64{0.03, 0}, Delays: []float64{0, 0.01}}
		sampled := model(t, p, o)
		discrete, err := lqr.Sample(p, o.Sample)
		testenv.Must(t, err)
		discrete.E, o.Sample = testplant.Definite(testplant.Source(seed), 3), 0
		discrete.A, discrete.B = testplant.Product(discrete.E, discrete.A), testplant.Product(discrete.E, discrete.B)
		want := best(t, sampled)
		for i, got := range check(t, model(t, discrete, o), want.K).Plants {
			testplant.Near(t, "J", got.Cost, want.Plants[i].Cost, 1e-9)
		}
	}
}

func TestIntegralActionEqualsOctavesOnThePlantEnlargedByHand(t *testing.T) {
	rng, dir := testplant.Source(1), t.TempDir()
	p := testplant.Random(rng, 4, 2)
	p.InputBlocks, p.StateBlocks = []int{1, 1}, []int{2, 2}
	in := augment.Integrals{C: rows([]float64{0, 0.1, 1, 0}, []float64{1, 0, 0, 0}), Qi: testplant.Definite(rng, 2)}
	gain := func(p *lqr.Problem, sample float64) *mat.Dense {
		m := model(t, p, augment.Options{Sample: sample, Integrals: in})
		if got := fmt.Sprint(m.Order, m.Problem.StateBlocks); got != "[0 1 5 2 3 4] [3 3]" {
			t.Errorf("the order and the blocks are %s", got)
		}
		return m.Order.ToUser(testplant.System(t, m.Problem).Gain())
	}
	discrete := *p
	discrete.Dt = 0.5
	testenv.Must(t, datafile.WriteAll(filepath.Join(dir, "in.mat"), []vars.Entry{
		vars.Matrix("A", p.A), vars.Matrix("B", p.B), vars.Matrix("Q", p.Q), vars.Matrix("R", p.R), vars.Matrix("C", in.C), vars.Matrix("Qi", in.Qi),
		vars.Matrix("Kc", gain(p, 0)), vars.Matrix("Kd", gain(&discrete, 0)), vars.Matrix("Ks", gain(p, 0.1)),
	}))
	testenv.Octave(t, dir, `pkg load control; load in.mat; O = zeros(4, 2); I = eye(2);
		assert(Kc, lqr([A O; C 0*I], [B; 0*I], blkdiag(Q, Qi), R), 1e-8);
		assert(Kd, dlqr([A O; 0.5*C I], [B; 0*I], blkdiag(Q, Qi), R), 1e-8);
		h = 0.1; Z = [A B; zeros(2, 6)]; V = expm([-Z' blkdiag(Q, R); zeros(6) Z]*h); F = V(7:12, 7:12); W = F'*V(1:6, 7:12); W = (W + W')/2;
		assert(Ks, dlqr([F(1:4, 1:4) O; h*C I], [F(1:4, 5:6); 0*I], blkdiag(W(1:4, 1:4), h*Qi), W(5:6, 5:6), [W(1:4, 5:6); 0*I]), 1e-8);`)
}

func TestAnIntegralJoinsTheAgentThatMeasuresItsOutput(t *testing.T) {
	p := testplant.Random(testplant.Source(2), 3, 2)
	p.C, p.InputBlocks, p.StateBlocks = rows([]float64{0, 0.1, 0.1}, []float64{5, 5, 0}), []int{1, 1}, []int{1, 1}
	m := model(t, p, augment.Options{Integrals: augment.Integrals{C: rows([]float64{0, 0.1, 0.1})}})
	if got := fmt.Sprint(m.Order, m.Problem.StateBlocks); got != "[0 2 1] [2 1]" {
		t.Errorf("the order and the blocks are %s", got)
	}
}

func TestRefusals(t *testing.T) {
	// Two masses on springs, with a force on each: positions, then speeds.
	masses := lqr.Problem{
		A: rows([]float64{0, 0, 1, 0}, []float64{0, 0, 0, 1}, []float64{-2, 1, 0, 0}, []float64{1, -2, 0, 0}),
		B: rows([]float64{0, 0}, []float64{0, 0}, []float64{1e-8, 0}, []float64{0, 1}),
	}
	discrete, misshapen := masses, masses
	discrete.Dt, misshapen.Q = 0.1, testplant.Identity(3)
	holding := func(outputs ...[]float64) augment.Options {
		return augment.Options{Integrals: augment.Integrals{C: rows(outputs...), Names: []string{"a", "b", "c"}[:len(outputs)]}}
	}
	position, speed := []float64{1, 0, 0, 0}, []float64{0, 0, 1e6, 0}
	for _, c := range []struct {
		p    *lqr.Problem
		o    augment.Options
		want string
	}{
		{nil, augment.Options{}, "needs both A and B"},
		{&misshapen, augment.Options{}, "Q is 3×3"},
		{&masses, augment.Options{Delays: []float64{0.1}}, "pass the controller's period as Options.Sample"},
		{&masses, augment.Options{Sample: 0.1, Delays: []float64{math.NaN()}}, "zero or positive"},
		{&masses, augment.Options{Sample: -1}, "give a positive time"},
		{&masses, augment.Options{Sample: 0.1, InputDelay: []float64{1, 1, 1}}, "one for all, or one for each"},
		{&masses, augment.Options{Sample: 0.1, LinkDelays: []float64{1}}, "needs agents"},
		{&masses, augment.Options{Sample: 0.001, Delays: []float64{1}}, "adds 2000 past inputs to the plant's 4 states"},
		{&masses, augment.Options{Sample: 1e-90, Delays: []float64{1e300}}, "above the limit"},
		{&masses, augment.Options{Sample: 1, Delays: []float64{990, 990, 990, 990}, LinkDelays: []float64{0, 0, 0}}, "give fewer delays"},
		{&discrete, augment.Options{Delays: []float64{0.25}}, "make it 0.2 or 0.3"},
		{&discrete, augment.Options{Sample: 0.1}, "already in discrete time"},
		{&masses, holding(position, speed, position), "a, b, c cannot all be held: each takes an input"},
		{&masses, holding(position, speed), "b cannot be held: it is zero in every steady state"},
		{&masses, holding(position, position), "a, b cannot all be held: their rows of C"},
		{&masses, holding(position, []float64{1, 0, 0, 1}), "a, b cannot all be held: in steady state"},
		{&masses, holding(position, make([]float64, 4)), "b cannot be held: its row of C is zero"},
		{&masses, holding([]float64{1}), "one for each of the 4 states"},
		{&masses, holding([]float64{math.NaN(), 0, 0, 0}), "not finite"},
		{&masses, augment.Options{Integrals: augment.Integrals{C: rows(position), Qi: rows([]float64{0})}}, "Qi is not symmetric and positive definite"},
	} {
		allocated := testenv.Allocated(func() {
			_, err := augment.New(t.Context(), c.p, c.o)
			testenv.WantError(t, err, c.want)
		})
		if allocated > 1<<20 {
			t.Errorf("%s: %d bytes were allocated before the refusal", c.want, allocated)
		}
	}
}
