package main

import (
	"os"
	"runtime/debug"
	"syscall"
)

// forgetPeakMemory lowers this process's peak memory to what it now needs. Linux
// starts a child's peak from its parent's.
func forgetPeakMemory() {
	debug.FreeOSMemory()
	check(os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
}

func peakMegabytes(child *os.ProcessState) float64 {
	return float64(child.SysUsage().(*syscall.Rusage).Maxrss) / 1000
}
