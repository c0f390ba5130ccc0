package checkpoints

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// NoLayers asks for a learned start alone in fitting.Settings and infer.Options, where a depth
// of zero means the default.
const NoLayers = -1

// Start is a learned start: a network of radial basis functions, from the entries that vary in a
// family of plants to a sparse gain. With x for those entries in standard deviations from their means,
//
//	features = (1, x, x², exp(−‖x − centre‖²/Width²) for each centre)
//	K        = shrink(features·Weights, Thresholds)
//
// For a ball, a projection takes the place of shrinking.
type Start struct {
	Inputs []Entry `json:"inputs"`
	// Radius is the largest ‖x‖ of a plant that it was trained on.
	Radius float64 `json:"radius"`
	// MaxResidual, unless zero, is the residual above which its gains cost more than LQR's in
	// training. LQR's gain takes the place of such a one.
	MaxResidual float64 `json:"max_residual,omitempty"`
	// Squares says whether x² is among the features.
	Squares bool        `json:"squares,omitempty"`
	Centres [][]float64 `json:"centres,omitempty"`
	Width   float64     `json:"width,omitempty"`
	// Weights has a row for each feature. Those rows, Thresholds and Errors each hold a gain, row by row.
	Weights    [][]float64 `json:"weights"`
	Thresholds []float64   `json:"thresholds,omitempty"`
	// Errors are the root mean squares that the first fit left. Training scales its steps by them.
	Errors []float64 `json:"errors"`
}

// Entry is one of the plant that a [Start] reads, with its mean and standard deviation in training.
type Entry struct {
	Part      string  `json:"part"` // such as "A"
	Row       int     `json:"row"`  // from 0, as Col is
	Col       int     `json:"col"`
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"deviation"`
}

func (in *Entry) standardised(p *lqr.Problem) float64 {
	return (parts.Named(in.Part).At(parts.Of(p), in.Row, in.Col) - in.Mean) / in.Deviation
}

// Features returns a plant's features, in the memory of dst if they fit there. The start must be
// that of a valid model, and the plant must have the nominal one's sizes.
func (s *Start) Features(dst []float64, p *lqr.Problem) []float64 {
	dst = append(dst[:0], 1)
	for i := range s.Inputs {
		dst = append(dst, s.Inputs[i].standardised(p))
	}
	x := dst[1:]
	for i := 0; i < len(x) && s.Squares; i++ {
		dst = append(dst, x[i]*x[i])
	}
	for _, centre := range s.Centres {
		r := kernel.Distance(x, centre) / s.Width
		dst = append(dst, math.Exp(-r*r))
	}
	return dst
}

// distance returns ‖x‖.
func (s *Start) distance(p *lqr.Problem) float64 {
	sum := 0.0
	for i := range s.Inputs {
		x := s.Inputs[i].standardised(p)
		sum += x * x
	}
	return math.Sqrt(sum)
}

// Predicts reports whether the model has a learned start, and p is near enough to its training
// set for that to be used: it gets no [Model.Warnings].
func (m *Model) Predicts(p *lqr.Problem) bool {
	return m.fits(p) && m.Start != nil && len(m.Warnings(p)) == 0
}

// startWarning is for a plant whose matrices are near the training set as wholes, while the entries
// that the start reads are not. A few small entries can decide the gain.
func (m *Model) startWarning(p *lqr.Problem) []string {
	if m.Start == nil {
		return nil
	}
	if distance := m.Start.distance(p); !(distance <= farther*m.Start.Radius) {
		return []string{fmt.Sprintf("the plant is far from the training set: the entries that varied there are %.3g standard deviations from their means, "+
			"against at most %.3g in training; use Network.Refine, or train on plants like it", distance, m.Start.Radius)}
	}
	return nil
}

func (s *Start) check(nominal *lqr.Problem, term *sparsity.Term) error {
	if s == nil {
		return nil
	}
	for _, in := range s.Inputs {
		part := parts.Named(in.Part)
		if part == nil || part.Unset == parts.Absent && !part.In(parts.Of(nominal)) {
			return fmt.Errorf("the learned start reads %q, which the plant does not have", in.Part)
		}
		if rows, cols := part.Shape(parts.Of(nominal)); min(in.Row, in.Col) < 0 || in.Row >= rows || in.Col >= cols ||
			!(in.Deviation > 0) || !kernel.Finite([]float64{in.Mean, in.Deviation}) {
			return fmt.Errorf("the learned start's input %+v is outside the plant, or has no finite mean and positive deviation", in)
		}
	}
	m, n := term.Dims()
	thresholds := m * n
	if term.Is(sparsity.AnyBall) {
		thresholds = 0
	}
	hold := func(length int, rows ...[]float64) bool {
		return !slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != length || !kernel.Finite(row) })
	}
	if !hold(len(s.Inputs), s.Centres...) || !hold(m*n, s.Weights...) || !hold(m*n, s.Errors) || !hold(thresholds, s.Thresholds) ||
		len(s.Centres) > 0 && !(s.Width > 0) || !(min(s.Radius, s.MaxResidual) >= 0) || len(s.Weights) != len(s.Features(nil, nominal)) {
		return errors.New("the learned start's numbers are not finite, or their sizes do not fit each other and the plant")
	}
	return nil
}

func (s *Start) clone() *Start {
	if s == nil {
		return nil
	}
	c := *s
	c.Inputs, c.Centres, c.Weights = slices.Clone(s.Inputs), cloneRows(s.Centres), cloneRows(s.Weights)
	c.Thresholds, c.Errors = slices.Clone(s.Thresholds), slices.Clone(s.Errors)
	return &c
}

func cloneRows(rows [][]float64) [][]float64 {
	rows = slices.Clone(rows)
	for i, row := range rows {
		rows[i] = slices.Clone(row)
	}
	return rows
}
