package invariants

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// table makes n rows. Names that end in "_at" are dates, and in "_is" categories, whose level 99 is the pooled one.
func table(names string, n int, seed uint64, row func(r *rand.Rand) []float64) *frame.Table {
	t, levels := &frame.Table{}, make([]string, 100)
	for k := range levels {
		levels[k] = fmt.Sprint("level ", k)
	}
	levels[99] = frame.Pooled
	for _, name := range strings.Fields(names) {
		c := frame.Column{Name: name, Kind: frame.Number}
		if strings.HasSuffix(name, "_at") {
			c.Kind = frame.Date
		} else if strings.HasSuffix(name, "_is") {
			c.Kind, c.Levels = frame.Category, levels
		}
		t.Columns = append(t.Columns, c)
	}
	r := rand.New(rand.NewPCG(seed, 1))
	t.Values = mat.NewDense(n, len(t.Columns), nil)
	for i := range n {
		t.Values.SetRow(i, row(r))
	}
	return t
}

// find returns the rules as a checkpoint would give them back, and in words.
func find(t *testing.T, real *frame.Table, people People) (stored Set, words string) {
	t.Helper()
	set, err := Find(t.Context(), real, people)
	if err != nil {
		t.Fatal(err)
	}
	text, err := json.Marshal(set)
	if err = cmp.Or(err, json.Unmarshal(text, &stored), stored.Check(len(real.Columns))); err != nil {
		t.Fatal(err)
	}
	return stored, strings.Join(slices.Sorted(slices.Values(stored.Describe(real.Columns))), "; ")
}

// draws returns what the rules make of 2,000 rows of independent cells, the worst that nets could draw.
func draws(set Set, real *frame.Table) (kept [][]float64) {
	n, width := real.Values.Dims()
	r, reduced := rand.New(rand.NewPCG(3, 4)), mat.NewDense(n, width, nil)
	for i := range n {
		set.Reduce(reduced.RawRowView(i), real.Values.RawRowView(i))
	}
	for range 2000 {
		row := make([]float64, width)
		for j := range row {
			row[j] = reduced.At(r.IntN(n), j)
		}
		if set.Restore(row, r.Float64) {
			kept = append(kept, row)
		}
	}
	return kept
}

func whole(r *rand.Rand, n int) float64 { return float64(r.IntN(n)) }

func isNear(a, b float64) bool { return math.Abs(a-b) < 0.00501 }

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
		real := table(c.names, 600, 1, c.row)
		set, words := find(t, real, People{})
		if words != c.want {
			t.Errorf("%s: found %q, want %q", c.names, words, c.want)
		}
		rows, back := real.Values, make([]float64, len(real.Columns))
		for i := range 600 {
			set.Reduce(back, rows.RawRowView(i))
			kept := set.Restore(back, nil)
			if !kept || !slices.EqualFunc(back, rows.RawRowView(i), func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
				t.Fatalf("%s: row %v comes back as %v, %v", c.names, rows.RawRowView(i), back, kept)
			}
		}
	}
}

