package nashgan

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/settings"
)

// readings is a gan.Source with a tiny signed column, a constant one, a count and a huge positive one.
type readings struct{}

func (readings) Dim() int { return 4 }

func (readings) Batch(dst []float64, step, slot int) error {
	r := rand.New(rand.NewPCG(uint64(step), uint64(slot)))
	for row := range slices.Chunk(dst, 4) {
		row[0], row[1], row[2], row[3] = 1e-9*r.NormFloat64(), 2.5, float64(r.IntN(4)), 1e10*math.Pow(r.ExpFloat64(), 4)+0.5
	}
	return nil
}

func readingsTable(rows int) *data.Table {
	points := mat.NewDense(rows, 4, nil)
	ok(0, readings{}.Batch(points.RawMatrix().Data, 0, 0))
	return &data.Table{Names: []string{"drift", "fixed", "count", "=size"}, Points: points}
}

// tiny makes a run take a moment.
func tiny(c Config) Config {
	c.Hidden, c.Batch, c.SkipCertificate = []int{4}, 16, true
	if c.Steps == 0 {
		c.Steps = 2
	}
	return c
}

func TestSamplesAreInTheDatasUnitsAndKeepItsKinds(t *testing.T) {
	table := readingsTable(300)
	for name, c := range map[string]Config{
		"table": {Table: table}, "source": {Source: readings{}, Columns: table.Names},
		"unconstrained": {Table: table, Unconstrained: true}, "own generator": {Table: table, BuildGenerator: mlpOf(3)},
	} {
		r := ok(Train(t.Context(), tiny(c)))
		column := func(j int) []float64 { return mat.Col(nil, j, r.Samples) }
		fractions := slices.ContainsFunc(column(2), func(x float64) bool { return x != math.Round(x) })
		if negative := slices.Min(column(3)) < 0; fractions || negative {
			t.Errorf("%s: fractions %v, negative values %v", name, fractions, negative)
		}
		if slices.Min(column(1)) != 2.5 || slices.Max(column(1)) != 2.5 || r.run.Codec.DenseColumns(r.run.Settings) != 3 || slices.Min(column(0)) >= 0 {
			t.Errorf("%s: the nets have %d columns, and the first row is %v", name, r.run.Codec.DenseColumns(r.run.Settings), r.Samples.RawRowView(0))
		}
		for j, want := range map[int]float64{0: 1e-9, 3: 1e12} {
			if got := stat.StdDev(column(j), nil); got < want/100 || got > want*10 {
				t.Errorf("%s: column %d has deviation %g, and the data %g", name, j, got, want)
			}
		}
		var written strings.Builder
		ok(0, r.WriteSamples(t.Context(), &written, 2, 0))
		if text := written.String(); !strings.HasPrefix(text, "drift,fixed,count,'=size\n") || !(r.Baseline.W1 > 0) || r.Certified() {
			t.Errorf("%s: samples start %.60q and score %+v, beside %+v", name, text, r.Scores, r.Baseline)
		}
		if c.Table != nil && r.AllRows.W1 != ok(ok(data.NewReference(table.Points, r.Data.Columns)).Score(r.Samples)).W1 {
			t.Errorf("%s: against all rows, the scores are %+v", name, r.AllRows)
		}
	}
	if !mat.Equal(table.Points, readingsTable(300).Points) {
		t.Error("Train changed the table")
	}
}

func TestAMixtureFromJSONIsScoredAgainstItsTruth(t *testing.T) {
	path := filepath.Join(t.TempDir(), "mixture")
	ok(0, os.WriteFile(path, []byte(` {"means": [100, 110, 130], "widths": 2}`), 0o666))
	r := ok(Train(t.Context(), tiny(Config{Data: path})))
	if c := r.Data.Columns[0]; r.Scores.ModesTotal != 3 || r.Data.HeldOutRows != 0 || c.NonNegative || math.Abs(c.Mean-340.0/3) > 0.5 {
		t.Errorf("got %+v on %+v", r.Scores, r.Data)
	}
}

