package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/compare/stats"
)

// settle is the pause before a turn, in which the threads of the last contender stop spinning.
const settle = 30 * time.Millisecond

// answer is what the contenders must agree on: ω and Jᵀv at the start.
type answer struct {
	// Name says what the contender runs on.
	Name    string    `json:"name"`
	Omega   []float64 `json:"omega"`
	Product []float64 `json:"product"`
}

// timer runs steps for at least so many seconds, and returns the seconds that one took.
type timer func(atLeast float64) (float64, error)

// rounding is the relative gap between two answers that float32 explains.
const rounding = 1e-4

// check reports where got differs from want by more than a share of it.
func check(got, want answer, most float64) error {
	for what, v := range map[string][2][]float64{"ω": {got.Omega, want.Omega}, "Jᵀv": {got.Product, want.Product}} {
		gap := math.Inf(1)
		if len(v[0]) == len(v[1]) {
			gap = floats.Distance(v[0], v[1], 2) / floats.Norm(v[1], 2)
		}
		if !(gap <= most) {
			return fmt.Errorf("%s and %s disagree on %s by %.2g of it, so their times can't be compared", got.Name, want.Name, what, gap)
		}
	}
	return nil
}

// turns returns the seconds for a step of each contender in each round.
func (o options) turns(field []timer) (seconds [][]float64, err error) {
	seconds = make([][]float64, len(field))
	for range o.rounds {
		for i, e := range field {
			time.Sleep(settle)
			took, err := e(o.seconds)
			if err != nil {
				return nil, err
			}
			seconds[i] = append(seconds[i], took)
		}
	}
	return seconds, nil
}

func median(x []float64) float64 { return stats.Median(x).Median }

// ratio gives the median of a over b, round by round, and the range.
func ratio(a, b []float64) string {
	r := floats.DivTo(make([]float64, len(a)), a, b)
	return fmt.Sprintf("%.2f (%.2f to %.2f)", median(r), slices.Min(r), slices.Max(r))
}

func memory() (m runtime.MemStats) {
	// A sync.Pool survives one collection, and json's holds the last problem that a peer was sent.
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&m)
	return m
}
