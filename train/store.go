package train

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
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

const (
	formatName    = "sparselqr-dataset"
	formatVersion = 1
	nominalPrefix = "nominal_"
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

// SaveDataset writes a .npz file, whole or not at all. It has the arrays meta,
// index, nominal_A and so on, the labels K, and a stack of A and of each other
// matrix that varies. The same dataset always gives the same bytes. It replaces
// whatever is at path; [GenerateFile] and [MergeFile] keep finished work.
func SaveDataset(path string, d *Dataset) error {
	if err := d.check(); err != nil {
		return err
	}
	meta, err := json.Marshal(metadata{header{formatName, formatVersion}, d.Origin, d.family, d.digest(), d.count, d.Shard(),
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
		for i, name := range matrixNames {
			shape := shapes(d.Plant)[i]
			if nominal := *matrices(d.Plant)[i]; nominal != nil {
				_ = w.Floats(nominalPrefix+name, shape[:], rows(nominal)...)
			}
			if stack, varies := d.stack(i); varies || name == "A" {
				_ = w.Floats(name, []int{len(stack), shape[0], shape[1]}, rows(stack...)...)
			}
		}
		if m, n := d.Plant.Dims(); d.Labelled() {
			_ = w.Floats("K", []int{len(labels), m, n}, rows(labels...)...)
		}
		return w.Close()
	})
}

// stack returns matrix i of each sample, and whether any is not the nominal one.
func (d *Dataset) stack(i int) (stack []*mat.Dense, varies bool) {
	identity := orIdentity(nil, shapes(d.Plant)[i][0])
	nominal := cmp.Or(*matrices(d.Plant)[i], identity)
	for _, s := range d.Samples {
		own := cmp.Or(*matrices(s.Problem)[i], identity)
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

// LoadDataset reads what [SaveDataset] wrote.
func LoadDataset(path string) (*Dataset, error) {
	if err := loadingNeed(path).check(usableMemory()); err != nil {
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
	if err = d.readArrays(archive); err == nil && (d.digest() != meta.Digest || !meta.Shard.valid()) {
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
	case meta.Version > formatVersion:
		return nil, fmt.Errorf("it has format version %d, newer than this release's %d; upgrade sparselqr", meta.Version, formatVersion)
	}
	return &meta, json.Unmarshal([]byte(text), &meta)
}

func (d *Dataset) readArrays(archive *npz.Archive) error {
	for i, name := range matrixNames {
		if !archive.Has(nominalPrefix + name) {
			continue
		}
		array, err := archive.Array(nominalPrefix + name)
		if err != nil {
			return err
		}
		if len(array.Shape) != 2 || len(array.Data) == 0 {
			return fmt.Errorf("%s is not a matrix", nominalPrefix+name)
		}
		*matrices(d.Plant)[i] = mat.NewDense(array.Shape[0], array.Shape[1], array.Data)
	}
	if err := d.check(); err != nil {
		return err
	}
	indices, err := archive.Array("index")
	if err != nil {
		return err
	}
	if !archive.Has("A") || len(indices.Data) > maxSamples {
		return errors.New("it has no stack of A, or too many samples")
	}
	for _, index := range indices.Data {
		p := *d.Plant
		d.Samples = append(d.Samples, Sample{Index: int(index), Problem: &p})
	}
	for i, name := range matrixNames {
		err = cmp.Or(err, d.readStack(archive, name, shapes(d.Plant)[i], func(s *Sample) **mat.Dense { return matrices(s.Problem)[i] }))
	}
	m, n := d.Plant.Dims()
	return cmp.Or(err, d.readStack(archive, "K", [2]int{m, n}, func(s *Sample) **mat.Dense { return &s.Label }))
}

// readStack deals an array's matrices, if there is one, out to the samples.
func (d *Dataset) readStack(archive *npz.Archive, name string, shape [2]int, field func(*Sample) **mat.Dense) error {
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
		*field(&d.Samples[i]) = mat.NewDense(shape[0], shape[1], array.Data[i*size:][:size:size])
	}
	return nil
}
