package team

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// After a job a worker spins for the next one. Then it sleeps, and at last it ends.
	spinTime = time.Millisecond
	linger   = 100 * time.Millisecond
	// While it spins, it lets other goroutines have its thread this often.
	yieldEvery = 100 * time.Microsecond
)

// The states of a worker.
const (
	ended int32 = iota
	spinning
	sleeping
)

// worker is a goroutine that works for whichever team called it last. Teams share
// workers, since a GAN has a team for each size of batch, and the cores may not suffice for both.
type worker struct {
	seat  atomic.Pointer[seat]
	state atomic.Int32
	wake  chan struct{}
	timer *time.Timer
	// serve is made once, since a go statement with arguments allocates.
	serve func()
}

// seat is a worker's place in a team.
type seat struct {
	team   *Team
	thread int
	worker *worker
}

// pool has a worker for each core but one, and hands them out in turn.
var pool struct {
	sync.Mutex
	workers []*worker
	next    int
}

// borrowWorkers returns n different workers.
func borrowWorkers(n int) (borrowed []*worker) {
	pool.Lock()
	defer pool.Unlock()
	size := max(n, runtime.GOMAXPROCS(0)-1)
	for len(pool.workers) < size {
		h := &worker{wake: make(chan struct{}, 1), timer: time.NewTimer(linger)}
		h.serve = h.loop
		pool.workers = append(pool.workers, h)
	}
	for range n {
		pool.next = (pool.next + 1) % size
		borrowed = append(borrowed, pool.workers[pool.next])
	}
	return borrowed
}

// call makes sure that the worker is awake and serves this seat's team.
func (s *seat) call() {
	h := s.worker
	// A needless store would take the cache line from the worker's core.
	if h.seat.Load() != s {
		h.seat.Store(s)
	}
	if h.state.Load() == spinning {
		return
	}
	switch h.state.Swap(spinning) {
	case sleeping:
		h.wake <- struct{}{}
	case ended:
		go h.serve()
	}
}

// loop runs tasks until none has come for a while. A worker that falls asleep just as a job starts misses that job, which only costs time.
func (h *worker) loop() {
	for {
		s := h.seat.Load()
		s.team.work(s.thread)
		if !h.spinForTask() && !h.sleep() {
			return
		}
	}
}

// spinForTask reports whether the first task of its seat opens soon.
func (h *worker) spinForTask() bool {
	start, nextYield := time.Now(), yieldEvery
	for spins := 1; ; spins++ {
		if s := h.seat.Load(); s.team.open(s.team.first(s.thread)) != nil {
			return true
		}
		if spins%256 != 0 {
			continue
		}
		switch waited := time.Since(start); {
		case waited > spinTime:
			return false
		case waited > nextYield:
			nextYield += yieldEvery
			runtime.Gosched()
		}
	}
}

// sleep reports whether h was called before it was time to end.
func (h *worker) sleep() bool {
	h.timer.Reset(linger)
	h.state.Store(sleeping)
	select {
	case <-h.wake:
		return true
	case <-h.timer.C:
		if h.state.CompareAndSwap(sleeping, ended) {
			return false
		}
		<-h.wake
		return true
	}
}
