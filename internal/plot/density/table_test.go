package density

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// fill returns rows in which each column is a function of one normal draw.
func fill(n int, columns ...func(z float64) float64) *mat.Dense {
	r, rows := rand.New(rand.NewPCG(1, 2)), mat.NewDense(n, len(columns), nil)
	rows.Apply(func(_, j int, _ float64) float64 { return columns[j](r.NormFloat64()) }, rows)
	return rows
}

func estimate(t *testing.T, rows, draws *mat.Dense) *panels {
	t.Helper()
	real := &frame.Table{Values: rows}
	for j := range rows.RawMatrix().Cols {
		real.Columns = append(real.Columns, frame.Column{Name: fmt.Sprint("x", j+1), Kind: frame.Number})
	}
	return ForTable(real, nil, 1)(draws).(*panels)
}

func plain(z float64) float64 { return z }

func TestMarginalsHaveTheSameShapeOnAnyScaleAndDespiteOutliers(t *testing.T) {
	rows := fill(20000, plain,
		func(z float64) float64 { return 1e-300 * z }, func(z float64) float64 { return 1e300 * z },
		func(z float64) float64 { return -1e9 + z/1000 }, func(z float64) float64 { return math.Round(10*z) / 10 })
	rows.Set(0, 0, 1e12)
	for j, m := range estimate(t, rows, rows).marginals {
		h, deviation := m.generated, []float64{1, 1e-300, 1e300, 1e-3, 1}[j]
		if peak := floats.Max(h.heights) * deviation / h.unit; math.Abs(peak-0.42) > 0.05 || h.outside > 1e-4 || !slices.Equal(h.heights, m.real.heights) {
			t.Errorf("column %d peaks at %v, and has %v outside", j, peak, h.outside)
		}
		if ticks := h.ticks(false); len(ticks) < 2 || len(ticks[0].Label) > 5 {
			t.Errorf("column %d, %q, has the ticks %v", j, h.label, ticks)
		}
	}
}

func TestEachWholeNumberHasABinAndPairsKeepTheirAxes(t *testing.T) {
	rows := mat.NewDense(4, 2, []float64{1, 10, 2, 10, 2, 11, 3, 10})
	e := estimate(t, rows, mat.NewDense(2, 2, []float64{3, 10, 9, 10}))
	if m := e.marginals[0]; !slices.Equal(m.real.heights, []float64{0.25, 0.5, 0.25}) || !slices.Equal(m.generated.heights, []float64{0, 0, 0.5}) || m.generated.outside != 0.5 {
		t.Errorf("got %+v", m)
	}
	if cells := e.pairs[1][0].cells; !slices.Equal(cells, []float64{0, 0, 0.5, 0, 0, 0}) {
		t.Errorf("the pair has %v", cells)
	}
}

func TestAFigureSaysWhatItLeavesOut(t *testing.T) {
	rows := fill(20, append(slices.Repeat([]func(float64) float64{plain}, 30), func(float64) float64 { return 7 })...)
	e := estimate(t, rows, rows)
	for _, want := range []string{"first 24 of 30 columns", "pairs of the first 6", "x31 = 7"} {
		if !strings.Contains(e.note, want) || len(e.marginals) != 24 {
			t.Errorf("the note %q lacks %q", e.note, want)
		}
	}
}

func TestNamesThatTheFontLacksAreToldByTheirPlace(t *testing.T) {
	for name, want := range map[string]string{
		"Вес": "Вес", "Gro\u0308ße\tin  µm": "Größe in µm", "身長": "column 3", "키 😀": "column 3", "طول": "column 3", "גובה": "column 3",
		"身長 (cm)": "column 3: □□ (cm)", strings.Repeat("long ", 9): "long long long lo…ong long",
	} {
		if got := label(2, name); got != want {
			t.Errorf("%q is shown as %q, want %q", name, got, want)
		}
	}
}

func TestAwkwardTablesAreDrawn(t *testing.T) {
	// The last bit is all that varies, or one row in a hundred does.
	lastBit := func(z float64) float64 { return math.Nextafter(1e9, 1e9+z) }
	rare := func(z float64) float64 { return max(0, z-2) * 1e-305 }
	huge := func(z float64) float64 { return 1e15 - 40 + math.Round(z) }
	for _, rows := range []*mat.Dense{fill(100, rare), fill(100, lastBit, huge), fill(100, slices.Repeat([]func(float64) float64{plain}, 3)...)} {
		n, dim := rows.Dims()
		missed := estimate(t, rows, mat.NewDense(n, dim, slices.Repeat([]float64{-1e300}, n*dim)))
		stages := []Stage{{"start", missed}, {"end", estimate(t, rows, rows)}}
		scores := data.Scores{W1: 1e-305, ColumnW1: 0, CorrelationGap: math.NaN()}
		for _, draw := range []func(string) ([]byte, error){
			missed.PNG,
			func(title string) ([]byte, error) {
				return ProgressPNG(title, stages, []*plot.Plot{BesideBaseline("", Series{"w1", plotter.XYs{{Y: scores.W1}}}, scores.W1)})
			},
		} {
			if _, err := draw("awkward"); err != nil {
				t.Errorf("%d columns: %v", dim, err)
			}
		}
	}
}

