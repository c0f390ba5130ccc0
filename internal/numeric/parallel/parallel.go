// Package parallel runs independent tasks on all cores.
//
// A call of [Each] posts its tasks as a job, and starts on them itself. It is
// joined by helpers: goroutines, one fewer than the cores, that all calls share
// and that take a task from each posted job in turn. So concurrent callers share
// the cores, nested calls add no goroutines beyond that limit, and no call ever
// waits for a helper to come.
package parallel

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"time"
)

// spinTime is how long a goroutine polls before it sleeps or leaves. Tasks come in bursts
// of tens of microseconds, and waking a thread takes as long. The value is empirical: it
// bridges the serial parts of a solve of 100 states, and a longer one burns more idle time.
const spinTime = time.Millisecond

// processors is a variable so that tests can have more.
var processors = runtime.NumCPU()

// Cores returns how many tasks run at once. Threads beyond the processors would only
// poll in each other's way.
func Cores() int { return min(runtime.GOMAXPROCS(0), processors) }

// Each calls task(0) to task(count−1), in any order and on any goroutine, and
// waits for them. It may be called concurrently, and from within a task. A
// task's panic is raised in the caller.
func Each(count int, task func(int)) {
	cores := Cores()
	if min(count, cores) <= 1 {
		for i := range count {
			task(i)
		}
		return
	}
	j := newJob(count, min(count, cores), task)
	helpers.post(j, cores-1)
	for j.runOne(0) {
	}
	helpers.withdraw(j)
	j.wait()
}

// Both is [Each] for two tasks. On one core, first comes first.
func Both(first, second func()) {
	Each(2, func(i int) { [...]func(){first, second}[i]() })
}

// Idle reports whether there is another core, and no call of [Each] has a use for it. Work
// that is too short to wait in line is shared only then.
func Idle() bool { return len(helpers.jobs()) == 0 && Cores() > 1 }

// job is one call of Each.
type job struct {
	task     func(int)
	count    int64
	ranges   []taskRange // one for each worker that the job can use
	done     atomic.Int64
	finished chan struct{} // closed when done reaches count
	panicked atomic.Pointer[string]
}

// taskRange is one worker's tasks. It empties its own before it steals from the
// others, so that repeated calls find a task's data in the same core's cache.
type taskRange struct {
	next atomic.Int64
	end  int64
	_    [48]byte // fills a cache line, so that workers do not contend for one
}

func newJob(count, workers int, task func(int)) *job {
	j := &job{task: task, count: int64(count), ranges: make([]taskRange, workers), finished: make(chan struct{})}
	for w := range j.ranges {
		j.ranges[w].next.Store(int64(w * count / workers))
		j.ranges[w].end = int64((w + 1) * count / workers)
	}
	return j
}

// hasTasks reports whether a task is still to be taken.
func (j *job) hasTasks() bool {
	for w := range j.ranges {
		if s := &j.ranges[w]; s.next.Load() < s.end {
			return true
		}
	}
	return false
}

// runOne runs a task that nobody has taken, and reports whether there was one.
// The caller of Each is worker 0.
func (j *job) runOne(worker int) bool {
	for w := range j.ranges {
		s := &j.ranges[(worker+w)%len(j.ranges)]
		if s.next.Load() >= s.end {
			continue
		}
		if i := s.next.Add(1) - 1; i < s.end {
			j.run(int(i))
			return true
		}
	}
	return false
}

func (j *job) run(i int) {
	defer func() {
		if r := recover(); r != nil {
			message := fmt.Sprint(r)
			j.panicked.Store(&message)
		}
		if j.done.Add(1) == j.count {
			close(j.finished)
		}
	}()
	j.task(i)
}

// wait returns when the tasks that helpers took are done, or raises a task's panic.
func (j *job) wait() {
	for start := time.Now(); j.done.Load() < j.count; {
		if yield(); time.Since(start) > spinTime {
			<-j.finished
		}
	}
	if message := j.panicked.Load(); message != nil {
		panic(*message)
	}
}
