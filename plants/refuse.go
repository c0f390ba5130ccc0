package plants

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// refuseOtherProblems fails if a variable says that the plant is discrete, is
// in descriptor form or has a cross weight. Every spelling of each name counts.
func (l *lookup) refuseOtherProblems(p *lqr.Problem) error {
	m, n := p.Dims()
	for _, role := range []string{"dt", "Ts", "E", "N"} {
		suspects, err := l.suspects(role)
		if err != nil {
			return err
		}
		for _, s := range suspects {
			v, err := s.Load()
			if !mayBe(role, v, err, m, n) || leaf(s.Name) == "n" && slices.Equal(v.Data, []float64{float64(n)}) {
				continue
			}
			if err == nil {
				err = objection(role, v, n)
			}
			if err != nil && l.isChosen(role) {
				return fmt.Errorf("%s %w", s.Name, err)
			}
			if err != nil {
				return fmt.Errorf("%s %w; or, if it is something else, pass --ignore %s", s.Name, err, leaf(s.Name))
			}
		}
	}
	return nil
}

// suspects returns the variables that may play a role and have no other.
func (l *lookup) suspects(role string) ([]vars.Var, error) {
	if l.isChosen(role) {
		f, err := l.find(role, role)
		if f == nil {
			return nil, err
		}
		return []vars.Var{vars.Known(f.From, f.Value, nil)}, nil
	}
	var list []vars.Var
	for _, v := range l.all {
		if strings.EqualFold(strings.TrimPrefix(v.Name, l.scope), role) && !l.isIgnored(v.Name) && !l.isUsed(v.Name) {
			list = append(list, v)
		}
	}
	return list, nil
}

// mayBe reports whether a value has the size that the role calls for: E and N
// are also common names for other things.
func mayBe(role string, v vars.Value, loadErr error, m, n int) bool {
	if role == "dt" || role == "Ts" || loadErr != nil && v.Shape == nil {
		return true
	}
	if v.IsText || len(v.Shape) > 2 {
		return false
	}
	r, c := dims(v)
	if role == "E" {
		return r == n && c == n
	}
	return r == n && c == m || m == 1 && r == 1 && c == n
}

// objection returns why a value in the role changes the problem, if it does.
func objection(role string, v vars.Value, n int) error {
	if err := toMatrix(&v, true); err != nil {
		return err
	}
	nonzero := slices.IndexFunc(v.Data, func(x float64) bool { return x != 0 })
	switch {
	case role == "E":
		if !slices.Equal(v.Data, scaledIdentity(n, 1).RawMatrix().Data) {
			return fmt.Errorf(`is %d×%[1]d and not the identity, and descriptor plants E ẋ = Ax + Bu are not supported; save E\A and E\B as A and B`, n)
		}
	case nonzero < 0:
	case role == "N":
		return fmt.Errorf("is %s and not zero, and a cross weight 2x'Nu is not supported; remove it from the cost", vars.Size(v.Shape))
	default:
		return fmt.Errorf("is %v, a sample time, and only continuous-time plants are supported; convert the plant, as d2c does", v.Data[nonzero])
	}
	return nil
}
