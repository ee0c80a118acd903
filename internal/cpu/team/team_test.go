package team

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestTeamDoesEachTaskOnceAndItsWorkersEnd(t *testing.T) {
	for _, procs := range []int{1, 4} {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
		team, done := New(3, 7), make([]int, 7)
		j := &Job{Do: func(_, task int) { done[task]++ }}
		rounds := 0
		// The pauses find the workers spinning, asleep and gone.
		for _, pause := range []time.Duration{0, 4 * spinTime, 2 * linger, 0} {
			time.Sleep(pause)
			for range 300 {
				team.runTogether(j)
				rounds++
			}
		}
		if !slices.Equal(done, slices.Repeat([]int{rounds}, 7)) {
			t.Fatalf("in %d rounds the tasks ran %v times", rounds, done)
		}
		for _, s := range team.seats {
			// A worker that never ends runs into the test's time limit.
			for s.worker.state.Load() != ended {
				time.Sleep(linger / 10)
			}
		}
	}
}

func TestTeamsThatShareWorkersNeverShareAThread(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	var callers sync.WaitGroup
	for range 3 {
		callers.Go(func() {
			team, done := New(3, 5), 0
			var busy [3]atomic.Bool
			var tasks atomic.Int64
			j := &Job{Do: func(thread, _ int) {
				if busy[thread].Swap(true) {
					t.Errorf("two goroutines are thread %d", thread)
				}
				runtime.Gosched()
				tasks.Add(1)
				busy[thread].Store(false)
			}}
			for range 2000 {
				team.runTogether(j)
				if done += 5; tasks.Load() != int64(done) {
					t.Errorf("%d tasks are done, want %d", tasks.Load(), done)
					return
				}
			}
		})
	}
	callers.Wait()
}

func TestTeamBacksOffWhereWorkersLoseTime(t *testing.T) {
	team := New(2, 2)
	j := &Job{Do: func(int, int) { time.Sleep(2 * allowance) }, runs: timedRuns, alone: time.Microsecond}
	team.Run(j)
	if team.aloneUntil.IsZero() || team.backoff != 2*shortestBackoff {
		t.Fatalf("after a loss the team works alone until %v, and next for %v", team.aloneUntil, team.backoff)
	}
	team.aloneUntil = time.Now().Add(time.Hour)
	team.Run(j)
	if alone := j.runs - timedRuns; alone != 1 {
		t.Errorf("the caller worked alone %d times, want once", alone)
	}
}
