package datasets

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/format/npz"
	"github.com/sparselqr/sparselqr/internal/goals"
	"github.com/sparselqr/sparselqr/internal/memory"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

const (
	formatName    = "sparselqr-dataset"
	nominalPrefix = "nominal_"
	// alwaysStacked is stored for each sample even if it does not vary.
	alwaysStacked = "A"
)

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// metadata is the JSON text in a dataset's "meta" array.
type metadata struct {
	header
	Origin      string        `json:"origin"`
	Family      string        `json:"family"`
	Digest      string        `json:"digest"`
	Count       int           `json:"count"`
	Shard       Shard         `json:"shard"`
	Goal        sparsity.Goal `json:"goal"`
	InputBlocks []int         `json:"input_blocks,omitempty"`
	StateBlocks []int         `json:"state_blocks,omitempty"`
	Failures    []Failure     `json:"failures,omitempty"`
}

// Save writes a .npz file, whole or not at all. It has the arrays meta,
// index, nominal_A and so on, the labels K, and a stack of A and of each other
// matrix that varies. The same dataset always gives the same bytes. It replaces
// whatever is at path; [GenerateFile] and [MergeFile] keep finished work.
func Save(path string, d *Dataset) error {
	if err := d.Check(); err != nil {
		return err
	}
	meta, err := json.Marshal(metadata{header{formatName, goals.Version(d.Goal.Ball, d.Goal.Blocks, d.Plant)}, d.Origin, d.family, d.Digest(), d.count, d.Shard(),
		d.Goal, d.Plant.InputBlocks, d.Plant.StateBlocks, d.Failures})
	if err != nil {
		return fmt.Errorf("cannot save the dataset: %w", err)
	}
	return atomicfile.Write(path, func(file io.Writer) error {
		w := npz.NewWriter(file) // its first error sticks until Close
		_ = w.Text("meta", string(meta))
		indices, labels := make([]int, len(d.Samples)), make([]*mat.Dense, len(d.Samples))
		for i, s := range d.Samples {
			indices[i], labels[i] = s.Index, s.Label
		}
		_ = w.Ints("index", indices)
		for _, part := range parts.All {
			height, width := part.Shape(parts.Of(d.Plant))
			if nominal := part.Get(parts.Of(d.Plant)); nominal != nil {
				_ = w.Floats(nominalPrefix+part.Name, []int{height, width}, rows(nominal)...)
			}
			if stack, varies := d.stack(part); varies || part.Name == alwaysStacked {
				_ = w.Floats(part.Name, []int{len(stack), height, width}, rows(stack...)...)
			}
		}
		if m, n := d.Plant.Dims(); d.Labelled() {
			_ = w.Floats("K", []int{len(labels), m, n}, rows(labels...)...)
		}
		return w.Close()
	})
}

// stack returns a part of each sample, and whether any is not the nominal one.
func (d *Dataset) stack(part parts.Part) (stack []*mat.Dense, varies bool) {
	bare := *d.Plant
	if part.Unset == parts.Identity {
		part.Set(parts.Of(&bare), nil)
	}
	nominal, unset := part.Value(parts.Of(d.Plant)), part.Value(parts.Of(&bare)) // samples share one identity
	for _, s := range d.Samples {
		own := cmp.Or(part.Get(parts.Of(s.Problem)), unset)
		stack, varies = append(stack, own), varies || own != nominal && !mat.Equal(own, nominal)
	}
	return stack, varies
}

func rows(stack ...*mat.Dense) [][]float64 {
	var all [][]float64
	for _, d := range stack {
		for i := range d.RawMatrix().Rows {
			all = append(all, d.RawRowView(i))
		}
	}
	return all
}

