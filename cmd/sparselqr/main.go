// Command sparselqr designs sparse LQR gains, and trains and runs unrolled
// networks for them. Run it with --help, or see docs/cli.md.
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"reflect"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

type commandLine struct {
	JSON    bool        `name:"json" help:"Print only JSON on standard output."`
	Version versionFlag `help:"Print the version."`

	Demo    demoCommand        `cmd:"" help:"Do the whole job on the multiagent plant: label, train, test, infer and warm-start."`
	Plants  plantsCommand      `cmd:"" help:"List the built-in plants, or write one to a file."`
	Solve   singleSolveCommand `cmd:"" help:"Design one gain."`
	Path    pathCommand        `cmd:"" help:"Trace the trade-off between cost and sparsity."`
	Check   checkCommand       `cmd:"" help:"Report the stability, cost and sparsity of any gain."`
	Dataset datasetCommand     `cmd:"" help:"Solve perturbed copies of a plant, for training and testing."`
	Merge   mergeCommand       `cmd:"" help:"Join the shards of a dataset."`
	Train   trainCommand       `cmd:"" help:"Train a network on a dataset."`
	Eval    evalCommand        `cmd:"" help:"Score a network beside methods that need no training."`
	Infer   inferCommand       `cmd:"" help:"Get a network's gain for a plant, or for a stream of plants."`
	Submit  submitCommand      `cmd:"" help:"Label, merge and train as dependent Slurm jobs."`
}

// Exit statuses.
const (
	exitDone = iota
	exitFailed
	exitUsage
	exitStopped
)

// errStopped ends a command whose output and warnings already say why.
var errStopped = errors.New("stopped early")

// usageError is a fault in the flags.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// outputError is a write to standard output that failed.
type outputError struct{ cause error }

func (e outputError) Error() string {
	return fmt.Sprintf("cannot write to standard output (%v); send it elsewhere", e.cause)
}

// app is what a command runs in.
type app struct {
	ctx            context.Context
	args           []string
	json           bool
	stdin          io.Reader
	stdout, stderr io.Writer
	inputWarnings  []string      // so far
	progressEvery  time.Duration // between lines of progress; zero means lineInterval
	// beforeWork, unless nil, sets up the process once the flags are parsed. That takes threads
	// and memory, without which --help and --version run under tighter limits.
	beforeWork func()
}

func main() {
	keepToSlurmCores()
	signal.Ignore(syscall.SIGPIPE) // so that writing to a closed pipe returns an error
	a := &app{args: os.Args[1:], stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	a.beforeWork = func() {
		a.ctx = watchSignals()
		prepareHeap()
	}
	os.Exit(run(a))
}

func run(a *app) int {
	err := a.execute()
	output, failedOutput := errors.AsType[outputError](err)
	switch {
	case err == nil, errors.Is(err, errAnswered):
		return exitDone
	case failedOutput && errors.Is(output.cause, syscall.EPIPE):
		return exitFailed // a reader such as head has had enough, which needs no message
	case errors.Is(err, errStopped):
		return exitStopped
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(a.stderr, "sparselqr: interrupted before there was a result")
		return exitStopped
	}
	fmt.Fprintln(a.stderr, "sparselqr:", report.WithFlags(err.Error())+shardAdvice(err))
	if errors.As(err, new(usageError)) {
		return exitUsage
	}
	return exitFailed
}

func (a *app) execute() error {
	var line commandLine
	options := []kong.Option{
		kong.Name("sparselqr"),
		kong.Description("Sparse LQR design, by classical solvers and by unrolled networks.\n\nExample:\n\n\tsparselqr solve multiagent --gamma 2"),
		kong.Writers(a.stdout, a.stderr), kong.Bind(a), methodVars(), kong.Help(printHelp), kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.WithHyphenPrefixedParameters(true), kong.KindMapper(reflect.String, kong.MapperFunc(decodeText)),
	}
	for kind := reflect.Int; kind <= reflect.Uint64; kind++ {
		options = append(options, kong.KindMapper(kind, kong.MapperFunc(decodeInteger)))
	}
	command, err := kong.Must(&line, append(options, leaveOutOtherCommands(a.args)...)...).Parse(spellHelp(a.args))
	switch {
	case errors.Is(err, errAnswered), errors.As(err, new(outputError)):
		return err
	case err != nil:
		return usagef("%w; see sparselqr --help", err)
	}
	if err := refuseRepeats(command); err != nil {
		return err
	}
	if a.json = line.JSON; a.beforeWork != nil {
		a.beforeWork()
	}
	return command.Run()
}

// version is set by the release script.
var version string

func describeVersion() string {
	name := version
	if info, ok := debug.ReadBuildInfo(); ok && name == "" {
		name = info.Main.Version
	}
	return fmt.Sprintf("sparselqr %s (%s/%s, %s kernel)", name, runtime.GOOS, runtime.GOARCH, kernel.Name())
}

func (a *app) warn(warnings ...string) {
	for _, w := range warnings {
		fmt.Fprintln(a.stderr, "warning:", report.WithFlags(w))
	}
}

// warnOfInput warns at once, since the work may be long or
// fail for that very reason, and keeps the warnings for the result.
func (a *app) warnOfInput(warnings ...string) {
	a.warn(warnings...)
	a.inputWarnings = append(a.inputWarnings, warnings...)
}

// collector returns an app that only collects its warnings.
func (a *app) collector() *app { return &app{ctx: a.ctx, stderr: io.Discard} }

// printable is a command's result, which is either printed or marshalled.
type printable interface{ Print(w io.Writer) }

func (a *app) show(result printable) error {
	var text bytes.Buffer
	if !a.json {
		result.Print(&text)
	} else if err := report.WriteJSON(&text, result); err != nil {
		return err
	}
	return a.output(text.Bytes())
}

func (a *app) output(text []byte) error {
	if _, err := a.stdout.Write(text); err != nil {
		return outputError{err}
	}
	return nil
}

func example(lines ...string) string {
	text := "Example:\n"
	for _, line := range lines {
		text += "\n\tsparselqr " + line
	}
	return text
}
