package parallel

import (
	"sync"
	"testing"
)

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
