package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
)

// submitCommand submits three jobs, each of which runs this same command line
// again with --stage.
type submitCommand struct {
	samplingFlags
	Sbatch []string `arg:"" optional:"" name:"sbatch-option" help:"After --, options for each sbatch call. --array=%N runs at most N tasks at once."`
	Dir    string   `required:"" placeholder:"DIR" help:"A folder that all nodes see, for the shards, logs, dataset.npz and model.json."`
	Shards int      `required:"" placeholder:"N" help:"The tasks of the job array."`
	networkFlags
	Stage string `hidden:"" enum:",label,merge,train" default:""`
}

func (*submitCommand) Help() string {
	return "Submit again to finish after a failure: finished work is kept.\n\n" +
		example("submit grid.mat --samples 5000 --shards 50 --layers 20 --dir run1 -- --partition=batch --cpus-per-task=8 --time=2:00:00")
}

type submission struct {
	LabelJob string `json:"label_job"`
	MergeJob string `json:"merge_job"`
	TrainJob string `json:"train_job"`
	Dataset  string `json:"dataset"`
	Model    string `json:"model"`
	Cluster  string `json:"cluster,omitempty"`
	reading
}

func (s submission) Print(w io.Writer) {
	s.reading.Print(w)
	if s.Cluster != "" {
		fmt.Fprintf(w, "on cluster %s, ", s.Cluster)
	}
	fmt.Fprintf(w, "job %s labels, job %s merges into %s, job %s trains %s\n", s.LabelJob, s.MergeJob, s.Dataset, s.TrainJob, s.Model)
}

func (c *submitCommand) dataset() string { return filepath.Join(c.Dir, "dataset.npz") }
func (c *submitCommand) model() string   { return filepath.Join(c.Dir, "model.json") }

func (c *submitCommand) shardFiles() (files []string) {
	for i := range c.Shards {
		files = append(files, filepath.Join(c.Dir, fmt.Sprintf("shard-%d.npz", i)))
	}
	return files
}

func (c *submitCommand) Run(a *app) error {
	switch c.Stage {
	case "label":
		return (&datasetCommand{c.samplingFlags, filepath.Join(c.Dir, "shard-%a.npz"), fmt.Sprint("slurm/", c.Shards)}).Run(a)
	case "merge":
		return (&mergeCommand{Files: c.shardFiles(), Out: c.dataset()}).Run(a)
	case "train":
		_, err := os.Stat(c.model())
		return (&trainCommand{Datasets: []string{c.dataset()}, Out: c.model(), Resume: err == nil, networkFlags: c.networkFlags}).Run(a)
	}
	options, err := parseSbatchOptions(c.Sbatch, c.Shards)
	if err != nil {
		return err
	}
	read, err := c.validate(a)
	if err != nil {
		return err
	}
	if err := c.prepareFolder(); err != nil {
		return err
	}
	label, err := c.sbatch(a, "label", options.shared, options.array)
	if err != nil {
		return err
	}
	var training job
	merge, err := c.sbatch(a, "merge", options.shared, label.after()...)
	if err == nil {
		training, err = c.sbatch(a, "train", options.shared, merge.after()...)
	}
	if err != nil {
		return fmt.Errorf("%w (already submitted: %s)", err, strings.TrimSpace(label.id+" "+merge.id))
	}
	return a.show(submission{label.id, merge.id, training.id, c.dataset(), c.model(), label.cluster, read})
}

// Slurm's MaxArraySize by default, and the most that it can be set to.
const (
	usualArraySize   = 1001
	largestArraySize = 4_000_001
)

