package plants

import (
	"encoding/json"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// byColumns names the usual cause of a B that lies the wrong way.
const byColumns = "if the file lists matrices by columns, as Julia writes JSON, A is transposed too: save the transpose of every matrix"

// doubtRow warns of one row that was taken for a column, where the format could
// have given a flat list and where it matters which way A lies.
func (l *lookup) doubtRow(f *found, a *mat.Dense) {
	n, _ := a.Dims()
	if f.hasLists && n > 1 && slices.Equal(f.Shape, []int{1, n}) && !mat.Equal(a, a.T()) {
		l.warn("%s is 1×%d and was taken as a column; %s; if not, write %s as a column or a flat list", f.Use, n, byColumns, f.From)
	}
}

// weightNames are the plain names under which a weight is often saved. Those of
// a Kalman filter's covariances, such as Qn and Rv, are not among them.
var weightNames = map[string]func(name string) bool{
	"Q": spelledAs([]string{"q", "qx", "qxx", "qc", "qlqr", "qmat", "qmatrix", "qdiag", "qweight", "qcost", "wx", "stateweight", "stateweights", "statecost"}),
	"R": spelledAs([]string{"r", "ru", "ruu", "qu", "rc", "rlqr", "rmat", "rmatrix", "rdiag", "rweight", "rcost", "wu", "inputweight", "inputweights", "inputcost",
		"controlweight", "controlweights", "controlcost"}),
}

// doubtDefaults warns of a weight left as the identity beside a variable that
// has a name and a size for it.
func (l *lookup) doubtDefaults(p *lqr.Problem) error {
	m, n := p.Dims()
	for _, w := range []struct {
		role  string
		given *mat.Dense
		size  int
	}{{"Q", p.Q, n}, {"R", p.R, m}} {
		if w.given != nil || l.isChosen(w.role) {
			continue
		}
		suspects, err := l.suspects(weightNames[w.role])
		if err != nil {
			return err
		}
		for _, s := range suspects {
			// A lone params.R is more likely a resistance.
			isParameter := !s.near && len(s.Data) == 1 && s.is("q", "r") && len(named(l.all, parent(s.name)+otherWeight[w.role], whole)) == 0
			if s.check() == nil && expand(s.Value, w.size) != nil && !isParameter {
				l.doubt(s, w.role, "the weight "+w.role+", which is now the identity")
				break
			}
		}
	}
	return nil
}

var otherWeight = map[string]string{"Q": "R", "R": "Q"}

// ownGamma returns the plant's number "gamma", if it has one.
func (l *lookup) ownGamma() *float64 {
	for _, v := range slices.Concat(l.candidates("gamma"), l.candidates("γ")) {
		s := l.load(v)
		if x, ok := s.number(); ok && !math.IsInf(x, 0) && !l.isUsed(v.Name) && leaf(v.Name) != "Gamma" { // Γ is a sampled B
			return &x
		}
	}
	return nil
}

// idOf returns the "id" of a JSON plant, or nil.
func idOf(all []vars.Var) json.RawMessage {
	if i := slices.IndexFunc(all, func(v vars.Var) bool { return v.ID != nil }); i >= 0 {
		return all[i].ID
	}
	return nil
}
