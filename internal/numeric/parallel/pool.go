package parallel

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// pool is the helper goroutines, and the jobs that they work on.
type pool struct {
	mutex sync.Mutex // held to change either field
	size  int
	// posted is replaced and never changed, so that helpers poll it without the mutex.
	posted atomic.Pointer[[]*job]
}

var helpers pool

func (p *pool) jobs() []*job {
	if jobs := p.posted.Load(); jobs != nil {
		return *jobs
	}
	return nil
}

// post offers j to the helpers, and starts as many as the posted jobs can use,
// up to limit in all.
func (p *pool) post(j *job, limit int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	jobs := append(slices.Clip(p.jobs()), j)
	p.posted.Store(&jobs)
	wanted := 0
	for _, posted := range jobs {
		wanted += len(posted.ranges) - 1 // its caller takes one range
	}
	for p.size < min(wanted, limit) {
		p.size++
		go p.help(p.size)
	}
}

// withdraw removes a job whose tasks have all been taken.
func (p *pool) withdraw(j *job) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	jobs := slices.DeleteFunc(slices.Clone(p.jobs()), func(posted *job) bool { return posted == j })
	p.posted.Store(&jobs)
}

// help takes one task from each job in turn, so that a long job does not keep it
// from a later one. It returns when no task has come for a while.
func (p *pool) help(worker int) {
	for idle := time.Now(); ; {
		worked := false
		for _, j := range p.jobs() {
			worked = j.runOne(worker) || worked
		}
		if worked {
			idle = time.Now()
		} else if yield(); time.Since(idle) > spinTime && p.retire() {
			return
		}
	}
}

// retire lets a helper go, unless a job that counted on it has tasks to take.
func (p *pool) retire() bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if slices.ContainsFunc(p.jobs(), (*job).hasTasks) {
		return false
	}
	p.size--
	return true
}