// Load reads what [Save] wrote.
func Load(path string) (*Dataset, error) {
	if err := loadingNeed(path).Check(memory.Usable()); err != nil {
		return nil, fmt.Errorf("dataset %s: %w", path, err)
	}
	archive, err := npz.Open(path)
	if err != nil {
		return nil, fmt.Errorf("dataset %s: %w", path, err)
	}
	defer func() { _ = archive.Close() }()
	meta, err := readMetadata(archive)
	if err != nil {
		return nil, fmt.Errorf("dataset %s: %w", path, err)
	}
	d := &Dataset{
		Plant: &lqr.Problem{InputBlocks: meta.InputBlocks, StateBlocks: meta.StateBlocks},
		Goal:  meta.Goal, Failures: meta.Failures, Origin: meta.Origin,
		family: meta.Family, count: meta.Count, shard: meta.Shard,
	}
	if err = d.readArrays(archive); err == nil && (d.Digest() != meta.Digest || !meta.Shard.valid()) {
		err = errors.New("its arrays are not those that were saved")
	}
	if err != nil {
		return nil, fmt.Errorf("dataset %s is damaged (%w); copy it again, or make it again", path, err)
	}
	return d, nil
}

func readMetadata(archive *npz.Archive) (*metadata, error) {
	var meta metadata
	text, err := archive.Text("meta")
	switch {
	case err != nil || json.Unmarshal([]byte(text), &meta.header) != nil || meta.Format != formatName:
		return nil, errors.New("it is not a dataset, or is damaged; give a file that the dataset command wrote")
	case meta.Version > parts.NewestVersion():
		return nil, fmt.Errorf("it has format version %d, newer than this release's %d; upgrade sparselqr", meta.Version, parts.NewestVersion())
	}
	return &meta, json.Unmarshal([]byte(text), &meta)
}

func (d *Dataset) readArrays(archive *npz.Archive) error {
	for _, part := range parts.All {
		name := part.Name
		if !archive.Has(nominalPrefix + name) {
			continue
		}
		array, err := archive.Array(nominalPrefix + name)
		if err != nil {
			return err
		}
		if len(array.Shape) != 2 || len(array.Data) == 0 || part.Scalar != nil && len(array.Data) > 1 {
			return fmt.Errorf("%s is not a matrix", nominalPrefix+name)
		}
		part.Set(parts.Of(d.Plant), mat.NewDense(array.Shape[0], array.Shape[1], array.Data))
	}
	if err := d.Check(); err != nil {
		return err
	}
	indices, err := archive.Array("index")
	if err != nil {
		return err
	}
	if !archive.Has(alwaysStacked) || len(indices.Data) > maxSamples {
		return errors.New("it has no stack of A, or too many samples")
	}
	for _, index := range indices.Data {
		p := *d.Plant
		d.Samples = append(d.Samples, Sample{Index: int(index), Problem: &p})
	}
	for _, part := range parts.All {
		height, width := part.Shape(parts.Of(d.Plant))
		err = cmp.Or(err, d.readStack(archive, part.Name, [2]int{height, width}, func(s *Sample, m *mat.Dense) { part.Set(parts.Of(s.Problem), m) }))
	}
	m, n := d.Plant.Dims()
	return cmp.Or(err, d.readStack(archive, "K", [2]int{m, n}, func(s *Sample, m *mat.Dense) { s.Label = m }))
}

// readStack gives each sample its matrix of an array, if there is one.
func (d *Dataset) readStack(archive *npz.Archive, name string, shape [2]int, set func(*Sample, *mat.Dense)) error {
	if !archive.Has(name) {
		return nil
	}
	array, err := archive.Array(name)
	if err != nil {
		return err
	}
	if !slices.Equal(array.Shape, []int{len(d.Samples), shape[0], shape[1]}) || !kernel.Finite(array.Data) {
		return fmt.Errorf("%s has the wrong shape, or entries that are not finite", name)
	}
	size := shape[0] * shape[1]
	for i := range d.Samples {
		set(&d.Samples[i], mat.NewDense(shape[0], shape[1], array.Data[i*size:][:size:size]))
	}
	return nil
}