// validate finds now the faults that the jobs would find after their wait.
func (c *submitCommand) validate(a *app) (reading, error) {
	if c.Shards < 1 {
		return reading{}, usagef("--shards is %d; give a positive number", c.Shards)
	}
	for _, name := range inputFiles([]string{c.Plant, c.Weights, c.Mask}) {
		if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			return reading{}, fmt.Errorf("%s is a pipe or a device, which the jobs could not read again; save it to a file that all nodes see", name)
		}
	}
	settings, err := c.settings(false)
	if err != nil {
		return reading{}, err
	}
	r, err := c.request(a)
	if err != nil {
		return reading{}, err
	}
	switch samples := r.sampling.Count; {
	case c.Shards > largestArraySize:
		return reading{}, usagef("--shards is %d, and Slurm's MaxArraySize is at most %d, and usually %d; give fewer", c.Shards, largestArraySize, usualArraySize)
	case c.Shards > max(samples, usualArraySize):
		return reading{}, usagef("--shards is %d, for only %d samples; give fewer", c.Shards, samples)
	case c.Shards > samples:
		r.note(a, fmt.Sprintf("%d of the %d shards will have no sample; give fewer --shards", c.Shards-samples, c.Shards))
	}
	if _, err := os.Stat(c.model()); err == nil {
		if settings.Resume, err = await(a.ctx, checkpoints.Load, c.model()); err != nil {
			return reading{}, err
		}
	}
	plan := fitting.Plan{Plant: r.nominal, Sampling: r.sampling, Shards: c.shardFiles(), Settings: settings}
	if err = plan.Check(a.ctx); err == nil || settings.Resume == nil {
		return r.reading, err
	}
	if plan.Settings.Resume = nil; plan.Check(a.ctx) == nil { // only the old checkpoint is in the way
		err = fmt.Errorf("the training job would resume %s, so use another --dir, or move that file away: %w", c.model(), err)
	}
	return reading{}, err
}

// prepareFolder makes --dir, and checks that the results can be written there.
func (c *submitCommand) prepareFolder() error {
	if err := os.MkdirAll(c.Dir, 0o777); err != nil {
		return err
	}
	inputs := inputFiles([]string{c.Plant, c.Weights, c.Mask})
	for _, path := range append(c.shardFiles(), c.dataset(), c.model()) {
		if _, err := os.Lstat(path); err == nil || path == c.model() { // one new file stands for all
			if err := atomicfile.CheckWritable(path, inputs...); err != nil {
				return err
			}
		}
	}
	return nil
}

// sbatch submits a stage. The user's options override the name and the log, but
// not the stage's own.
func (c *submitCommand) sbatch(a *app, stage string, users []string, own ...string) (job, error) {
	script, err := jobScript(a.args, stage)
	if err != nil {
		return job{}, err
	}
	options, log := []string{"--job-name=sparselqr-" + stage}, stage+"-%j.log"
	if stage == "label" {
		log = "label-%A_%a.log" // the array's number and the task's, as squeue shows them
	}
	if dir, err := filepath.Abs(c.Dir); err == nil && !strings.Contains(dir, `\`) { // Slurm has no escape for a backslash
		options = append(options, "--output="+filepath.Join(strings.ReplaceAll(dir, "%", "%%"), log))
	}
	command := exec.CommandContext(a.ctx, "sbatch", slices.Concat(options, users, own, []string{"--parsable"})...)
	var stderr bytes.Buffer
	command.Stdin, command.Stderr = strings.NewReader(script), &stderr
	answer, err := command.Output()
	submitted, found := parseJob(string(answer))
	switch complaint := strings.TrimSpace(stderr.String()); {
	case errors.Is(err, exec.ErrNotFound):
		return job{}, errors.New("there is no sbatch on the PATH; run submit on the cluster's login node, or use dataset and train")
	case err != nil && strings.Contains(complaint, "Invalid job array specification"):
		return job{}, fmt.Errorf("sbatch did not take an array of %d tasks; give --shards no more than the MaxArraySize in scontrol show config: %s", c.Shards, complaint)
	case err != nil:
		return job{}, fmt.Errorf("sbatch did not take the %s job; check the options after --: %s", stage, cmp.Or(complaint, err.Error()))
	case !found:
		return job{}, fmt.Errorf("sbatch gave no number for the %s job; see with squeue whether it is queued, and check the options after --: %s",
			stage, cmp.Or(strings.TrimSpace(string(answer)+complaint), "it printed nothing"))
	}
	return submitted, nil
}

// jobScript runs this program in this folder, with the arguments before "--".
func jobScript(args []string, stage string) (string, error) {
	program, errProgram := os.Executable()
	dir, errDir := os.Getwd()
	if err := cmp.Or(errProgram, errDir); err != nil {
		return "", err
	}
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	words := []string{"exec", quote(program)}
	for _, arg := range args {
		words = append(words, quote(arg))
	}
	return fmt.Sprintf("#!/bin/sh\ncd %s || exit 1\n%s --stage=%s\n", quote(dir), strings.Join(words, " "), stage), nil
}

// quote makes any text one word for the shell.
func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