func TestDrawsKeepTheRules(t *testing.T) {
	const monday = 19002
	cell := func(x, y float64) float64 { return math.Floor(3*x)*7 + math.Floor(3*y) }
	for _, c := range []struct {
		names, want string
		row         func(r *rand.Rand) []float64
		valid       func(row []float64) bool
	}{
		{"tried won", "won ≤ tried",
			func(r *rand.Rand) []float64 { n := r.IntN(9); return []float64{float64(n), whole(r, n+1)} },
			func(x []float64) bool { return x[1] <= x[0] }},
		{"school_is track_is", "only some pairs of school_is and track_is",
			func(r *rand.Rand) []float64 { k := whole(r, 20); return []float64{k, math.Mod(k+pick(r, 0, 3, 4), 15)} },
			func(x []float64) bool { return slices.Contains([]float64{0, 3, 4}, math.Mod(x[1]-x[0]+30, 15)) }},
		{"host_is guest_is", "host_is ≠ guest_is",
			func(r *rand.Rand) []float64 { k := whole(r, 30); return []float64{k, math.Mod(k+1+whole(r, 29), 30)} },
			func(x []float64) bool { return x[0] != x[1] }},
		{"from_is to_is miles", "from_is and to_is decide miles",
			func(r *rand.Rand) []float64 {
				a, b := whole(r, 8), whole(r, 8)
				return []float64{a, b, math.Mod((a+3)*(b+3)*71, 997)}
			},
			func(x []float64) bool { return x[2] == math.Mod((x[0]+3)*(x[1]+3)*71, 997) }},
		{"zone_is borough_is", "zone_is decides borough_is",
			func(r *rand.Rand) []float64 {
				k := whole(r, 30)
				return [][]float64{{k, math.Mod(k, 4)}, {99, whole(r, 4)}}[r.IntN(10)/9]
			},
			func(x []float64) bool { return x[0] == 99 || x[1] == math.Mod(x[0], 4) }},
		{"count price off total tax", "tax = 0.19 × total; total = count × price × (1 − off)",
			func(r *rand.Rand) []float64 {
				count, price, off := 2+whole(r, 9), frame.Round(20+cents(r, 80), 2), pick(r, 0, 0.05, 0.2)
				total := frame.Round(count*price*(1-off), 2)
				return []float64{count, price, off, total, frame.Round(0.19*total, 2)}
			},
			func(x []float64) bool { return isNear(x[3], x[0]*x[1]*(1-x[2])) && isNear(x[4], 0.19*x[3]) }},
		{"kilos metres index", "index = kilos / metres²",
			func(r *rand.Rand) []float64 {
				kilos, metres := 50+whole(r, 50), frame.Round(1.5+cents(r, 0.5), 2)
				return []float64{kilos, metres, pick(r, Blank, frame.Round(kilos/metres/metres, 2))}
			},
			func(x []float64) bool { return x[2] == Blank || isNear(x[2], x[0]/x[1]/x[1]) }},
		{"booked_at day_is", "the weekday of booked_at decides day_is; the weekday of booked_at is one of (Mon, Wed, Sat)",
			func(r *rand.Rand) []float64 {
				day := pick(r, 0, 2, 5)
				return []float64{(monday + 7*whole(r, 900) + day) * frame.Day, day}
			},
			func(x []float64) bool { return math.Mod(x[0]/frame.Day-monday, 7) == x[1] }},
		{"state_is closed", "state_is decides whether closed is blank",
			func(r *rand.Rand) []float64 {
				return [][]float64{{1 + whole(r, 2), cents(r, 9)}, {0, Blank}}[min(1, r.IntN(7))]
			},
			func(x []float64) bool { return (x[0] == 0) == (x[1] == Blank) }},
		{"x y ward_is", "ward_is follows from x and y",
			func(r *rand.Rand) []float64 {
				x, y := cents(r, 0.99), cents(r, 0.99)
				return []float64{x, y, cell(x, y)}
			},
			func(x []float64) bool { return x[2] == cell(x[0], x[1]) }},
	} {
		real := table(c.names, 1200, 2, c.row)
		set, words := find(t, real, People{Least: 5})
		if words != c.want {
			t.Errorf("%s: found %q, want %q", c.names, words, c.want)
		}
		kept := draws(set, real)
		if len(kept) < 1000 {
			t.Errorf("%s: only %d draws are kept", c.names, len(kept))
		}
		if broken := slices.DeleteFunc(kept, c.valid); len(broken) > 0 {
			t.Errorf("%s: %d draws are impossible, such as %v", c.names, len(broken), broken[0])
		}
	}
}

