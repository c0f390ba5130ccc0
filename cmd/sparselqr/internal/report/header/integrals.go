package header

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

func (s source) integralFacts(add func(label, text string)) {
	if s.Integrals == 0 {
		return
	}
	add("state:", fmt.Sprintf("the integrals z. You own it: call %s_reset before the first step.", s.function()))
	add("r:", fmt.Sprintf("the setpoints of the integrated outputs y; length %d.", s.Integrals))
	if s.Outputs == nil {
		add("y:", "those outputs, which you pass, since the plants make them from x in different ways.")
	}
	if s.Problem.Dt == 0 {
		add("dt:", "the time until the next call.")
	}
	add("Limits:", "u_min and u_max, on each input; either may be NULL. The integrals push no input")
	add("", "further beyond its limit. The proof and the setpoints hold only within the limits.")
}

// integralSource is the state, its reset, and the anti-windup.
//
// That projects the step of the integrals on the directions that push no limited input
// further out, one input at a time. Where each input has its own integral, this is conditional
// integration. Where they share, it lets the other inputs go on, whereas stopping every
// integral that acts on the limited one can leave the loop at a limit for good. The norm
// weighs integral j by Σᵢ Rᵢᵢ Kᵢⱼ², which makes it independent of units; under LQR that is Qi.
// The tolerance is above the round-off of floats.
const integralSource = `#define @NAME_R_SIZE @count

typedef struct {
    @scalar z[@NAME_R_SIZE];
} @name_state;

static inline void @name_reset(@name_state *state)
{
    for (int j = 0; j < @NAME_R_SIZE; j++) state->z[j] = 0;
}

/* Clips u, and takes from the integrals' step dz what would push a clipped input further out.
 * Input i has the gains ki[first[i]] to ki[first[i + 1] - 1], on the integrals listed. */
static inline void @name_limit(const @scalar *ki, const @scalar *u_min, const @scalar *u_max, @scalar *u, @scalar *dz)
{
    static const int first[] = @first;
    static const int integral[] = @integral;
    static const @scalar inverse_weight[] = @weights;
    const int max_sweeps = 16;
    const @scalar tolerance = @tolerance;
    @scalar side[@NAME_U_SIZE], size[@NAME_U_SIZE];
    for (int i = 0; i < @NAME_U_SIZE; i++) {
        side[i] = size[i] = 0;
        if (u_max && u[i] > u_max[i]) { u[i] = u_max[i]; side[i] = 1; }
        if (u_min && u[i] < u_min[i]) { u[i] = u_min[i]; side[i] = -1; }
    }
    for (int sweep = 0; sweep < max_sweeps; sweep++) {
        int projected = 0;
        for (int i = 0; i < @NAME_U_SIZE; i++) {
            @scalar du = 0, norm = 0;
            for (int e = first[i]; e < first[i + 1]; e++) {
                const @scalar term = ki[e] * dz[integral[e]];
                du -= term;
                norm += ki[e] * inverse_weight[integral[e]] * ki[e];
                if (term > size[i]) size[i] = term;
                if (-term > size[i]) size[i] = -term;
            }
            if (side[i] * du <= tolerance * size[i]) continue;
            for (int e = first[i]; e < first[i + 1]; e++) dz[integral[e]] += ki[e] * inverse_weight[integral[e]] * du / norm;
            projected = 1;
        }
        if (!projected) return;
    }
    for (int j = 0; j < @NAME_R_SIZE; j++) dz[j] = 0;
}

`

// integralEntries returns the nonzeros that act on integrals.
func (s source) integralEntries() (entries []entry) {
	_, n := s.sizes()
	for _, e := range s.pattern() {
		if e.col >= n {
			entries = append(entries, e)
		}
	}
	return entries
}

func (s source) integralSupport() string {
	if s.Integrals == 0 {
		return ""
	}
	m, n := s.sizes()
	gains := s.gains()
	perInput, weights := make([]int, m), make([]float64, s.Integrals)
	var integrals, inverses []string
	for _, e := range s.integralEntries() {
		perInput[e.row]++
		integrals = append(integrals, strconv.Itoa(e.col-n))
		inputWeight := 1.0
		if r := s.Problem.R; r != nil {
			inputWeight = cmp.Or(r.At(e.row, e.row), 1)
		}
		for _, k := range gains {
			weights[e.col-n] += inputWeight * k.At(e.row, e.col) * k.At(e.row, e.col) / float64(len(gains))
		}
	}
	first, total := []string{"0"}, 0
	for _, count := range perInput {
		total += count
		first = append(first, strconv.Itoa(total))
	}
	for _, weight := range weights {
		inverses = append(inverses, s.number(1/cmp.Or(weight, 1)))
	}
	scalar, _, _ := s.scalar()
	return strings.NewReplacer("@NAME", strings.ToUpper(s.function()), "@name", s.function(), "@scalar", scalar, "@count", strconv.Itoa(s.Integrals),
		"@first", list(first), "@integral", list(integrals), "@weights", list(inverses), "@tolerance", s.number(1e-5)).Replace(integralSource)
}

// integrate returns the end of the step function, which advances the integrals.
func (s source) integrate() string {
	if s.Integrals == 0 {
		return ""
	}
	var gains []string
	for _, e := range s.integralEntries() {
		if s.Schedule == nil {
			gains = append(gains, s.number(s.K.At(e.row, e.col)))
		} else {
			gains = append(gains, fmt.Sprintf("k[%d]", e.index))
		}
	}
	dt := "dt"
	if s.Problem.Dt > 0 {
		dt = s.number(s.Problem.Dt)
	}
	_, n := s.sizes()
	var steps strings.Builder
	for i := range s.Integrals {
		fmt.Fprintf(&steps, "        %s * (%s - r[%d]),%s\n", dt, s.output(i), i, label(s.Columns, n+i))
	}
	scalar, _, _ := s.scalar()
	return fmt.Sprintf(`    %[3]s dz[%[1]s_R_SIZE] = {
%[4]s    };
    if (u_min || u_max) {
        const %[3]s ki[] = %[5]s;
        %[2]s_limit(ki, u_min, u_max, u, dz);
    }
    for (int j = 0; j < %[1]s_R_SIZE; j++) state->z[j] += dz[j];
`, strings.ToUpper(s.function()), s.function(), scalar, &steps, list(gains))
}

// output returns the expression for an integrated output.
func (s source) output(i int) string {
	if s.Outputs == nil {
		return fmt.Sprintf("y[%d]", i)
	}
	var terms []string
	for j, c := range s.Outputs.RawRowView(i) {
		if c != 0 {
			terms = append(terms, fmt.Sprintf("%s * x[%d]", s.term(c), j))
		}
	}
	return strings.TrimPrefix(strings.Join(terms, " "), "+ ")
}
