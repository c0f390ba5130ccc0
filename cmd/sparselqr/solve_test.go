package main

import (
	"io"
	"strings"
	"testing"
)

func TestAVeryLargeSolveLeavesOutItsMarginsAndSaysSo(t *testing.T) {
	defer func(usual int) { mostMarginStates = usual }(mostMarginStates)
	mostMarginStates = 14
	for flags, omitted := range map[string]bool{"": true, "--json": true, "--margins": false} {
		var stdout strings.Builder
		status := run(&app{ctx: t.Context(), args: strings.Fields("solve multiagent " + flags), stdout: &stdout, stderr: io.Discard})
		if status != exitDone || strings.Contains(stdout.String(), "margins are left out") != omitted {
			t.Errorf("with %q, status %d:\n%s", flags, status, &stdout)
		}
	}
}
