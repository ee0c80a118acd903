package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"
	"text/tabwriter"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/compare/stats"
	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// settle is the pause before a turn, in which the threads of the last contender stop spinning.
const settle = 30 * time.Millisecond

type entrant struct {
	key string
	contender
}

// timer runs steps for at least so many seconds, and returns the seconds that one took.
type timer func(atLeast float64) (float64, error)

func timersOf(field []entrant) (timers []timer) {
	for _, e := range field {
		timers = append(timers, e.time)
	}
	return timers
}

// check reports where got differs from want by more than float32 explains.
func check(got, want answer) error {
	for _, c := range []struct {
		what      string
		got, want []float64
		tolerance float64
	}{
		{"ω", got.Omega, want.Omega, 1e-4}, {"Hv", got.Product, want.Product, 1e-4}, {"the direction", got.Direction, want.Direction, 1e-3},
		// RMSProp's first move has only the direction's signs, and a few of those are rounding.
		{"the move", got.Move, want.Move, 0.05},
	} {
		if len(c.got) != len(c.want) || !(floats.Distance(c.got, c.want, 2) <= c.tolerance*floats.Norm(c.want, 2)) {
			return fmt.Errorf("%s and %s disagree on %s, so their times can't be compared", got.Name, want.Name, c.what)
		}
	}
	return nil
}

// turns returns the seconds for a step of each contender in each round, and the cores' peak in multiply-adds a second.
func (o options) turns(field []timer) (seconds [][]float64, peak float64, err error) {
	seconds = make([][]float64, len(field))
	for range o.rounds {
		for i, e := range field {
			time.Sleep(settle)
			if i == 0 {
				peak = max(peak, measurePeak())
			}
			took, err := e(o.seconds)
			if err != nil {
				return nil, 0, err
			}
			seconds[i] = append(seconds[i], took)
		}
	}
	return seconds, peak, nil
}

// measurePeak returns the float32 multiply-adds that all cores do in a second, or 0 without assembly.
func measurePeak() float64 {
	const rounds, calls = 10_000, 1000
	k, cores := simd.Best32(), runtime.GOMAXPROCS(0)
	if k.Peak == nil {
		return 0
	}
	var busy sync.WaitGroup
	start := time.Now()
	for range cores {
		busy.Go(func() {
			for range calls {
				k.Peak(rounds)
			}
		})
	}
	busy.Wait()
	return float64(cores*k.Lanes) * calls * rounds * 12 / time.Since(start).Seconds()
}

func median(x []float64) float64 { return stats.Median(x).Median }

// ratio gives the median of a over b, round by round, and the range.
func ratio(a, b []float64) string {
	r := floats.DivTo(make([]float64, len(a)), a, b)
	return fmt.Sprintf("%.2f (%.2f to %.2f)", median(r), slices.Min(r), slices.Max(r))
}

// compare prints each contender's time over that of the first, once all agree with it.
func (o options) compare(out io.Writer, s size, field []entrant) (err error) {
	p, answers := newProblem(s), make([]answer, len(field))
	for i, e := range field {
		if answers[i], err = e.load(p); err != nil {
			return err
		}
		if err := check(answers[i], answers[0]); err != nil {
			return err
		}
	}
	seconds, peak, err := o.turns(timersOf(field))
	if err != nil {
		return err
	}
	table, byKey := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0), map[string][]float64{}
	fmt.Fprintln(table, "\tms a step\tover nashgan's (range)\tshare of peak")
	for i, e := range field {
		share := "unknown"
		if peak > 0 {
			share = fmt.Sprintf("%.1f %%", 100*s.multiplyAdds()/median(seconds[i])/peak)
		}
		fmt.Fprintf(table, "%s\t%.3f\t%s\t%s\n", answers[i].Name, 1e3*median(seconds[i]), ratio(seconds[i], seconds[0]), share)
		byKey[e.key] = seconds[i]
	}
	for _, pair := range [][2]string{{"jax", "one"}, {"gorgonia", "purego"}} {
		if slow, fast := byKey[pair[0]], byKey[pair[1]]; slow != nil && fast != nil {
			fmt.Fprintf(table, "%s over %s\t\t%s\n", pair[0], pair[1], ratio(slow, fast))
		}
	}
	if peak > 0 {
		fmt.Fprintf(table, "peak of %d cores: %.0f billion multiply-adds a second\n", runtime.GOMAXPROCS(0), peak/1e9)
	}
	return table.Flush()
}

// scale prints how nashgan's time and memory grow with the batch and with the parameters.
func (o options) scale(out io.Writer, s size) error {
	longer, wider := s, s
	longer.Batch, longer.CurvatureBatch = 10*s.Batch, 10*s.CurvatureBatch
	widen := func(hidden []int) (wide []int) {
		for _, width := range hidden {
			wide = append(wide, int(math.Ceil(math.Sqrt(10)*float64(width))))
		}
		return wide
	}
	wider.Hidden, wider.DiscriminatorHidden = widen(s.Hidden), widen(s.DiscriminatorHidden)
	var field []entrant
	var params, bytes, allocations []float64
	for _, s := range []size{s, longer, wider} {
		p, c := newProblem(s), ours("", 0)
		before := memory()
		if _, err := c.load(p); err != nil {
			return err
		}
		bytes = append(bytes, float64(memory().HeapAlloc-before.HeapAlloc))
		var err error
		allocations = append(allocations, testing.AllocsPerRun(3, func() { err = c.step() }))
		if err != nil {
			return err
		}
		field, params = append(field, entrant{s.String(), c}), append(params, float64(len(p.Z)))
	}
	seconds, _, err := o.turns(timersOf(field))
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "\tparameters\tms a step\tover the first (range)\tMB\tover the first\tallocations a step")
	for i, e := range field {
		fmt.Fprintf(table, "%s\t%.0f\t%.3f\t%s\t%.1f\t%.2f\t%v\n",
			e.key, params[i], 1e3*median(seconds[i]), ratio(seconds[i], seconds[0]), bytes[i]/1e6, bytes[i]/bytes[0], allocations[i])
	}
	return table.Flush()
}

func memory() (m runtime.MemStats) {
	// A sync.Pool survives one collection, and json's holds the last problem that a peer was sent.
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&m)
	return m
}
