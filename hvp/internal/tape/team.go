package tape

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// A team may lose this much time, and bank as much, against one thread. A helper
	// often wakes on the caller's core, and the system needs a few milliseconds to move it.
	allowance = 10 * time.Millisecond
	// A team that loses more rests, and twice as long each time that it fails again.
	shortestRest, longestRest = 10 * time.Millisecond, 1280 * time.Millisecond
	// rehearsals is how often a job is timed on one thread before a team takes it.
	rehearsals = 2
)

// job is a fixed number of tasks that may run in any order, on any threads.
type job struct {
	do func(thread, task int)
	// alone is the shortest time that the job has taken on one thread, in so many runs.
	alone time.Duration
	runs  int
}

// team runs jobs on the caller's goroutine, which is thread 0, and on helpers.
// The caller never waits for a helper to turn up: it takes every task that is left.
// Where helpers don't save time, as when the cores are taken, it works alone.
type team struct {
	seats []seat
	tasks []task
	// taken is no job: it marks the tasks that a thread is working on.
	taken job

	// The caller writes these in every round, so they keep off the lines that helpers read.
	_            [128]byte
	credit, rest time.Duration
	restUntil    time.Time
}

// task holds its job while it is open, and nil once it is done. A cache line
// takes up to 0.3 µs from core to core, so each task has one, and a round touches no other.
type task struct {
	atomic.Pointer[job]
	_ [120]byte
}

func newTeam(threads, tasks int) *team {
	t := &team{tasks: make([]task, tasks), rest: shortestRest}
	for i, h := range hire(min(threads, tasks) - 1) {
		t.seats = append(t.seats, seat{t, i + 1, h})
	}
	return t
}

func (t *team) threads() int { return len(t.seats) + 1 }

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
	if j.runs < rehearsals || start.Before(t.restUntil) {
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
		t.credit, t.rest = limit, shortestRest
	case t.credit < -limit:
		t.credit, t.restUntil, t.rest = 0, time.Now().Add(t.rest), min(2*t.rest, longestRest)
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
