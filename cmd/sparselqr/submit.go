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
	"github.com/sparselqr/sparselqr/train"
)

// submitCommand submits three jobs, each of which runs this same command line
// again with --stage.
type submitCommand struct {
	samplingFlags
	Sbatch []string `arg:"" optional:"" name:"sbatch-option" help:"After --, options for each sbatch call."`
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
}

func (s submission) print(w io.Writer) {
	fmt.Fprintf(w, "job %s labels, job %s merges into %s, job %s trains %s\n", s.LabelJob, s.MergeJob, s.Dataset, s.TrainJob, s.Model)
}

func (c *submitCommand) dataset() string { return filepath.Join(c.Dir, "dataset.npz") }
func (c *submitCommand) model() string   { return filepath.Join(c.Dir, "model.json") }

func (c *submitCommand) Run(a *app) error {
	switch c.Stage {
	case "label":
		return (&datasetCommand{c.samplingFlags, filepath.Join(c.Dir, "shard-%a.npz"), fmt.Sprint("slurm/", c.Shards)}).Run(a)
	case "merge":
		merge := mergeCommand{Out: c.dataset()}
		for i := range c.Shards {
			merge.Files = append(merge.Files, filepath.Join(c.Dir, fmt.Sprintf("shard-%d.npz", i)))
		}
		return merge.Run(a)
	case "train":
		_, err := os.Stat(c.model())
		return (&trainCommand{Dataset: c.dataset(), Out: c.model(), Resume: err == nil, networkFlags: c.networkFlags}).Run(a)
	}
	if err := c.validate(a); err != nil {
		return err
	}
	if err := os.MkdirAll(c.Dir, 0o777); err != nil {
		return err
	}
	jobs := submission{Dataset: c.dataset(), Model: c.model()}
	var err error
	if jobs.LabelJob, err = c.sbatch(a, "label", fmt.Sprintf("--array=0-%d", c.Shards-1)); err != nil {
		return err
	}
	if jobs.MergeJob, err = c.sbatch(a, "merge", after(jobs.LabelJob)...); err == nil {
		jobs.TrainJob, err = c.sbatch(a, "train", after(jobs.MergeJob)...)
	}
	if err != nil {
		return fmt.Errorf("%w (already submitted: %s)", err, strings.TrimSpace(jobs.LabelJob+" "+jobs.MergeJob))
	}
	return a.show(jobs)
}

// validate finds now the faults that the jobs would find after their wait.
func (c *submitCommand) validate(a *app) error {
	if c.Shards < 1 {
		return usagef("--shards is %d; give a positive number", c.Shards)
	}
	for _, option := range c.Sbatch {
		if strings.HasPrefix(option, "--array") || strings.HasPrefix(option, "-a") || strings.HasPrefix(option, "--wrap") {
			return usagef("submit sets %s itself; use --shards", option)
		}
	}
	settings, err := c.settings()
	if err != nil {
		return err
	}
	nominal, sampling, err := c.sampling(a)
	if err != nil {
		return err
	}
	sampling.Count, sampling.Unlabelled, sampling.Shard = 1, true, train.Shard{Index: 1, Count: 2} // no sample at all
	if _, err := train.Generate(a.ctx, nominal, sampling); err != nil {
		return err
	}
	if sampling.Goal.Ball != "" {
		settings.Architecture = cmp.Or(settings.Architecture, checkpoints.ISPA)
	}
	_, err = checkpoints.Untrained(nominal, cmp.Or(settings.Architecture, checkpoints.FISTA), sampling.Goal, cmp.Or(settings.Layers, 1))
	return err
}

func after(job string) []string {
	return []string{"--dependency=afterok:" + job, "--kill-on-invalid-dep=yes"}
}

// sbatch submits a stage and returns its job's number. The user's options
// override the name and the log, but not the array or the dependency.
func (c *submitCommand) sbatch(a *app, stage string, own ...string) (string, error) {
	script, err := jobScript(a.args, stage)
	if err != nil {
		return "", err
	}
	options := []string{"--job-name=sparselqr-" + stage}
	if dir, err := filepath.Abs(c.Dir); err == nil && !strings.Contains(dir, `\`) { // Slurm has no escape for a backslash
		options = append(options, "--output="+filepath.Join(strings.ReplaceAll(dir, "%", "%%"), stage+"-%j.log"))
	}
	command := exec.CommandContext(a.ctx, "sbatch", slices.Concat(options, c.Sbatch, own, []string{"--parsable"})...)
	var complaint bytes.Buffer
	command.Stdin, command.Stderr = strings.NewReader(script), &complaint
	answer, err := command.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", errors.New("there is no sbatch on the PATH; run submit on the cluster's login node, or use dataset and train")
	}
	job, _, _ := strings.Cut(strings.TrimSpace(string(answer)), ";")
	if err != nil || job == "" {
		return "", fmt.Errorf("sbatch did not take the %s job; check the options after --: %s", stage, cmp.Or(strings.TrimSpace(complaint.String()), fmt.Sprint(err)))
	}
	return job, nil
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
