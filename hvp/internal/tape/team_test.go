package tape

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestTeamDoesEachTaskOnceAndItsHelpersEnd(t *testing.T) {
	for _, procs := range []int{1, 4} {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
		team, done := newTeam(3, 7), make([]int, 7)
		j := &job{do: func(_, task int) { done[task]++ }}
		rounds := 0
		// The pauses find the helpers watching, asleep and gone.
		for _, pause := range []time.Duration{0, 4 * watch, 2 * linger, 0} {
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
			// A helper that never ends runs into the test's time limit.
			for s.helper.state.Load() != ended {
				time.Sleep(linger / 10)
			}
		}
	}
}

func TestTeamsThatShareHelpersNeverShareAThread(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	var callers sync.WaitGroup
	for range 3 {
		callers.Go(func() {
			team, done := newTeam(3, 5), 0
			var busy [3]atomic.Bool
			var tasks atomic.Int64
			j := &job{do: func(thread, _ int) {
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

func TestTeamRestsWhereHelpersLoseTime(t *testing.T) {
	team := newTeam(2, 2)
	j := &job{do: func(int, int) { time.Sleep(2 * allowance) }, runs: rehearsals, alone: time.Microsecond}
	team.run(j)
	if team.restUntil.IsZero() || team.rest != 2*shortestRest {
		t.Fatalf("after a loss the team rests until %v, and next for %v", team.restUntil, team.rest)
	}
	team.restUntil = time.Now().Add(time.Hour)
	team.run(j)
	if alone := j.runs - rehearsals; alone != 1 {
		t.Errorf("the caller worked alone %d times, want once", alone)
	}
}
