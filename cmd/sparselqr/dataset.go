package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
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

// request is a dataset as the flags and the plant's file describe it.
type request struct {
	nominal  *lqr.Problem // the first of a list
	sampling datasets.Sampling
	reading
}

// reading says how the plants were read: a report, and the warnings about any.
type reading struct {
	Plant    *plants.Report  `json:"plant,omitempty"`
	Warnings report.Warnings `json:"warnings,omitempty"`
}

func (r reading) Print(w io.Writer) {
	if r.Plant != nil {
		fmt.Fprintln(w, "plant:", r.Plant)
	}
}

// note gives warnings now, and keeps them for the JSON.
func (r *reading) note(a *app, warnings ...string) {
	a.warn(warnings...)
	r.Warnings = append(r.Warnings, warnings...)
}

func (f *samplingFlags) request(a *app) (*request, error) {
	options := f.options()
	period := options.Sample
	options.Sample = 0 // the noise comes first
	list, reports, err := plants.ReadAllContext(a.ctx, f.Plant, options)
	if err != nil {
		return nil, err
	}
	s := datasets.Sampling{NoiseB: f.NoiseB, NoiseSx: f.NoiseSx, Relative: f.Relative, Unlabelled: f.NoLabels, Period: period, Seed: f.Seed}
	s.Count, s.Noise = valueOr(f.Samples, 1000), valueOr(f.Noise, 0.1)
	if len(list) > 1 {
		s.Plants, s.Count, s.Noise = list, valueOr(f.Samples, len(list)), valueOr(f.Noise, 0)
	}
	if _, err := positive("--samples", f.Samples); err != nil {
		return nil, err
	}
	if s.Method, err = f.method(a); err != nil {
		return nil, err
	}
	warnings, err := f.readFiles(a)
	if err != nil {
		return nil, err
	}
	if s.Goal, err = f.goal(list[0], reports[0].Names, f.name()); err != nil {
		return nil, err
	}
	r := &request{list[0], s, reading{Plant: overall(reports)}}
	r.note(a, append(warnings, plants.CompareReports(reports)...)...)
	if i := slices.IndexFunc(reports, func(r plants.Report) bool { return r.Gamma != nil && *r.Gamma != s.Goal.Gamma }); i >= 0 && f.Gamma == nil && f.Budget == nil {
		r.note(a, fmt.Sprintf("plant %d has its own gamma, %g, but a dataset has one for all, which is %g; set it with --gamma", i+1, *reports[i].Gamma, s.Goal.Gamma))
	}
	return r, nil
}

// overall returns the first plant's report, with the names ignored in any plant.
// A warning says where the others differ in what they use.
func overall(reports []plants.Report) *plants.Report {
	all, seen := reports[0], map[string]bool{}
	all.Ignored = nil
	for _, r := range reports {
		for _, name := range r.Ignored {
			if !seen[name] {
				all.Ignored, seen[name] = append(all.Ignored, name), true
			}
		}
	}
	return &all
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
	Out      string             `json:"out"`
	Samples  int                `json:"samples"`
	Shard    string             `json:"shard"`
	Origin   string             `json:"origin"`
	Failures []datasets.Failure `json:"failures"`
	Seconds  float64            `json:"seconds"`
	reading
}

func (s datasetSummary) Print(w io.Writer) {
	s.reading.Print(w)
	part := ""
	if s.Shard != "0/1" {
		part = ", shard " + s.Shard
	}
	fmt.Fprintf(w, "%s holds %d samples, with %d left out%s (%.3g s)\n", s.Out, s.Samples, len(s.Failures), part, s.Seconds)
}

func (a *app) showDataset(path string, d *datasets.Dataset, read reading, began time.Time) error {
	read.note(a, d.Warnings...)
	for i, f := range d.Failures {
		if i == 5 {
			read.note(a, fmt.Sprintf("%d more samples were left out; --json lists them", len(d.Failures)-i))
			break
		}
		read.note(a, fmt.Sprintf("sample %d could not be solved and was left out: %s", f.Index, f.Reason))
	}
	return a.show(datasetSummary{path, len(d.Samples), d.Shard().String(), d.Origin, append([]datasets.Failure{}, d.Failures...), time.Since(began).Seconds(), read})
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
	if err := checkDatasetPath(out, c.Plant, c.Weights, c.Mask); err != nil {
		return err
	}
	r, err := c.request(a)
	if err != nil {
		return err
	}
	r.note(a, renumbered(c.Shard, shard)...)
	if term, err := solvers.TermFor(r.nominal, r.sampling.Goal); err == nil && !term.Differentiable() {
		r.note(a, fmt.Sprintf("no network has a layer for %s, so train will refuse this dataset; use the l1 or block penalty, or a budget", term))
	}
	bar := a.progress("labelling")
	r.sampling.Shard, r.sampling.Progress = shard, bar.count
	d, err := datasets.GenerateFile(a.ctx, out, r.nominal, r.sampling)
	bar.finish()
	if errors.Is(err, context.Canceled) {
		a.warn("interrupted; run the same command again to go on from the finished samples")
		return errStopped
	}
	if err != nil {
		return err
	}
	return a.showDataset(out, d, r.reading, began)
}

func parseShard(text string) (datasets.Shard, error) {
	if text == "" {
		return datasets.Shard{}, nil
	}
	index, count, hasCount := strings.Cut(text, "/")
	if index == "slurm" {
		if index = os.Getenv("SLURM_ARRAY_TASK_ID"); index == "" {
			return datasets.Shard{}, errors.New("--shard slurm needs a job array, and SLURM_ARRAY_TASK_ID is not set; use sbatch --array, or give --shard I/N")
		}
		if !hasCount {
			return slurmShard(index)
		}
	}
	i, errIndex := strconv.Atoi(index)
	n, errCount := strconv.Atoi(count)
	if errIndex != nil || errCount != nil || i < 0 || i >= n {
		return datasets.Shard{}, usagef("there is no shard %s/%s; give I/N with I from 0 to N−1, as in 0/8", index, count)
	}
	return datasets.Shard{Index: i, Count: n}, nil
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
	d, err := await(a.ctx, func(string) (*datasets.Dataset, error) { return datasets.Merge(c.Files...) }, "")
	if err == nil {
		err = datasets.SaveKeeping(c.Out, d)
	}
	if err != nil {
		return err
	}
	return a.showDataset(c.Out, d, reading{}, began)
}
