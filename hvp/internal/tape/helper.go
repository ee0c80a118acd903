package tape

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// After a job a helper watches for the next one. Then it sleeps, and at last it ends.
	watch  = time.Millisecond
	linger = 100 * time.Millisecond
	// While it watches, it lets other goroutines have its thread this often.
	yieldEvery = 100 * time.Microsecond
)

// The states of a helper.
const (
	ended int32 = iota
	watching
	sleeping
)

// helper is a goroutine that works for whichever team called it last. Teams share
// helpers, since a GAN has a team for each size of batch, and the cores may not suffice for both.
type helper struct {
	seat  atomic.Pointer[seat]
	state atomic.Int32
	wake  chan struct{}
	timer *time.Timer
	// serve is made once, since a go statement with arguments allocates.
	serve func()
}

// seat is a helper's place in a team.
type seat struct {
	team   *team
	thread int
	helper *helper
}

// pool has a helper for each core but one, and hands them out in turn.
var pool struct {
	sync.Mutex
	helpers []*helper
	next    int
}

// hire returns n different helpers.
func hire(n int) (hired []*helper) {
	pool.Lock()
	defer pool.Unlock()
	size := max(n, runtime.GOMAXPROCS(0)-1)
	for len(pool.helpers) < size {
		h := &helper{wake: make(chan struct{}, 1), timer: time.NewTimer(linger)}
		h.serve = h.live
		pool.helpers = append(pool.helpers, h)
	}
	for range n {
		pool.next = (pool.next + 1) % size
		hired = append(hired, pool.helpers[pool.next])
	}
	return hired
}

// call makes sure that the helper is watching this seat's team.
func (s *seat) call() {
	h := s.helper
	// Only a change takes the helper's cache line from it.
	if h.seat.Load() != s {
		h.seat.Store(s)
	}
	if h.state.Load() == watching {
		return
	}
	switch h.state.Swap(watching) {
	case sleeping:
		h.wake <- struct{}{}
	case ended:
		go h.serve()
	}
}

// live is a helper's life. One that falls asleep just as a job starts misses that job, which only costs time.
func (h *helper) live() {
	for {
		s := h.seat.Load()
		s.team.work(s.thread)
		if !h.watchForTask() && !h.sleep() {
			return
		}
	}
}

// watchForTask reports whether the first task of its seat opens soon.
func (h *helper) watchForTask() bool {
	start, nextYield := time.Now(), yieldEvery
	for spins := 1; ; spins++ {
		if s := h.seat.Load(); s.team.open(s.team.first(s.thread)) != nil {
			return true
		}
		if spins%256 != 0 {
			continue
		}
		switch waited := time.Since(start); {
		case waited > watch:
			return false
		case waited > nextYield:
			nextYield += yieldEvery
			runtime.Gosched()
		}
	}
}

// sleep reports whether h was called before it was time to end.
func (h *helper) sleep() bool {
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
