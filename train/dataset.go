// Package train makes datasets, fits networks to them, and evaluates the result
// beside classical solvers.
//
// Everything here is seeded, and gives the same bits on any number of cores.
package train

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Dataset is a set of plants around a nominal one, with their solutions.
type Dataset struct {
	Plant   *lqr.Problem
	Goal    sparsity.Goal
	Samples []Sample
	// Failures lists the samples that could not be solved. They are not in Samples.
	Failures []Failure
	// Origin says in words how the samples were made.
	Origin string
	// Warnings are what [GenerateFile] or [MergeFile] has to say about the file
	// that it replaced. They are not stored.
	Warnings []string

	// family is a digest of all that the samples depend on; shards share it.
	family string
	count  int // samples in all shards together
	shard  Shard
}

// Sample is one plant. It shares unperturbed matrices with the nominal plant.
type Sample struct {
	Index   int
	Problem *lqr.Problem
	// Label is the converged gain, or nil in an unlabelled dataset.
	Label *mat.Dense
}

// Failure is a sample that was left out.
type Failure struct {
	Index  int    `json:"index"`
	Reason string `json:"reason"`
}

// Shard is part Index, from 0, of a dataset cut into Count parts. It holds the
// samples whose index leaves that remainder. The zero value is the whole.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

// size returns how many of a dataset's samples fall to the shard.
func (s Shard) size(samples int) int {
	if s.Index >= samples {
		return 0
	}
	return (samples-s.Index-1)/s.Count + 1
}

// String returns "I/N".
func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

func (s Shard) valid() bool { return s.Index >= 0 && s.Index < s.Count }

// Shard returns which part of its dataset d is.
func (d *Dataset) Shard() Shard {
	if d == nil {
		return Shard{0, 1}
	}
	return Shard{d.shard.Index, max(d.shard.Count, 1)}
}

// Labelled reports whether every sample has a label.
func (d *Dataset) Labelled() bool {
	if d == nil {
		return false
	}
	for _, s := range d.Samples {
		if s.Label == nil {
			return false
		}
	}
	return true
}

// matrixNames goes with matrices.
var matrixNames = [...]string{"A", "B", "Q", "R", "Sx"}

func matrices(p *lqr.Problem) [len(matrixNames)]**mat.Dense {
	return [...]**mat.Dense{&p.A, &p.B, &p.Q, &p.R, &p.Sx}
}

// shapes returns the sizes that go with matrices.
func shapes(p *lqr.Problem) [len(matrixNames)][2]int {
	m, n := p.Dims()
	return [...][2]int{{n, n}, {n, m}, {n, n}, {m, m}, {n, n}}
}

func hasShape(d *mat.Dense, shape [2]int) bool {
	return d != nil && d.RawMatrix().Rows == shape[0] && d.RawMatrix().Cols == shape[1]
}

func sameSize(p, q *lqr.Problem) bool { return shapes(p) == shapes(q) }

// fits reports whether p's matrices have the sizes of the nominal plant's.
func fits(p, nominal *lqr.Problem) bool {
	if p == nil || p.A == nil || p.B == nil || p.B.IsEmpty() {
		return false
	}
	for i, d := range matrices(p) {
		if *d != nil && !hasShape(*d, shapes(nominal)[i]) {
			return false
		}
	}
	return true
}

// check guards against a dataset that was put together by hand.
func (d *Dataset) check() error {
	if d == nil || !fits(d.Plant, d.Plant) {
		return errors.New("the dataset has no valid nominal plant; make it with Generate or LoadDataset")
	}
	m, n := d.Plant.Dims()
	for _, s := range d.Samples {
		if !fits(s.Problem, d.Plant) || s.Label != nil && !hasShape(s.Label, [2]int{m, n}) {
			return fmt.Errorf("sample %d does not have the nominal plant's %d states and %d inputs", s.Index, n, m)
		}
	}
	return nil
}

// digest identifies the samples.
func (d *Dataset) digest() string {
	h := sha256.New()
	for _, s := range d.Samples {
		hashProblem(h, s.Problem)
		hashMatrix(h, s.Label)
	}
	return finish(h)
}

// firstDigest identifies the first plant, which datasets of one seed share.
func (d *Dataset) firstDigest() string {
	h := sha256.New()
	hashProblem(h, d.Samples[0].Problem)
	return finish(h)
}

func hashProblem(h hash.Hash, p *lqr.Problem) {
	for i, d := range matrices(p) {
		hashMatrix(h, orIdentity(*d, shapes(p)[i][0]))
	}
}

func hashMatrix(h hash.Hash, d *mat.Dense) {
	if d == nil {
		return
	}
	var row []byte
	for i := range d.RawMatrix().Rows {
		row = row[:0]
		for _, x := range d.RawRowView(i) {
			row = binary.LittleEndian.AppendUint64(row, math.Float64bits(x))
		}
		h.Write(row)
	}
}

func finish(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)[:16]) }

func orIdentity(d *mat.Dense, n int) *mat.Dense {
	if d != nil {
		return d
	}
	var identity kernel.Mat
	identity.SetIdentity(n)
	return identity.Share(new(mat.Dense))
}
