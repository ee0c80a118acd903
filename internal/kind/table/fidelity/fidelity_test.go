package fidelity

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// draw returns rows of a start, an end soon after it, a size with blanks and a kind, which change may spoil.
func draw(n int, seed uint64, change func(row []float64, random *rand.Rand)) *mat.Dense {
	random, rows := rand.New(rand.NewPCG(seed, 0)), mat.NewDense(n, 4, nil)
	for i := range n {
		start := random.NormFloat64()
		rows.SetRow(i, []float64{start, start + 0.2*random.ExpFloat64(), random.NormFloat64(), float64(random.IntN(3) * random.IntN(3))})
		if random.IntN(5) == 0 {
			rows.Set(i, 2, math.NaN())
		}
		if change != nil {
			change(rows.RawRowView(i), random)
		}
	}
	return rows
}

func real(rows int, seed uint64, change func([]float64, *rand.Rand)) *Real {
	columns := []frame.Column{{Name: "start"}, {Name: "end"}, {Name: "size"}, {Name: "kind", Kind: frame.Category}}
	return NewReal(columns, Rows{Values: draw(rows, seed+100, change)}, Rows{Values: draw(rows*15/85, seed+200, change)})
}

func assertNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}

func TestAUCCountsPairs(t *testing.T) {
	// Each high value wins against so many low ones, with a tie as half.
	assertNear(t, "the AUC", auc([]float64{3, 1, 2}, []float64{2, 5, 3, 4}), (1.5+3+2.5+3)/12, 1e-15)
}

func TestFreshRowsArePerfectAtAnySize(t *testing.T) {
	for rows, want := range map[int]data.Verdict{17: data.TooFewRows, 200: data.Close, 3000: data.Close} {
		f := real(rows, 1, nil).Judge(draw(4000, 1, nil))
		if f.Verdict != want || f.TooNear {
			t.Errorf("%d rows: %+v", rows, f)
		}
		if rows == 3000 {
			assertNear(t, "detection", f.Detection, 0.5, 0.04)
			assertNear(t, "membership", f.Membership, 0.5, 0.04)
			assertNear(t, "nearness", f.Nearness, 0.5, 0.05)
		}
	}
}

func TestAShiftedColumnIsNamedAndScoredAsTheoryHasIt(t *testing.T) {
	const shift = 1.5
	f := real(3000, 2, nil).Judge(draw(4000, 2, func(row []float64, _ *rand.Rand) { row[2] += shift }))
	// A fifth of the rows are blank there. Of the pairs of one blank and one number, the best classifier wins as it does a number against a tie.
	numbers, oneBlank := distuv.UnitNormal.CDF(shift/math.Sqrt2), distuv.UnitNormal.CDF(shift/2)
	assertNear(t, "the best detection", f.TelltaleDetection, 0.64*numbers+0.32*oneBlank+0.04*0.5, 0.03)
	assertNear(t, "marginal", f.Marginal, 0.8*(2*oneBlank-1), 0.03)
	if !reflect.DeepEqual([]any{f.Verdict, f.WorstColumn, f.Telltale}, []any{data.NotClose, "size", []string{"size"}}) {
		t.Errorf("got %+v", f)
	}
}

func TestABrokenRelationIsNamedThoughEveryColumnIsRight(t *testing.T) {
	f := real(1000, 3, nil).Judge(draw(4000, 3, func(row []float64, random *rand.Rand) { row[1] = row[0] + 0.2 + 0.3*random.NormFloat64() }))
	if f.Marginal > 0.06 {
		t.Errorf("marginal is %v", f.Marginal)
	}
	if !slices.Equal(f.Telltale, []string{"start", "end"}) {
		t.Errorf("got %+v", f)
	}
}

func TestAnUnknownCategoryCountsInFull(t *testing.T) {
	f := real(3000, 4, nil).Judge(draw(4000, 4, func(row []float64, random *rand.Rand) {
		if random.IntN(10) == 0 {
			row[3] = 7
		}
	}))
	assertNear(t, "marginal", f.Marginal, 0.1, 0.02)
	if f.Verdict != data.NotClose {
		t.Errorf("got %+v", f)
	}
}

func TestCopiedRowsAreTooNearAtAnySize(t *testing.T) {
	for _, rows := range []int{17, 1000} {
		r := real(rows, 5, nil)
		f := r.Judge(draw(4000, 5, func(row []float64, random *rand.Rand) {
			copy(row, r.training.Values.RawRowView(random.IntN(rows)))
			row[2] += 0.02 * random.NormFloat64()
		}))
		if !f.TooNear {
			t.Errorf("%d rows: %+v", rows, f)
		}
	}
}

func TestNoScoreDependsOnAColumnsScale(t *testing.T) {
	stretch := func(row []float64, _ *rand.Rand) { row[0] = math.Exp(30 * row[0]) }
	plain, stretched := real(300, 6, nil).Judge(draw(1000, 6, nil)), real(300, 6, stretch).Judge(draw(1000, 6, stretch))
	if !reflect.DeepEqual(plain, stretched) {
		t.Errorf("got %+v and %+v", plain, stretched)
	}
}

func TestAFewExactCopiesAreCounted(t *testing.T) {
	r := real(1000, 7, nil)
	samples := draw(4000, 7, nil)
	for i := range 200 {
		samples.SetRow(20*i, r.training.Values.RawRowView(i))
	}
	f := r.Judge(samples)
	if got := []any{f.Copies, f.CopiesByChance, f.TooNear, r.Excess(samples, true) > 0}; !reflect.DeepEqual(got, []any{0.05, 0.0, true, true}) {
		t.Errorf("got %v of %+v", got, f)
	}
}

// Each person has six rows that are nearly the same. By rows, samples near those would pass for fresh.
func TestNearnessIsToOtherPeople(t *testing.T) {
	visits := func(people *mat.Dense, n int, seed uint64) Rows {
		rows, count := Rows{}, people.RawMatrix().Rows
		rows.Values = draw(n, seed, func(row []float64, random *rand.Rand) {
			rows.People = append(rows.People, int32(len(rows.People)%count))
			copy(row, people.RawRowView(int(rows.People[len(rows.People)-1])))
			row[0] += 0.01 * random.NormFloat64()
		})
		return rows
	}
	trained := draw(150, 8, nil)
	r := NewReal(real(20, 0, nil).columns, visits(trained, 900, 1), visits(draw(25, 9, nil), 150, 2))
	if f := r.Judge(visits(trained, 3000, 3).Values); min(f.Membership, f.Nearness) < 0.9 {
		t.Errorf("the same people again get %+v", f)
	}
	if f := r.Judge(draw(3000, 10, nil)); !reflect.DeepEqual([]any{f.Verdict, f.TooNear}, []any{data.Close, false}) {
		t.Errorf("new people get %+v", f)
	}
}
