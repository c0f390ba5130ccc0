package plants

import (
	"encoding/json"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// platoon returns trucks behind a leader at a steady 80 km/h, at each load and engine lag.
func platoon(size int) (records [][]vars.Var) {
	const light, full = 20, 40 // tonnes
	for _, load := range []struct {
		name   string
		masses [2]float64 // of the trucks in turn
	}{{"light", [2]float64{light, light}}, {"mixed", [2]float64{light, full}}, {"full", [2]float64{full, full}}} {
		for _, lag := range []float64{0.3, 0.6} {
			id := fmt.Sprintf("%s, lag %g s", load.name, lag)
			label := vars.Known("id", vars.Text("", id).Value, nil)
			label.ID, _ = json.Marshal(id) // a string cannot fail
			outputs := vars.Var{Name: "output_names", Load: vars.Known("", vars.Value{}, nil).Load, Texts: func() []string { return numbered(size, "T%d gap") }}
			records = append(records, append(variablesOf(trucks(size, load.masses, lag)), label, outputs))
		}
	}
	return records
}

// trucks is, in deviations from steady driving, with the gap g to the truck ahead in m, the
// speed v in m/s, and the force f and its demand u in kN,
//
//	ġi = v(i−1) − vi,   mi v̇i = fi − c vi,   τ ḟi = ui − fi.
//
// The outputs are the gaps. The weights price 1 m of gap, 1 m/s and 10 kN of demand alike.
func trucks(size int, masses [2]float64, lag float64) []vars.Entry {
	const drag = 0.16 // c = ρ Cd A v in kN s/m, for 1.2 kg/m³, 6 m² and 22 m/s
	p, c := blank(size, 1, 3), mat.NewDense(size, 3*size, nil)
	p.R = scaledIdentity(size, 0.01)
	for i := range size {
		gap, force, mass := 3*i, 3*i+2, masses[i%2]
		setBlock(p.A, i, [][]float64{{0, -1, 0}, {0, -drag / mass, 1 / mass}, {0, 0, -1 / lag}})
		if i > 0 {
			p.A.Set(gap, gap-2, 1)
		}
		p.B.Set(force, i, 1/lag)
		p.Q.Set(force, force, 0)
		c.Set(i, gap, 1)
	}
	return append(entries(p), vars.Matrix("C", c))
}

func platoonNames(size int) Names {
	return Names{States: numbered(size, "T%d gap", "T%d speed", "T%d force"), Inputs: numbered(size, "T%d demand"), Agents: numbered(size, "T%d")}
}
