package main

import (
	"bytes"
	"context"
	_ "embed"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

var (
	//go:embed peer.py
	scipyScript string
	//go:embed peer.octave
	slicotScript string

	ctx     = context.Background()
	scratch string // a folder shared with the peers
)

const turns = 5

// share loads a plant and leaves it where the peers read it.
func share(name string) *lqr.Problem {
	p := must(plants.Load(name))
	check(plants.Save(filepath.Join(scratch, "plant.npz"), p))
	check(plants.Save(filepath.Join(scratch, "plant.mat"), p))
	return p
}

// peer returns a contestant that prints its own time, on one core.
func peer(program string, args ...string) func() float64 {
	return func() float64 {
		var complaint bytes.Buffer
		command := exec.Command(program, args...)
		command.Dir, command.Env, command.Stderr = scratch, peerEnvironment(), &complaint
		out, err := command.Output()
		if err != nil {
			log.Fatalf("%s: %v\n%s", program, err, &complaint)
		}
		announce(program, complaint.String())
		return must(strconv.ParseFloat(strings.TrimSpace(string(out)), 64))
	}
}

// peerEnvironment leaves OpenBLAS to tune itself to the processor, since a setting
// made for another would slow the peer, and has it name the kernel that it picks.
func peerEnvironment() []string {
	inherited := slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "OPENBLAS_CORETYPE=") || strings.HasPrefix(setting, "OPENBLAS_L2_SIZE=")
	})
	return append(inherited, "OPENBLAS_NUM_THREADS=1", "OPENBLAS_VERBOSE=2")
}

var announced = map[string]bool{}

// announce prints, once for each peer, the kernel that OpenBLAS named on its standard error.
func announce(program, stderr string) {
	if announced[program] {
		return
	}
	announced[program] = true
	if core := regexp.MustCompile(`(?m)^Core: (\S+)`).FindStringSubmatch(stderr); core != nil {
		fmt.Printf("  %s runs OpenBLAS's %s kernel\n", program, core[1])
	} else {
		fmt.Printf("  %s names no OpenBLAS kernel: it may have a slower BLAS\n", program)
	}
}

var slicot = peer("octave", "--no-gui", "--norc", "--no-history", "--quiet", "--eval", slicotScript)

func scipy(task string) func() float64 {
	return peer(*python, "-c", scipyScript, task, scratch, fmt.Sprint(window.Seconds()))
}

func result(name string) *mat.Dense { return must(plants.ReadGain(filepath.Join(scratch, name))) }

// costResidual returns the residual of Acl'P + P Acl + Q + K'RK = 0 over ‖Acl‖‖P‖.
// For K = R⁻¹B'P, that is the Riccati equation.
func costResidual(p *lqr.Problem, r, k, cost *mat.Dense) float64 {
	var acl, half, sum mat.Dense
	acl.Mul(p.B, k)
	acl.Sub(p.A, &acl)
	half.Mul(cost, &acl)
	sum.Product(k.T(), r, k)
	sum.Apply(func(i, j int, x float64) float64 {
		if p.Q != nil {
			x += p.Q.At(i, j)
		} else if i == j {
			x++
		}
		return x + half.At(i, j) + half.At(j, i)
	}, &sum)
	return sum.Norm(2) / acl.Norm(2) / cost.Norm(2)
}

// istaIteration returns the median seconds of ISTA's iterations, backtracking included.
func istaIteration(p *lqr.Problem) float64 {
	var times []float64
	var began, last time.Time
	running, stop := context.WithCancel(ctx)
	defer stop()
	must(solvers.Solve(running, p, solvers.ISTA{}, solvers.Settings{Progress: func(solvers.Progress) {
		now := time.Now()
		if began.IsZero() {
			began = now
		} else if times = append(times, now.Sub(last).Seconds()); len(times) >= 5 && now.Sub(began) > window {
			stop()
		}
		last = now
	}}))
	return quantile(times, 0.5)
}

func iteration() {
	for _, name := range []string{"multiagent", "springs:50", "springs:250"} {
		p := share(name)
		system := must(lqr.NewSystem(ctx, p))
		k := must(solvers.Solve(ctx, p, solvers.ISTA{}, solvers.Settings{MaxIter: 3})).K
		check(datafile.Write(filepath.Join(scratch, "gain.npz"), vars.Matrix("K", k)))
		t := inTurns(turns, func() float64 { return istaIteration(p) }, scipy("evaluate"))
		var loop lqr.Loop
		check(loop.Close(system, k))
		fmt.Printf("  %-12s ISTA iteration %s, SciPy cost and gradient %s: %.1f×; residuals %.0e and %.0e\n", name, duration(t[0]), duration(t[1]), t[1]/t[0],
			costResidual(p, system.InputWeight(), k, loop.CostToGo()), costResidual(p, system.InputWeight(), k, result("result.npz")))
	}
}

func multiply() {
	for _, n := range []int{100, 200, 300, 500} {
		a, c := kernel.Of(share(fmt.Sprint("network:", n/2)).A), kernel.New(n, n)
		b := kernel.Of(a.Dense())
		t := inTurns(turns, func() float64 { return repeat(func() { kernel.Mul(c, 1, a, b, 0) }) }, scipy("multiply"))
		flops := 2e-9 * float64(n*n*n)
		fmt.Printf("  n = %d  %.1f GFLOP/s, OpenBLAS %.1f: %.0f%%; difference %.0e\n", n, flops/t[0], flops/t[1], 100*t[1]/t[0],
			kernel.Distance(c.Data, kernel.Flat(result("result.npz")))/kernel.Norm(c.Data))
	}
}

func riccati() {
	for _, name := range []string{"multiagent", "springs:50"} {
		p := share(name)
		var system lqr.System
		t := inTurns(turns, func() float64 { return repeat(func() { check(system.Reset(ctx, p)) }) },
			scipy("riccati"), slicot)
		residual := func(x *mat.Dense) float64 {
			var bx, k mat.Dense
			bx.Mul(p.B.T(), x)
			check(k.Solve(system.InputWeight(), &bx))
			return costResidual(p, system.InputWeight(), &k, x)
		}
		fmt.Printf("  %-12s %s, SciPy %s, SLICOT %s: %.1f×; residuals %.0e, %.0e and %.0e\n", name, duration(t[0]), duration(t[1]), duration(t[2]),
			min(t[1], t[2])/t[0], residual(system.Riccati()), residual(result("result.npz")), residual(result("result.mat")))
	}
}
