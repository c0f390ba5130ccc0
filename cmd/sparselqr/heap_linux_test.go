package main

import (
	"fmt"
	"os"
	"regexp"
	"syscall"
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

func TestRoomIsNotTouched(t *testing.T) {
	resident := func() (pages int) {
		text, err := os.ReadFile("/proc/self/statm")
		testenv.Must(t, err)
		_, err = fmt.Sscan(string(text), new(int), &pages)
		testenv.Must(t, err)
		return pages
	}
	const room = 32 * smallHeap
	makeRoom(smallHeap) // so that the free end of the heap counts as used
	before := resident()
	makeRoom(room)
	if grown := (resident() - before) * os.Getpagesize(); grown > room/2 {
		t.Errorf("%d MB of room take %d MB", room>>20, grown>>20)
	}
}

func TestHeapIsLeftAloneInLittleAddressSpace(t *testing.T) {
	var limit syscall.Rlimit
	testenv.Must(t, syscall.Getrlimit(syscall.RLIMIT_AS, &limit))
	text, err := os.ReadFile("/proc/self/statm")
	testenv.Must(t, err)
	var pages uint64
	_, err = fmt.Sscan(string(text), &pages)
	testenv.Must(t, err)
	tight := syscall.Rlimit{Cur: min(pages*uint64(os.Getpagesize())+leastUsable*3/4, limit.Cur), Max: limit.Max}
	testenv.Must(t, syscall.Setrlimit(syscall.RLIMIT_AS, &tight))
	prepared := prepareHeap()
	testenv.Must(t, syscall.Setrlimit(syscall.RLIMIT_AS, &limit))
	if prepared {
		t.Error("the heap was grown")
	}
}
