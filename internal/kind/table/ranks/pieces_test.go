package ranks

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/invariants"
)

func TestAMarginalHoldsNothingOfFewPeople(t *testing.T) {
	const least = 5
	r := rand.New(rand.NewPCG(1, 2))
	draws := []func() float64{
		r.NormFloat64,
		func() float64 { return math.Round(math.Exp(8 + 2*r.NormFloat64())) },
		func() float64 { return math.Floor(3 * r.ExpFloat64()) },
		func() float64 { return float64(r.IntN(5)/4) * frame.Round(900*r.ExpFloat64(), 2) },
		func() float64 { return frame.Round(r.Float64(), 3) + 1e6*float64(r.IntN(50)/49) },
		func() float64 { return []float64{invariants.Blank, float64(r.IntN(1000))}[r.IntN(8)/7] },
	}
	for trial := range 600 {
		var values []float64
		var people []int32
		holders, n := map[float64]int{}, 8+r.IntN(400)
		for person := range n {
			x, rows := draws[trial%len(draws)](), 1+r.IntN(1+trial%7)
			values, people = append(values, slices.Repeat([]float64{x}, rows)...), append(people, slices.Repeat([]int32{int32(person)}, rows)...)
			holders[x]++
		}
		m := fitNumbers(values, people, least, trial%5 == 0)
		if total(m.Rows) != len(values) || !slices.IsSorted(m.Low) || !slices.IsSorted(m.High) {
			t.Fatalf("trial %d has %d rows, and the marginal %+v", trial, len(values), m)
		}
		for i, rows := range m.Rows {
			for _, end := range []float64{m.Low[i], m.High[i]} {
				if k := holders[end]; end != invariants.Blank && (k > 0 && k < least || rows < least) {
					t.Fatalf("trial %d: a piece of %d rows ends at %v, which %d have", trial, rows, end, k)
				}
			}
		}
		beyond, filled := 0, n-holders[invariants.Blank]
		for x, k := range holders {
			if x >= m.High[len(m.High)-1] {
				beyond += k
			}
		}
		if filled >= 50 && beyond < least {
			t.Fatalf("trial %d: only %d people reach %v", trial, beyond, m.High[len(m.High)-1])
		}
	}
}

func TestAProtectedMarginalIsStillTheColumns(t *testing.T) {
	r, values := rand.New(rand.NewPCG(3, 4)), make([]float64, 2000)
	for i := range values {
		values[i] = float64(r.IntN(4)/3) * math.Exp(r.NormFloat64())
	}
	m := fitNumbers(values, nil, 5, false)
	var samples []float64
	for piece, rows := range m.Rows {
		for range rows {
			samples = append(samples, m.value(piece, r.Float64()))
		}
	}
	slices.Sort(samples)
	slices.Sort(values)
	if distance := stat.KolmogorovSmirnov(samples, nil, values, nil); distance > 0.005 {
		t.Errorf("the distributions are %v apart", distance)
	}
}
