package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func init() { processors = max(processors, 4) }

func TestThreadsBeyondTheProcessorsAreNotUsed(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2 * processors))
	var running, most atomic.Int64
	Each(4*processors, func(int) {
		if running.Add(1) > int64(processors) {
			most.Add(1)
		}
		time.Sleep(time.Millisecond)
		running.Add(-1)
	})
	if most.Load() > 0 {
		t.Errorf("over %d tasks ran at once", processors)
	}
}

func TestEveryTaskRunsOnceAlsoNestedAndConcurrent(t *testing.T) {
	var callers sync.WaitGroup
	for range 3 {
		callers.Go(func() {
			for count := range 40 {
				runs := make([]int, 5*count)
				Each(count, func(i int) {
					Each(5, func(j int) { runs[5*i+j]++ })
				})
				for i, n := range runs {
					if n != 1 {
						t.Errorf("count %d: task %d ran %d times", count, i, n)
					}
				}
			}
		})
	}
	callers.Wait()
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if r := recover(); r != "task 7" {
			t.Errorf("recovered %v", r)
		}
	}()
	Each(20, func(i int) {
		if i == 7 {
			panic("task 7")
		}
	})
}

// meeting returns a task that ends only once count of its kind run at one time.
// The timeout only turns a deadlock into a failure.
func meeting(t *testing.T, count int64) func(int) {
	var arrived atomic.Int64
	all := make(chan struct{})
	return func(int) {
		if arrived.Add(1) == count {
			close(all)
		}
		select {
		case <-all:
		case <-time.After(20 * time.Second):
			t.Error("the tasks did not run side by side")
		}
	}
}

func TestConcurrentCallersAreBothHelped(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	var callers sync.WaitGroup
	task := meeting(t, 4)
	for range 2 {
		callers.Go(func() { Each(2, task) })
	}
	callers.Wait()
}

// The first caller is held in its first task, and its job has tasks left for as
// long as the second needs, so the one helper must turn from it to the second.
func TestALongJobDoesNotKeepTheHelper(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	var first sync.WaitGroup
	started, release := make(chan struct{}), make(chan struct{})
	first.Go(func() {
		Each(100_000, func(i int) {
			if i == 0 {
				close(started)
				<-release
			}
			select {
			case <-release:
			case <-time.After(time.Millisecond):
			}
		})
	})
	<-started
	Each(2, meeting(t, 2))
	close(release)
	first.Wait()
}
