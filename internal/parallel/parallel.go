// Package parallel runs independent tasks on all cores.
package parallel

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// job is one call of Each.
type job struct {
	task         func(int)
	count        int64
	shares       []share
	joined, done atomic.Int64
	finished     chan struct{}
	panicked     atomic.Pointer[string]
}

// share is a range of tasks. A worker empties its own before it takes from the
// others, so that repeated calls find a task's data in the same core's cache.
type share struct {
	next atomic.Int64
	end  int64
	_    [48]byte // a cache line each
}

var (
	current atomic.Pointer[job] // the job that helpers look for
	helpers atomic.Int64
	hiring  sync.Mutex
)

// linger is how long a goroutine polls before it sleeps or leaves. Tasks come
// in bursts of tens of microseconds, and waking a thread takes as long.
const linger = 200 * time.Microsecond

// Each calls task(0) to task(count−1) and waits for them. It uses all cores,
// unless another call already does. A task's panic is raised in the caller.
func Each(count int, task func(int)) {
	workers := min(count, runtime.GOMAXPROCS(0))
	if workers > 1 && current.Load() == nil {
		j := &job{task: task, count: int64(count), shares: make([]share, workers), finished: make(chan struct{})}
		for w := range j.shares {
			j.shares[w].next.Store(int64(w * count / workers))
			j.shares[w].end = int64((w + 1) * count / workers)
		}
		if current.CompareAndSwap(nil, j) {
			j.spread(workers - 1)
			return
		}
	}
	for i := range count {
		task(i)
	}
}

func (j *job) spread(wanted int) {
	hiring.Lock()
	for helpers.Load() < int64(wanted) {
		helpers.Add(1)
		go help()
	}
	hiring.Unlock()
	j.work(0)
	current.Store(nil) // idle cores may now help the tasks that are still running
	for start := time.Now(); j.done.Load() < j.count; {
		if time.Since(start) > linger {
			<-j.finished
		}
	}
	if message := j.panicked.Load(); message != nil {
		panic(*message)
	}
}

// help works on jobs until none has come for a while.
func help() {
	var last *job
	for idle := time.Now(); ; {
		if j := current.Load(); j != nil && j != last {
			j.work(int(j.joined.Add(1)))
			last, idle = j, time.Now()
		} else if time.Since(idle) > linger && retire(last) {
			return
		}
	}
}

// retire lets a helper go, unless a job has just counted on it.
func retire(last *job) bool {
	hiring.Lock()
	defer hiring.Unlock()
	if j := current.Load(); j != nil && j != last {
		return false
	}
	helpers.Add(-1)
	return true
}

func (j *job) work(worker int) {
	for w := range j.shares {
		s := &j.shares[(worker+w)%len(j.shares)]
		for i := s.next.Add(1); i <= s.end; i = s.next.Add(1) {
			j.run(int(i - 1))
		}
	}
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
