package main

import (
	"regexp"
	"slices"
	"testing"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
)

func TestRemediesNameFlagsThatExist(t *testing.T) {
	var help string
	for _, command := range []string{"solve", "infer", "dataset", "train"} {
		help += succeed(t, command, "--help")
	}
	for pair := range slices.Chunk(report.Flags, 2) {
		if flag := pair[1]; !regexp.MustCompile(`(?m)^ {2,6}` + flag + `[= ]`).MatchString(help) {
			t.Errorf("no command has the flag %s", flag)
		}
	}
}
