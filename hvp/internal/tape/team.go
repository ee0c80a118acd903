package tape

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

// job is a fixed number of tasks that may run in any order, on any threads.
type job struct {
	do func(thread, task int)
	// alone is the shortest time that the job has taken on one thread, in so many runs.
	alone time.Duration
	runs  int
}

// team runs jobs on the caller's goroutine, which is thread 0, and on workers.
// The caller never waits for a worker to turn up: it takes every task that is left.
// Where workers don't save time, as when the cores are taken, it works alone.
type team struct {
	seats []seat
	tasks []task
	// taken is no job: it marks the tasks that a thread is working on.
	taken job

	// The caller writes these in every round, so they keep off the lines that workers read.
	_               [128]byte
	credit, backoff time.Duration
	aloneUntil      time.Time
}

// task holds its job while it is open, and nil once it is done. A cache line
// takes up to 0.3 µs from core to core, so each task has one, and a round touches no other.
type task struct {
	atomic.Pointer[job]
	_ [120]byte
}

func newTeam(threads, tasks int) *team {
	t := &team{tasks: make([]task, tasks), backoff: shortestBackoff}
	for i, h := range borrowWorkers(min(threads, tasks) - 1) {
		t.seats = append(t.seats, seat{t, i + 1, h})
	}
	return t
}

func (t *team) threads() int { return len(t.seats) + 1 }

// share returns a task's part of so many things.
func (t *team) share(total, task int) (from, to int) {
	return total * task / len(t.tasks), total * (task + 1) / len(t.tasks)
}

func (t *team) runAlone(j *job) {
	for task := range t.tasks {
		j.do(0, task)
	}
}

func (t *team) run(j *job) {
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

func (t *team) runTogether(j *job) {
	// The caller's first task is never open.
	for i := len(t.tasks) - 1; i > 0; i-- {
		t.tasks[i].Store(j)
	}
	for i := range t.seats {
		t.seats[i].call()
	}
	j.do(0, 0)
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
func (t *team) first(thread int) int { return thread * len(t.tasks) / t.threads() }

// open returns the job of a task that no thread has taken, or nil.
func (t *team) open(task int) *job {
	if j := t.tasks[task].Load(); j != &t.taken {
		return j
	}
	return nil
}

// work takes the thread's own share of the tasks first, whose data its cache
// still holds, and then what the others would come to last.
func (t *team) work(thread int) {
	try := func(task int) {
		if j := t.open(task); j != nil && t.tasks[task].CompareAndSwap(j, &t.taken) {
			j.do(thread, task)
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
