package data

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

func ExampleReadTable() {
	table, err := ReadTable(strings.NewReader("site;depth;fish\nA;1,5;12\nB;NA;7\nC;2,25;30\n"), nil)
	if err != nil {
		panic(err)
	}
	fmt.Println(table.Note)
	fmt.Println(table.Points.RawRowView(1))
	// Output:
	// using 2 rows of depth, fish; left out: site (text); 1 row with a missing value (1 in depth); the decimal mark is a comma
	// [2.25 30]
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error that says %q", err, want)
	}
}

// moved returns offset + scale·points.
func moved(points *mat.Dense, offset, scale float64) *mat.Dense {
	var out mat.Dense
	out.Apply(func(_, _ int, x float64) float64 { return offset + scale*x }, points)
	return &out
}

// frames are offsets and scales, from the plain to the extreme.
func frames() [][2]float64 {
	return [][2]float64{{0, 1}, {0, 1e-297}, {0, 1e300}, {1e9, 1e-1}, {-1e300, 1e292}}
}

func TestColumnsOnAnyScale(t *testing.T) {
	points := ok(Builtin("mog4")).Sample(1000, 1)
	mean, deviation := stat.MeanStdDev(points.RawMatrix().Data, nil)
	for _, f := range frames() {
		c := ok((&Table{Points: moved(points, f[0], f[1])}).Columns())[0]
		near(t, "the mean", (c.Mean-f[0])/f[1], mean, 1e-5)
		near(t, "the deviation", c.Deviation/f[1], deviation, 1e-6)
	}
}

func TestDrawsConformToTheirColumns(t *testing.T) {
	table := ok(ReadTable(strings.NewReader("count,change,mass,free,fixed\n0,-3,0.5,-1.5,0.1\n2,4,0,2,0.1\n5,1,3,1,0.1\n"), nil))
	var columns []Column
	ok(0, json.Unmarshal(ok(json.Marshal(ok(table.Columns()))), &columns))
	for x, want := range map[float64]string{-0.3: "[0 0 0 -0.3 0.1]", -1.7: "[0 -2 0 -1.7 0.1]", 2.4: "[2 2 2.4 2.4 0.1]"} {
		var row []float64
		for _, c := range columns {
			row = append(row, c.Conform(x))
		}
		if fmt.Sprint(row) != want {
			t.Errorf("%v became %v, want %s", x, row, want)
		}
	}
}

func TestHeadersAreTextAndReadBack(t *testing.T) {
	for want, names := range map[string][]string{
		`'=1+1,'+a,'-b,'@c,''=d,'e`:   {"=1+1", "+a", "-b", "@c", "'=d", "'e"},
		`"a,b","say ""x""",c;d,größe`: {"a,b", `say "x"`, "c;d", "größe"},
		`'# of fish,b`:                {"# of fish", "b"},
		`0,1,2`:                       {"0", "1", "2"},
		`mass in g`:                   {"mass in g"},
		`NA,b`:                        {"NA", "b"},
	} {
		var file bytes.Buffer
		if ok(0, tabular.WriteHeader(&file, names)); file.String() != want+"\n" {
			t.Errorf("the header is %q, want %q", &file, want)
		}
		file.WriteString(strings.Repeat(strings.Repeat("1.5,", len(names)-1)+"2.5\n", 3))
		if back := ok(ReadTable(&file, nil)); !slices.Equal(back.Names, names) || back.Points.RawMatrix().Rows != 3 {
			t.Errorf("%q came back as %q: %s", names, back.Names, back.Note)
		}
	}
}

func counting(n int) *Table {
	points := mat.NewDense(n, 1, nil)
	points.Apply(func(i, _ int, _ float64) float64 { return float64(i) }, points)
	return &Table{Points: points}
}

func TestSplitPartsTheRowsBySeed(t *testing.T) {
	for n, held := range map[int]int{10: 2, 272: 41, 100000: 10000} {
		table := counting(n)
		split := func(seed uint64) (training, heldOut []float64) {
			a, b, err := table.Split(seed)
			return ok(a, err).RawMatrix().Data, b.RawMatrix().Data
		}
		training, heldOut := split(1)
		_, again := split(1)
		_, other := split(2)
		if len(heldOut) != held || !slices.Equal(heldOut, again) || slices.Equal(heldOut, other) {
			t.Errorf("of %d rows, %d are held out; want %d, and by the seed alone", n, len(heldOut), held)
		}
		if !slices.Equal(sorted(slices.Concat(training, heldOut)), table.Points.RawMatrix().Data) {
			t.Errorf("of %d rows, some are lost or doubled", n)
		}
		near(t, "the held-out rows' mean place", stat.Mean(heldOut, nil)/float64(n), 0.5, 1/math.Sqrt(float64(held)))
	}
}

func TestBadTablesAreRefused(t *testing.T) {
	_, _, err := counting(9).Split(1)
	wantError(t, err, "at least 10 rows")
	for want, table := range map[string]*Table{
		"no points": {}, "2 names": {Names: []string{"a", "b"}, Points: counting(3).Points}, "beyond the limit": {Points: moved(counting(3).Points, 0, 1e307)},
	} {
		_, err := table.Columns()
		wantError(t, err, want)
	}
}
