package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/sparselqr/sparselqr/internal/atomicfile"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/train"
)

// samplingFlags describe a dataset.
type samplingFlags struct {
	plantFlags
	Samples  *int     `group:"Samples" placeholder:"1000" help:"How many. For a list of plants, one each by default."`
	Noise    *float64 `group:"Samples" placeholder:"0.1" help:"The standard deviation of noise on A's nonzeros. For a list of plants, 0 by default."`
	NoiseB   float64  `group:"Samples" help:"The same for B."`
	NoiseSx  float64  `group:"Samples" help:"The standard deviation of the logarithm of a factor on each state's spread in Sx."`
	Relative bool     `group:"Samples" help:"Take the noise on A and B as a fraction of each entry."`
	NoLabels bool     `group:"Samples" help:"Skip the solves; train then minimises the objective."`
	Seed     uint64   `group:"Samples" default:"1" help:"Use another for the test set."`
	goalFlags
	methodFlags
}

// sampling returns the nominal plant, which is the first of a list.
func (f *samplingFlags) sampling(a *app) (*lqr.Problem, train.Sampling, error) {
	s := train.Sampling{NoiseB: f.NoiseB, NoiseSx: f.NoiseSx, Relative: f.Relative, Unlabelled: f.NoLabels, Seed: f.Seed}
	list, _, err := plants.ReadAll(f.Plant, f.options())
	if err != nil {
		return nil, s, err
	}
	s.Count, s.Noise = valueOr(f.Samples, 1000), valueOr(f.Noise, 0.1)
	if len(list) > 1 {
		s.Plants, s.Count, s.Noise = list, valueOr(f.Samples, len(list)), valueOr(f.Noise, 0)
	}
	if _, err := positive("--samples", f.Samples); err != nil {
		return nil, s, err
	}
	if s.Method, err = f.method(a); err != nil {
		return nil, s, err
	}
	s.Goal, err = f.goal(list[0], f.name())
	return list[0], s, err
}

type datasetCommand struct {
	samplingFlags
	Out   string `required:"" placeholder:"FILE" help:"The .npz file to write. With --shard, %a in its name stands for I."`
	Shard string `placeholder:"I/N" help:"Make only part I, from 0, of N. 'slurm' takes both from the job array, and 'slurm/N' only I."`
}

func (*datasetCommand) Help() string {
	return "PLANT may also be a JSON Lines file of your own plants; the first is the nominal one. A rerun keeps finished work.\n\n" +
		example("dataset multiagent --samples 1000 --noise 0.1 --out train.npz")
}

type datasetSummary struct {
	Out      string          `json:"out"`
	Samples  int             `json:"samples"`
	Shard    string          `json:"shard"`
	Origin   string          `json:"origin"`
	Failures []train.Failure `json:"failures"`
	Seconds  float64         `json:"seconds"`
}

func (s datasetSummary) print(w io.Writer) {
	part := ""
	if s.Shard != "0/1" {
		part = ", shard " + s.Shard
	}
	fmt.Fprintf(w, "%s holds %d samples, with %d left out%s (%.3g s)\n", s.Out, s.Samples, len(s.Failures), part, s.Seconds)
}

func (a *app) showDataset(path string, d *train.Dataset, began time.Time) error {
	for i, f := range d.Failures {
		if i == 5 {
			a.warn(fmt.Sprintf("%d more samples were left out; --json lists them", len(d.Failures)-i))
			break
		}
		a.warn(fmt.Sprintf("sample %d could not be solved and was left out: %s", f.Index, f.Reason))
	}
	return a.show(datasetSummary{path, len(d.Samples), d.Shard().String(), d.Origin, append([]train.Failure{}, d.Failures...), time.Since(began).Seconds()})
}

func checkDatasetPath(path string, inputs ...string) error {
	if !hasExtension(path, ".npz") {
		return fmt.Errorf("a dataset is a NumPy archive; give --out a name that ends in .npz, not %s", path)
	}
	return atomicfile.CheckWritable(path, inputFiles(inputs)...)
}

func (c *datasetCommand) Run(a *app) error {
	began, out := time.Now(), c.Out
	shard, err := parseShard(c.Shard)
	if err != nil {
		return err
	}
	if dir, name := filepath.Split(out); c.Shard != "" {
		out = dir + strings.ReplaceAll(name, "%a", strconv.Itoa(shard.Index))
	}
	if err := checkDatasetPath(out, c.Plant, c.Weights); err != nil {
		return err
	}
	nominal, sampling, err := c.sampling(a)
	if err != nil {
		return err
	}
	if term, err := solvers.TermFor(nominal, sampling.Goal); err == nil && !term.Differentiable() {
		a.warn(fmt.Sprintf("no network has a layer for %s, so train will refuse this dataset; use the l1 or block penalty, or a budget", term))
	}
	bar := a.progress("labelling")
	sampling.Shard, sampling.Progress = shard, bar.count
	d, err := train.GenerateFile(a.ctx, out, nominal, sampling)
	bar.finish()
	if errors.Is(err, context.Canceled) {
		a.warn("interrupted; run the same command again to go on from the finished samples")
		return errStopped
	}
	if err != nil {
		return err
	}
	return a.showDataset(out, d, began)
}

func parseShard(text string) (train.Shard, error) {
	if text == "" {
		return train.Shard{}, nil
	}
	index, count, hasCount := strings.Cut(text, "/")
	if index == "slurm" {
		if index = os.Getenv("SLURM_ARRAY_TASK_ID"); index == "" {
			return train.Shard{}, errors.New("--shard slurm needs a job array, and SLURM_ARRAY_TASK_ID is not set; use sbatch --array, or give --shard I/N")
		}
		if !hasCount {
			return slurmShard(index)
		}
	}
	i, errIndex := strconv.Atoi(index)
	n, errCount := strconv.Atoi(count)
	if errIndex != nil || errCount != nil || i < 0 || i >= n {
		return train.Shard{}, usagef("there is no shard %s/%s; give I/N with I from 0 to N−1, as in 0/8", index, count)
	}
	return train.Shard{Index: i, Count: n}, nil
}

// slurmShard numbers the tasks of an evenly spaced array from 0.
func slurmShard(task string) (train.Shard, error) {
	variable := func(name string, byDefault int) int {
		if value, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_" + name)); err == nil {
			return value
		}
		return byDefault
	}
	id, count, first, step := variable("ID", -1), variable("COUNT", 0), variable("MIN", 0), max(variable("STEP", 1), 1)
	last := first + (count-1)*step
	if id < first || id > last || variable("MAX", last) != last || count == 1 && first > 1 {
		return train.Shard{}, fmt.Errorf("task %s is not part of a whole, evenly spaced job array; to run some tasks again, use --shard slurm/N", task)
	}
	return train.Shard{Index: (id - first) / step, Count: count}, nil
}

type mergeCommand struct {
	Files []string `arg:"" name:"file" help:"All shards of one dataset."`
	Out   string   `required:"" placeholder:"FILE" help:"The .npz file to write."`
}

func (*mergeCommand) Help() string { return example("merge shard-*.npz --out train.npz") }

func (c *mergeCommand) Run(a *app) error {
	began := time.Now()
	if err := checkDatasetPath(c.Out, c.Files...); err != nil {
		return err
	}
	d, err := train.Merge(c.Files...)
	if err != nil {
		return err
	}
	if err := train.SaveDataset(c.Out, d); err != nil {
		return err
	}
	return a.showDataset(c.Out, d, began)
}
