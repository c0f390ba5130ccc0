// Package datasets makes, stores and merges the sets of plants that networks are
// trained and scored on. It does not link gorgonia.
//
// Everything here is seeded, and gives the same bits on any number of cores.
package datasets

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/parts"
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
	// given is the plant that is perturbed: Plant, before any hold. It is not stored.
	given *lqr.Problem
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

// Check returns an error unless all plants and labels have the nominal plant's
// sizes. Only a dataset that was put together by hand can fail it.
func (d *Dataset) Check() error {
	if d == nil || !parts.Alike(d.Plant, d.Plant) {
		return errors.New("the dataset has no valid nominal plant; make it with datasets.Generate or datasets.Load")
	}
	m, n := d.Plant.Dims()
	for _, s := range d.Samples {
		if !parts.Alike(s.Problem, d.Plant) || s.Label != nil && (s.Label.RawMatrix().Rows != m || s.Label.RawMatrix().Cols != n) {
			return fmt.Errorf("sample %d does not have the nominal plant's %d states and %d inputs, or not the same terms", s.Index, d.Plant.States(), m)
		}
	}
	return nil
}

// Digest identifies the samples of a dataset that passes [Dataset.Check].
func (d *Dataset) Digest() string {
	h := sha256.New()
	for _, s := range d.Samples {
		hashProblem(h, s.Problem)
		hashMatrix(h, s.Label)
	}
	return finish(h)
}

// FirstDigest identifies the first plant, which datasets of one seed share.
func (d *Dataset) FirstDigest() string {
	h := sha256.New()
	if len(d.Samples) > 0 {
		hashProblem(h, d.Samples[0].Problem)
	}
	return finish(h)
}

// hashProblem passes over an optional part that is not set, so that a new kind
// of part leaves stored digests valid. One that is set goes in with its name,
// since another may have its size.
func hashProblem(h hash.Hash, p *lqr.Problem) {
	for _, part := range parts.All {
		if part.Unset == parts.Absent && part.In(parts.Of(p)) {
			h.Write([]byte(part.Name))
		}
		hashMatrix(h, part.Value(parts.Of(p)))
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

// digestBytes is enough that no accident makes two datasets agree.
const digestBytes = 16

func finish(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)[:digestBytes]) }
