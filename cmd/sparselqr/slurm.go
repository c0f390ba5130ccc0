package main

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/datasets"
)

// keepToSlurmCores limits the program to its task's cores. Any command may run as
// a job, on a node whose other cores are other people's.
func keepToSlurmCores() {
	if cores := slurmCores(runtime.GOMAXPROCS(0)); cores < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(cores)
	}
}

// slurmCores returns how many of the visible cores are the task's. A
// GOMAXPROCS that the user has set stands.
func slurmCores(visible int) int {
	given, err := strconv.Atoi(os.Getenv("SLURM_CPUS_PER_TASK"))
	if err != nil || given < 1 || os.Getenv("GOMAXPROCS") != "" {
		return visible
	}
	return min(given, visible)
}

// slurmShard numbers the tasks of an evenly spaced array from 0.
func slurmShard(task string) (datasets.Shard, error) {
	variable := func(name string, byDefault int) int {
		if value, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_" + name)); err == nil {
			return value
		}
		return byDefault
	}
	id, count, first, step := variable("ID", -1), variable("COUNT", 0), variable("MIN", 0), max(variable("STEP", 1), 1)
	last := first + (count-1)*step
	if id < first || id > last || variable("MAX", last) != last || count == 1 && first > 1 {
		return datasets.Shard{}, fmt.Errorf("task %s is not part of a whole, evenly spaced job array; to run some tasks again, use --shard slurm/N", task)
	}
	return datasets.Shard{Index: (id - first) / step, Count: count}, nil
}

// renumbered warns of a task whose shard has another number than itself, since
// --shard slurm/N would give that task another shard.
func renumbered(flag string, shard datasets.Shard) []string {
	task := os.Getenv("SLURM_ARRAY_TASK_ID")
	if flag != "slurm" || task == strconv.Itoa(shard.Index) {
		return nil
	}
	return []string{fmt.Sprintf("shards count from 0, so task %s makes shard %v; to run it again, use --array=%d with --shard slurm/%d", task, shard, shard.Index, shard.Count)}
}

// shardAdvice returns what the command adds to an error about shards, or "".
func shardAdvice(err error) string {
	if other, ok := errors.AsType[*datasets.OtherShardError](err); ok {
		return fmt.Sprintf(" (to run some again, use --shard slurm/%d in a job array of their numbers from 0)", other.Stored.Count)
	}
	if errors.As(err, new(*datasets.MissingShardsError)) {
		return " (use dataset --shard I/N, or --shard slurm/N in a job array of those I)"
	}
	return ""
}

// job is a submitted job. Its cluster is "" where sbatch names none.
type job struct{ id, cluster string }

// jobLine is what sbatch --parsable prints. A site's wrapper may add other lines.
var jobLine = regexp.MustCompile(`(?m)^\s*(\d+)(?:;(\S+))?\s*$`)

func parseJob(answer string) (job, bool) {
	lines := jobLine.FindAllStringSubmatch(answer, -1)
	if lines == nil {
		return job{}, false
	}
	last := lines[len(lines)-1]
	return job{last[1], last[2]}, true
}

// after returns the options for a job that needs j. Job numbers mean nothing on
// another cluster, so it goes to the same one.
func (j job) after() []string {
	options := []string{"--dependency=afterok:" + j.id, "--kill-on-invalid-dep=yes"}
	if j.cluster != "" {
		options = append(options, "--clusters="+j.cluster)
	}
	return options
}

// sbatchOptions are the user's options, sorted by what they apply to.
type sbatchOptions struct {
	shared []string // for every job
	array  string   // the labelling job's --array
}

// sbatch takes any clear abbreviation of a long option, and short ones in a row.
var (
	quietOption = regexp.MustCompile(`^--qui(et?)?$`)
	quietLetter = regexp.MustCompile(`^(-[HOsvW]*)Q+`)
	arrayOption = regexp.MustCompile(`^(?:--ar(?:r|ra|ray)?(?:=|$)|-a)`)
	throttle    = regexp.MustCompile(`^%[1-9]\d*$`)
)

// parseSbatchOptions drops --quiet, which would hide the job's number and has
// nothing else to silence, and takes a throttle from --array.
func parseSbatchOptions(given []string, shards int) (sbatchOptions, error) {
	tasks := fmt.Sprintf("0-%d", shards-1)
	options := sbatchOptions{array: "--array=" + tasks}
	for i := 0; i < len(given); i++ {
		switch option := quietLetter.ReplaceAllString(given[i], "$1"); {
		case quietOption.MatchString(option), option == "-" && given[i] != "-":
		case strings.HasPrefix(option, "--wr"):
			return options, usagef("submit writes the jobs' scripts itself; leave out %s", option)
		case arrayOption.MatchString(option):
			value := arrayOption.ReplaceAllString(option, "")
			if value == "" && i+1 < len(given) {
				i++
				value = given[i]
			}
			limit := strings.TrimPrefix(value, tasks)
			if value != tasks && !throttle.MatchString(limit) {
				return options, usagef("submit sets --array itself; use --shards, and --array=%%N to run at most N tasks at once")
			}
			options.array = "--array=" + tasks + limit
		default:
			options.shared = append(options.shared, option)
		}
	}
	return options, nil
}
