package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// buildPrograms builds the release from git's history, and the working tree.
func buildPrograms() [2]string {
	root := output(".", "git", "rev-parse", "--show-toplevel")
	source, archive := must(os.MkdirTemp(scratch, "source")), filepath.Join(scratch, "release.tar")
	output(root, "git", "archive", "-o", archive, releaseCommit)
	output(source, "tar", "-xf", archive)
	programs := [2]string{filepath.Join(scratch, "released"), filepath.Join(scratch, "today")}
	for i, folder := range []string{source, root} {
		// With -trimpath, the build cache serves the release in whichever folder it lies.
		output(folder, "go", "build", "-trimpath", "-o", programs[i], "./cmd/sparselqr")
	}
	return programs
}

// output runs a program in a folder, and returns what it prints.
func output(folder, program string, args ...string) string {
	command := exec.Command(program, args...)
	command.Dir, command.Stderr = folder, os.Stderr
	out, err := command.Output()
	if err != nil {
		log.Fatalf("%s: %v", command, err)
	}
	return strings.TrimSpace(string(out))
}

// outcome is what a solve reports, and its peak memory.
type outcome struct {
	Seconds, Objective, Residual float64
	Status                       string
	Nonzeros                     int
	megabytes                    float64
}

func (o outcome) String() string {
	return fmt.Sprintf("%9s %5.0f MB  %-14s %.0e %5d", duration(o.Seconds), o.megabytes, o.Status, o.Residual, o.Nonzeros)
}

// patience is how long an interrupted solve has to report where it got.
const patience = time.Minute

func solveWith(program, plant string) outcome {
	running, stop := context.WithTimeout(ctx, *limit)
	defer stop()
	var complaint bytes.Buffer
	command := exec.CommandContext(running, program, append([]string{"solve", "--json", plant}, strings.Fields(*solveFlags)...)...)
	command.Cancel = func() error { return command.Process.Signal(os.Interrupt) }
	command.Stderr, command.WaitDelay = &complaint, patience
	forgetPeakMemory()
	out, err := command.Output() // a solve that stops short fails, and still has a result
	if command.ProcessState == nil {
		log.Fatalf("%s: %v", command, err)
	}
	var o outcome
	if json.Unmarshal(out, &o) != nil || o.Status == "" {
		log.Printf("%s on %s: %v: %s", filepath.Base(program), plant, err, &complaint)
		o = outcome{Seconds: math.NaN(), Objective: math.NaN(), Residual: math.NaN(), Status: "no result"}
	}
	o.megabytes = peakMegabytes(command.ProcessState)
	return o
}
