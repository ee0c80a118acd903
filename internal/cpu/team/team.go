// Package team shares out short jobs between threads, where that saves time.
package team

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// allowance is how far a team may fall behind one thread, and the most of a lead that counts.
	// A worker often wakes on the caller's core, and the system needs a few milliseconds to move it.
	allowance = 10 * time.Millisecond
	// A team that falls further behind leaves the work to the caller for a while, twice as long each time.
	shortestBackoff, longestBackoff = 10 * time.Millisecond, 1280 * time.Millisecond
	// timedRuns is how often a job is timed on one thread before a team takes it.
	timedRuns = 2
)

// Job is a fixed number of tasks that may run in any order, on any threads.
type Job struct {
	// Do does one task.
	Do func(thread, task int)
	// alone is the shortest time that the job has taken on one thread, in so many runs.
	alone time.Duration
	runs  int
}

// Insist has a team share j out however busy the machine is, as a test of threads needs.
func (j *Job) Insist() { j.alone, j.runs = time.Hour, timedRuns }

// Team runs jobs on the caller's goroutine, which is thread 0, and on workers.
// The caller never waits for a worker to turn up: it takes every task that is left.
// Where workers don't save time, as when the cores are taken, it works alone.
type Team struct {
	seats []seat
	tasks []task
	// taken is no job: it marks the tasks that a thread is working on.
	taken Job

	// The caller writes these in every round, so they keep off the lines that workers read.
	_               [128]byte
	credit, backoff time.Duration
	aloneUntil      time.Time
}

// task holds its job while it is open, and nil once it is done. A cache line
// takes up to 0.3 µs from core to core, so each task has one, and a round touches no other.
type task struct {
	atomic.Pointer[Job]
	_ [120]byte
}

// New returns a Team of at most so many threads, for jobs of so many tasks.
func New(threads, tasks int) *Team {
	t := &Team{tasks: make([]task, tasks), backoff: shortestBackoff}
	for i, h := range borrowWorkers(min(threads, tasks) - 1) {
		t.seats = append(t.seats, seat{t, i + 1, h})
	}
	return t
}

// Threads returns the number of threads, the caller included.
func (t *Team) Threads() int { return len(t.seats) + 1 }

// Tasks returns the number of tasks in a job.
func (t *Team) Tasks() int { return len(t.tasks) }

// Share returns a task's part of so many things.
func (t *Team) Share(total, task int) (from, to int) {
	return total * task / len(t.tasks), total * (task + 1) / len(t.tasks)
}

func (t *Team) runAlone(j *Job) {
	for task := range t.tasks {
		j.Do(0, task)
	}
}

// Run does all of j's tasks. It doesn't allocate.
func (t *Team) Run(j *Job) {
	if len(t.seats) == 0 {
		t.runAlone(j)
		return
	}
	start := time.Now()
	if j.runs < timedRuns || start.Before(t.aloneUntil) {
		t.runAlone(j)
		if took := time.Since(start); j.runs == 0 || took < j.alone {
			j.alone = took
		}
		j.runs++
		return
	}
	t.runTogether(j)
	limit := allowance + j.alone
	switch t.credit += j.alone - time.Since(start); {
	case t.credit > limit:
		t.credit, t.backoff = limit, shortestBackoff
	case t.credit < -limit:
		t.credit, t.aloneUntil, t.backoff = 0, time.Now().Add(t.backoff), min(2*t.backoff, longestBackoff)
	}
}

func (t *Team) runTogether(j *Job) {
	// The caller's first task is never open.
	for i := len(t.tasks) - 1; i > 0; i-- {
		t.tasks[i].Store(j)
	}
	for i := range t.seats {
		t.seats[i].call()
	}
	j.Do(0, 0)
	t.work(0)
	for i := range t.tasks {
		for spins := 1; t.tasks[i].Load() != nil; spins++ {
			if spins%(1<<14) == 0 {
				runtime.Gosched()
			}
		}
	}
}

// first returns where a thread's own share of the tasks starts.
func (t *Team) first(thread int) int { return thread * len(t.tasks) / t.Threads() }

// open returns the job of a task that no thread has taken, or nil.
func (t *Team) open(task int) *Job {
	if j := t.tasks[task].Load(); j != &t.taken {
		return j
	}
	return nil
}

// work takes the thread's own share of the tasks first, whose data its cache
// still holds, and then what the others would come to last.
func (t *Team) work(thread int) {
	try := func(task int) {
		if j := t.open(task); j != nil && t.tasks[task].CompareAndSwap(j, &t.taken) {
			j.Do(thread, task)
			t.tasks[task].Store(nil)
		}
	}
	n, from, to := len(t.tasks), t.first(thread), t.first(thread+1)
	for task := from; task < to; task++ {
		try(task)
	}
	for back := 1; back <= n-(to-from); back++ {
		try((from - back + n) % n)
	}
}
