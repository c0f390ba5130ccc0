package parallel

import "syscall"

// yield offers the processor to any other thread that is ready, of this process or another.
func yield() { _, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) }