func TestNewPointsLieInTheirOwnCells(t *testing.T) {
	for name, cell := range map[string]func(x, y float64) float64{
		"slanted": func(x, y float64) float64 { return 7*math.Floor(2*(x+y)) + math.Floor(2*(x-y+1)) },
		"rings":   func(x, y float64) float64 { return math.Floor(6 * math.Hypot(x-0.5, y-0.5)) },
	} {
		real := table("x y ward_is", 1000, 1, func(r *rand.Rand) []float64 { x, y := r.Float64(), r.Float64(); return []float64{x, y, cell(x, y)} })
		set, _ := find(t, real, People{Least: 5})
		kept := draws(set, real)
		if right := len(slices.DeleteFunc(kept, func(x []float64) bool { return x[2] != cell(x[0], x[1]) })); right < 1900 {
			t.Errorf("%s: %d of 2,000 draws lie in their own cell", name, right)
		}
	}
}

// Each person has several rows, so counting rows would take anyone for a crowd.
func TestRulesHoldNothingOfFewPeople(t *testing.T) {
	const rowsEach = 6
	var row []float64
	var of []int32
	real := table("zone_is rent net tax gross", 400*rowsEach, 1, func(r *rand.Rand) []float64 {
		if len(of)%rowsEach == 0 {
			zone, net, tax := math.Floor(60*r.Float64()*r.Float64()), 50+r.ExpFloat64(), 50*r.ExpFloat64()
			row = []float64{zone, 1000.25 + math.Mod(37*zone, 50), net, tax, net + tax}
		}
		of = append(of, int32(len(of)/rowsEach))
		return row
	})
	set, words := find(t, real, People{Of: of, Least: 5})
	if !strings.Contains(words, "zone_is decides rent") {
		t.Fatalf("found %q", words)
	}
	holders := func(j int, x float64) int {
		return len(slices.DeleteFunc(mat.Col(nil, j, real.Values), func(y float64) bool { return y != x })) / rowsEach
	}
	for _, r := range set {
		for _, key := range r.Keys {
			if n := holders(r.From[0], key); n < 5 {
				t.Errorf("%d people have the key %v", n, key)
			}
		}
		for _, x := range slices.Concat(r.Values, r.Range) {
			if n := holders(r.Column, x); n > 0 && n < 5 {
				t.Errorf("%d people have the value %v", n, x)
			}
		}
	}
	public, _ := find(t, real, People{Of: of, Least: 5, Public: []bool{true, false, false, false, false}})
	if !slices.ContainsFunc(public, func(r Rule) bool { return r.Kind == Lookup && r.Omitted == 0 && slices.Contains(r.Values, unbounded) }) {
		t.Error("the rare levels of a public column are left out")
	}
}

func TestManyOrdersLeaveDraws(t *testing.T) {
	const width = 60
	real := table(strings.Repeat("c ", width), 400, 1, func(r *rand.Rand) (row []float64) {
		for j := range width {
			row = append(row, float64(j)+5*r.Float64())
		}
		return row
	})
	set, _ := find(t, real, People{Least: 5})
	kept := draws(set, real)
	if len(kept) < 1000 {
		t.Errorf("%d rules leave %d draws", len(set), len(kept))
	}
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if _, err := Find(stopped, real, People{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a search that is stopped ends with %v", err)
	}
}

func TestChanceIsNoRule(t *testing.T) {
	for seed := range uint64(96) {
		n := []int{10, 15, 20, 29, 60, 150, 400, 1000}[seed%8]
		real := table("a b c d e f g h_is i_is j_at k", n, seed, func(r *rand.Rand) []float64 {
			return []float64{pick(r, 0, 1), pick(r, 0, 0, 0, 0, 1), pick(r, 1, 2, 3), pick(r, 0, 0, 0, 0, 0, 0, 1), r.NormFloat64(), r.NormFloat64() + 2,
				whole(r, 9), whole(r, 12), math.Floor(30 * r.Float64() * r.Float64()), whole(r, 900) * frame.Day, pick(r, Blank, cents(r, 5))}
		})
		if _, words := find(t, real, People{Least: 1 + 4*int(seed/8%2)}); words != "" {
			t.Errorf("seed %d: found %q", seed, words)
		}
	}
}