// failing goes wrong from a step on, in a slot that training uses.
type failing struct {
	readings
	err error
}

func (f failing) Batch(dst []float64, step, slot int) error {
	ok(0, f.readings.Batch(dst, step, slot))
	if step < 1 || slot > 0 {
		return nil
	}
	dst[2] = math.NaN()
	return f.err
}

func TestAFaultOfTheSourceIsNotCalledDivergence(t *testing.T) {
	offline := errors.New("offline")
	if _, err := Train(t.Context(), tiny(Config{Source: failing{err: offline}})); !errors.Is(err, offline) {
		t.Errorf("got %v", err)
	}
	if _, err := Train(t.Context(), tiny(Config{Source: failing{}})); err == nil || !strings.Contains(err.Error(), "NaN in column 3") || strings.Contains(err.Error(), "diverged") {
		t.Errorf("got %v", err)
	}
}

func TestUnusableDataIsRefused(t *testing.T) {
	table := readingsTable(50)
	assertRefused(t, Config{Table: readingsTable(3)}, "data", "at least")
	assertRefused(t, Config{Table: &data.Table{}}, "data", "no points")
	assertRefused(t, Config{Table: &data.Table{Points: mat.NewDense(50, 2, nil)}}, "data", "constant")
	assertRefused(t, Config{Table: table, Source: readings{}}, "data", "one of them")
	assertRefused(t, Config{Table: table, Columns: []string{"drift"}}, "columns", "leave it out")
	assertRefused(t, Config{Source: readings{}, Columns: []string{"one"}}, "data", "names")
	assertRefused(t, Config{Source: readings{}, Epochs: 1}, "epochs", "Steps")
	table.Points.Set(0, 0, 1e300)
	assertRefused(t, Config{Table: table, Preset: settings.PaperPreset, KeepRealValues: true}, "preset", `"drift" is too large`)
}

func TestNoRunDropsARowForABlank(t *testing.T) {
	path, text, r := filepath.Join(t.TempDir(), "t.csv"), "size,age,town\n", rand.New(rand.NewPCG(1, 2))
	for i := range 400 {
		// Only small ones lack an age, so to drop them would shift the sizes.
		text += []string{fmt.Sprintf("%.3f,,Ulm\n", r.NormFloat64()), fmt.Sprintf("%.3f,%d,Hof\n", 10+r.NormFloat64(), 20+r.IntN(30))}[i%2]
	}
	ok(0, os.WriteFile(path, []byte(text), 0o666))
	for name, c := range map[string]struct {
		Config
		columns int
		scaled  bool
	}{
		"default": {Config{}, 3, false}, "numbers only": {Config{NumbersOnly: true}, 2, false}, "unconstrained": {Config{Unconstrained: true}, 3, false},
		"paper": {Config{Preset: settings.PaperPreset}, 2, true}, "own net": {Config{BuildGenerator: mlpOf(3)}, 2, true},
		"own net on all columns": {Config{BuildGenerator: mlpOf(3), AllColumns: true}, 3, false},
	} {
		c.Data = path
		r := ok(Train(t.Context(), tiny(c.Config)))
		ages := mat.Col(nil, 1, r.Samples)
		blanks := float64(floats.Count(math.IsNaN, ages)) / float64(len(ages))
		if len(r.Data.Columns) != c.columns || r.Data.TrainingRows+r.Data.HeldOutRows != 400 || math.Abs(blanks-0.5) > 0.05 {
			t.Errorf("%s: %.2f of the ages are blank, from %+v", name, blanks, r.Data)
		}
		if scaled := r.run.Codec.Model(r.run.Settings).InstanceNoise.Columns[0].Spread > 0; scaled != c.scaled {
			t.Errorf("%s: the nets have the columns %+v", name, r.run.Codec.Model(r.run.Settings).InstanceNoise.Columns)
		}
	}
}