func TestMixturesOnAnyOffsetAndScale(t *testing.T) {
	for _, frame := range [][2]float64{{1e9, 1}, {0, 1e-290}, {0, 1e290}} {
		for dim := 1; dim <= 3; dim++ {
			at := func(x float64) []float64 { return slices.Repeat([]float64{frame[0] + frame[1]*x}, dim) }
			truth, err := data.NewMixture([]data.Mode{{Mean: at(0), Sigma: 0.01 * frame[1], Weight: 1}, {Mean: at(9), Sigma: frame[1], Weight: 4}})
			if err != nil {
				t.Fatal(err)
			}
			// Each case finds the share of the mass that its plot shows.
			shown := 0.0
			switch e := ForMixture(truth)(truth.Sample(2000, 1)).(type) {
			case *curve:
				for i, point := range e.truth {
					shown += min(point.Y, e.learned[i].Y) * e.axis.width()
				}
			case *plane:
				shown = min(1-e.whole.outside, floats.Sum(e.closeUp.cells)*0.01/(2*math.Pi))
			case *panels:
				shown = 1 - e.pairs[2][1].outside
			}
			if !(shown > 0.9) {
				t.Errorf("%d dimensions at %v: %v is shown", dim, frame, shown)
			}
		}
	}
}

func TestCategoriesDatesBlanksMassesAndTailsAreLegible(t *testing.T) {
	rows := fill(4000,
		func(z float64) float64 { return min(14, math.Floor(z*z*4)) },
		func(z float64) float64 { return 1.7e9 + math.Round(4e6*z) },
		func(z float64) float64 { return math.Sqrt(z) },
		func(z float64) float64 { return math.Floor(max(0, z)) * math.Exp(3*z) })
	real := &frame.Table{Values: rows, Columns: []frame.Column{
		{Name: "kind", Kind: frame.Category, Levels: strings.Split("a b 語 d e f g h i j k l m n o", " ")},
		{Name: "day", Kind: frame.Date}, {Name: "score", Kind: frame.Number}, {Name: "claim", Kind: frame.Number},
	}}
	e := ForTable(real, nil, 1)(rows).(*panels)
	for j, want := range []string{"a b no. 3 ", "day 2023-0", "blank: 49.9 %", "claim (log scale) 0: 8"} {
		m := e.marginals[j]
		words := append([]string{m.real.label}, m.notes...)
		if levels, found := m.column.scale.(levels); found {
			words = append(words, levels.names...)
		}
		for _, tick := range m.column.ticks(m.real.axis) {
			words = append(words, tick.Label)
		}
		if got := strings.Join(words, " "); !strings.Contains(got, want) {
			t.Errorf("the plot says %q, and not %q", got, want)
		}
		if m.generated.outside > 0.001 {
			t.Errorf("%s has %v outside", m.real.label, m.generated.outside)
		}
	}
	if _, err := e.PNG("all kinds"); err != nil {
		t.Error(err)
	}
}

// The rows of two people lie far from all others, and no figure may depend on where.
func TestAProtectedFigureShowsNothingOfAFewPeople(t *testing.T) {
	draws, people := fill(2000, plain, plain), make([]int32, 600)
	for i := range people {
		people[i] = int32(i / 10)
	}
	figure := func(far float64, least int) string {
		real := &frame.Table{Values: fill(600, plain, plain), Columns: []frame.Column{{Name: "x"}, {Name: "y"}}}
		for i := range 20 {
			real.Values.SetRow(i, []float64{far, -far})
		}
		png, err := ForTable(real, people, least)(draws).PNG("people")
		if err != nil {
			t.Fatal(err)
		}
		return string(png)
	}
	if figure(5, 5) != figure(7, 5) {
		t.Error("the figure shows where two people are")
	}
	if figure(5, 1) == figure(7, 1) {
		t.Error("the figure of public rows doesn't show them")
	}
}

func TestSentinelsAndCensoredValuesAreNamedAndStayOffTheAxes(t *testing.T) {
	text := "until,lab\n"
	for i := range 100 {
		until, lab := fmt.Sprintf("2024-%02d-%02d", 1+i%12, 1+i%25), fmt.Sprint(1+float64(i)/8)
		if i%4 == 0 {
			until, lab = "9999-12-31", []string{"<0.5", ""}[i/80]
		}
		text += until + "," + lab + "\n"
	}
	file, err := tabular.ReadAll(strings.NewReader(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	real, _, err := frame.New(file, nil)
	if err != nil {
		t.Fatal(err)
	}
	e := ForTable(real, nil, 1)(real.Values).(*panels)
	for j, want := range []string{"9999-12-31: 25 % (gen. 25 %)", "<0.5: 20 % (gen. 20 %); blank: 5 % (gen. 5 %)"} {
		if got := strings.Join(e.marginals[j].notes, "; "); got != want {
			t.Errorf("got the notes %q, want %q", got, want)
		}
	}
	if days := (e.columns[0].high - e.columns[0].low) / frame.Day; days > 500 {
		t.Errorf("the axis of one year spans %v days", days)
	}
}
