package plants

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
)

func load(t *testing.T, nameOrPath string) *lqr.Problem {
	t.Helper()
	p, err := Load(nameOrPath)
	testenv.Must(t, err)
	return p
}

func TestBuiltinSizes(t *testing.T) {
	for name, want := range map[string][3]int{ // inputs, states, agents
		"multiagent": {10, 15, 5}, "MultiAgent:2": {4, 6, 2}, "biochem": {5, 15, 5}, "springs": {50, 100, 0},
		"springs:1": {1, 2, 0}, "network": {100, 200, 100}, "swing": {16, 32, 16}, "swing:1": {1, 2, 1},
	} {
		p := load(t, name)
		if m, n := p.Dims(); [3]int{m, n, len(p.StateBlocks)} != want || len(p.InputBlocks) != want[2] {
			t.Errorf("%s is %d×%d with the blocks %v, %v", name, m, n, p.InputBlocks, p.StateBlocks)
		}
	}
	for _, name := range []string{"springs:0", "springs:", "swing:x", "network:1001", "multiagent:667"} {
		_, err := Load(name)
		testenv.WantError(t, err, name, "2000 states")
	}
	_, err := Load("spring")
	testenv.WantError(t, err, "cannot be read", "springs")
}

func TestBuiltinCostsInSciPy(t *testing.T) {
	dir := t.TempDir()
	for i, name := range []string{"multiagent", "biochem", "springs:10", "springs", "swing"} {
		testenv.Must(t, Save(filepath.Join(dir, fmt.Sprint(i, ".npz")), load(t, name)))
	}
	testenv.Python(t, dir, `
import numpy as np, scipy.linalg
for i, want in enumerate([123.1417837, 653.7485668, 45.01865474, 230.7099366, 156.6426328]):
    p = np.load(f"{i}.npz")
    cost = np.trace(scipy.linalg.solve_continuous_are(p["A"], p["B"], p["Q"], p["R"]) @ p["Sx"])
    assert abs(cost / want - 1) < 1e-9, (i, cost)`)
}

// Trained networks depend on these plants, so their bits must never change.
func TestSeededPlantsKeepTheirBits(t *testing.T) {
	for name, want := range map[string]string{"network": "1f9031b1d4b4ef05", "swing": "bba6c43e948741ce"} {
		p, hash := load(t, name), sha256.New()
		testenv.Must(t, binary.Write(hash, binary.LittleEndian, append(p.A.RawMatrix().Data, p.B.RawMatrix().Data...)))
		if got := fmt.Sprintf("%.8x", hash.Sum(nil)); got != want {
			t.Errorf("%s has the hash %s", name, got)
		}
	}
}

func TestDecay(t *testing.T) {
	for x := 0.0; x < 15; x += 0.37 {
		if got := decay(x); math.Abs(got*math.Exp(x)-1) > 1e-14 {
			t.Errorf("decay(%v) = %v", x, got)
		}
	}
}

func TestBuiltinNameBesideAFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.Must(t, Save("swing", load(t, "springs:1")))
	_, err := Load("swing")
	testenv.WantError(t, err, "./swing", "swing:16")
	if _, n := load(t, "./swing").Dims(); n != 2 {
		t.Errorf("./swing has %d states", n)
	}
}
