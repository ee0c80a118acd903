package invariants

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// find makes n rows of named numbers. Names that end in "_at" are dates.
func find(names string, n int, seed uint64, row func(r *rand.Rand) []float64) (Set, []frame.Column, *mat.Dense) {
	var columns []frame.Column
	for _, name := range strings.Fields(names) {
		columns = append(columns, frame.Column{Name: name, Kind: map[bool]frame.Kind{false: frame.Number, true: frame.Date}[strings.HasSuffix(name, "_at")]})
	}
	r, rows := rand.New(rand.NewPCG(seed, 1)), mat.NewDense(n, len(columns), nil)
	for i := range n {
		rows.SetRow(i, row(r))
	}
	return Find(columns, rows), columns, rows
}

func cents(r *rand.Rand, most float64) float64 { return frame.Round(most*r.Float64(), 2) }

func pick(r *rand.Rand, values ...float64) float64 { return values[r.IntN(len(values))] }

func TestEachKindOfRuleIsFoundAndUndone(t *testing.T) {
	for _, c := range []struct {
		names, want string
		row         func(r *rand.Rand) []float64
	}{
		{"gross net tax other", "gross = tax + net", func(r *rand.Rand) []float64 {
			net, tax := cents(r, 400), cents(r, 90)
			return []float64{frame.Round(net+tax, 2), net, tax, r.NormFloat64()}
		}},
		{"a b c d e", "c = a + b; e = a + b + d", func(r *rand.Rand) []float64 {
			a, b, d := r.NormFloat64()+1, r.NormFloat64()+2, 9*r.NormFloat64()+5
			return []float64{a, b, a + b, d, a + b + d}
		}},
		{"a b c", "c = 100 − a − b", func(r *rand.Rand) []float64 {
			a, b := cents(r, 10), cents(r, 30)
			return []float64{a, b, frame.Round(100-a-b, 2)}
		}},
		{"fare tip total", "total = tip + fare + (0.5 to 3.3)", func(r *rand.Rand) []float64 {
			fare, tip := cents(r, 60), cents(r, 20)
			return []float64{fare, tip, frame.Round(fare+tip+pick(r, 0.5, 3.3), 2)}
		}},
		{"in_at nights out_at", "out_at = nights + in_at", func(r *rand.Rand) []float64 {
			day, nights := float64(19000+r.IntN(900)), float64(1+r.IntN(14))
			return []float64{day * frame.Day, nights, (day + nights) * frame.Day}
		}},
		{"start end", "start < end", func(r *rand.Rand) []float64 {
			start := cents(r, 1000)
			return []float64{start, pick(r, Blank, frame.Round(start+1+cents(r, 50), 2))}
		}},
		{"tried won", "won ≤ tried", func(r *rand.Rand) []float64 {
			tried := r.IntN(9)
			return []float64{float64(tried), float64(r.IntN(tried + 1))}
		}},
		{"y a b c", "exactly one of a, b, c is 1", func(r *rand.Rand) []float64 {
			row := []float64{r.NormFloat64(), 0, 0, 0}
			row[1+r.IntN(3)] = 1
			return row
		}},
		{"country town region", "region decides country; town decides region", func(r *rand.Rand) []float64 {
			town := r.IntN(40)
			return []float64{[]float64{-5, Blank}[town%2], float64(town), float64(100 + town%8)}
		}},
	} {
		set, columns, rows := find(c.names, 600, 1, c.row)
		phrases := set.Describe(columns)
		if slices.Sort(phrases); strings.Join(phrases, "; ") != c.want {
			t.Errorf("%s: found %q, want %q", c.names, phrases, c.want)
		}
		back := make([]float64, len(columns))
		for i := range 600 {
			set.Reduce(back, rows.RawRowView(i))
			kept := set.Restore(back)
			if !kept || !slices.EqualFunc(back, rows.RawRowView(i), func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
				t.Fatalf("%s: row %v comes back as %v, %v", c.names, rows.RawRowView(i), back, kept)
			}
		}
	}
}

func TestADrawThatBreaksARuleIsDropped(t *testing.T) {
	set, _, _ := find("tried won", 600, 1, func(r *rand.Rand) []float64 {
		tried := r.IntN(9)
		return []float64{float64(tried), float64(r.IntN(tried + 1))}
	})
	if set.Restore([]float64{2, 3}) {
		t.Error("3 of 2 were won")
	}
}

func TestChanceInATinyTableIsNoRule(t *testing.T) {
	for seed := range uint64(300) {
		set, columns, _ := find("a b c d e f g", 10+int(seed%20), seed, func(r *rand.Rand) []float64 {
			return []float64{pick(r, 0, 1), pick(r, 0, 0, 0, 0, 1), pick(r, 1, 2, 3), pick(r, 0, 0, 0, 0, 0, 0, 1), r.NormFloat64(), r.NormFloat64() + 2, float64(r.IntN(9))}
		})
		if len(set) > 0 {
			t.Errorf("seed %d: found %q", seed, set.Describe(columns))
		}
	}
}
