package main

import (
	"os"
	"regexp"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func TestRoomIsInHugePages(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil {
		t.Skip("this kernel has no huge pages")
	}
	// TestMain has not prepared this process's heap.
	makeRoom(smallHeap)
	maps, err := os.ReadFile("/proc/self/smaps")
	testenv.Must(t, err)
	if !regexp.MustCompile(`VmFlags:.* hg`).Match(maps) {
		t.Error("no part of the heap is advised to take huge pages")
	}
}
