package nashgan

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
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

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/jsontest"
)

func readTable(path ...string) *data.Table {
	return ok(data.ReadTable(bytes.NewReader(ok(os.ReadFile(filepath.Join(path...)))), nil))
}

// largeTable has too many rows for smoothing to hide its rounded column, a gap that the instance noise must bridge, and a
// narrow mode that makes the discriminator steep. It is made of whole numbers, so that every CPU gives the same table.
func largeTable() *data.Table {
	random, points := rand.New(rand.NewPCG(3, 4)), mat.NewDense(6000, 2, nil)
	bell := func(width int) int { return random.IntN(width) + random.IntN(width) - width }
	for i := range 6000 {
		points.SetRow(i, []float64{float64(bell(30000)+i%2*130000) / 1024, float64(bell(20)) / 8})
		if i%4 == 0 {
			points.SetRow(i, []float64{float64(bell(1000)) / 1024, 0})
		}
	}
	return &data.Table{Points: points}
}

// assertSummaryAsStored lets only those settings go that the run never read.
func assertSummaryAsStored(t *testing.T, r *Result, dir string) {
	t.Helper()
	except := []string{".certificate.text"}
	if r.settings().Adaptive {
		for key := range strings.FieldsSeq("hold power final final_y decay implicit mu kappa rounds lanczos_every") {
			except = append(except, ".config."+key)
		}
	}
	jsontest.AssertKeeps(t, ok(json.Marshal(r)), ok(os.ReadFile(filepath.Join(dir, "summary.json"))), except...)
}

// trainUntil interrupts a run after a step.
func trainUntil(t testing.TB, step int, c Config) *Result {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	c.Progress = func(p Progress) {
		if p.Step >= step {
			cancel()
		}
	}
	r, err := Train(ctx, c)
	if err != nil && !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	return r
}

// Release 16e86b3 made testdata/release1: runs of 200 steps under its default settings, on small nets, stopped while the instance
// noise fades and after. Each has the samples that it gave then, and 4 steps later. Never make them again.
//
// The tables have far clusters, whole numbers, a constant, exact zeros and rounded values, since resuming measures all of these anew.
func TestReleasedRunsOpenAndSampleAsTheyDidAndResumeWithoutAJump(t *testing.T) {
	root := filepath.Join("testdata", "release1")
	for name, table := range map[string]*data.Table{"mixture": nil, "table": readTable(root, "table.csv"), "large": largeTable()} {
		for _, step := range []int{18, 118} {
			stored := filepath.Join(root, fmt.Sprintf("%s-step%d", name, step))
			t.Run(filepath.Base(stored), func(t *testing.T) {
				t.Parallel()
				opened := ok(Open(stored))
				assertSummaryAsStored(t, opened, stored)

				stopped, resumed := readTable(stored, "stopped.csv").Points, readTable(stored, "resumed.csv").Points
				if got := ok(opened.Sample(12, 7)); !mat.EqualApprox(got, stopped, 1e-4) {
					t.Errorf("it draws\n%v\nand drew\n%v", mat.Formatted(got), mat.Formatted(stopped))
				}

				dir := t.TempDir()
				ok(0, os.CopyFS(dir, os.DirFS(stored)))
				got := ok(trainUntil(t, step+4, Config{Resume: dir, Table: table, SkipCertificate: true}).Sample(12, 7))
				// Today's rule takes other steps, but of the same size.
				for j := range got.RawMatrix().Cols {
					want := mat.Col(nil, j, resumed)
					off, moved := floats.Distance(mat.Col(nil, j, got), want, 2), floats.Distance(mat.Col(nil, j, stopped), want, 2)
					if off > 3*moved {
						t.Errorf("4 steps moved column %d by %g, and now it ends %g from there", j+1, moved, off)
					}
				}
			})
		}
	}
}

// testdata/format2-reweighted is a run on ring8, stopped at step 150 of 200 while its draws are reweighted. Never make it again.
func TestAReweightedRunOfFormat2SamplesAsItDidAndResumesWithoutAJump(t *testing.T) {
	stored, dir := filepath.Join("testdata", "format2-reweighted"), t.TempDir()
	ok(0, os.CopyFS(dir, os.DirFS(stored)))
	stopped, resumed := readTable(stored, "stopped.csv").Points, readTable(stored, "resumed.csv").Points
	if got := ok(ok(Open(stored)).Sample(12, 7)); !mat.EqualApprox(got, stopped, 1e-4) {
		t.Errorf("it draws\n%v\nand drew\n%v", mat.Formatted(got), mat.Formatted(stopped))
	}
	got, want := ok(trainUntil(t, 154, Config{Resume: dir, SkipCertificate: true}).Sample(12, 7)).RawMatrix().Data, resumed.RawMatrix().Data
	if off, moved := floats.Distance(got, want, 2), floats.Distance(stopped.RawMatrix().Data, want, 2); off > moved {
		t.Errorf("4 steps moved the draws by %g, and now they end %g from there", moved, off)
	}
}

// Release 7c18876 made testdata/release2: a default run on mog4 and one with -all-columns, each stopped midway.
// Each has the samples that it gave then, and 10 steps later. Never make them again.
func TestADefaultMixtureRunOfRelease2SamplesAlikeAndResumesWithoutAJump(t *testing.T) {
	stored, dir := filepath.Join("testdata", "release2", "mixture"), t.TempDir()
	opened := ok(Open(stored))
	assertSummaryAsStored(t, opened, stored)
	stopped, resumed := readTable(stored, "stopped.csv").Points, readTable(stored, "resumed.csv").Points
	if got := ok(opened.Sample(40, 7)); !mat.EqualApprox(got, stopped, 1e-4) {
		t.Errorf("it draws\n%v\nand drew\n%v", mat.Formatted(got), mat.Formatted(stopped))
	}

	ok(0, os.CopyFS(dir, os.DirFS(stored)))
	got := ok(trainUntil(t, 6010, Config{Resume: dir, SkipCertificate: true}).Sample(40, 7)).RawMatrix().Data
	want := resumed.RawMatrix().Data
	if off, moved := floats.Distance(got, want, 2), floats.Distance(stopped.RawMatrix().Data, want, 2); off > 0.3*moved {
		t.Errorf("10 steps moved the draws by %g, and now they end %g from there", moved, off)
	}
}

func TestADefaultTableRunOfRelease2SamplesAlikeAndResumesWithoutAJump(t *testing.T) {
	stored, dir := filepath.Join("testdata", "release2", "table"), t.TempDir()
	opened := ok(Open(stored))
	assertSummaryAsStored(t, opened, stored)
	assertDrawsAsStored(t, opened, filepath.Join(stored, "stopped.csv"))

	ok(0, os.CopyFS(dir, os.DirFS(stored)))
	c := Config{Resume: dir, Data: filepath.Join(stored, "table.csv"), SkipCertificate: true}
	assertRefused(t, c, "keep-real-values", "before people were protected")
	if _, err := ok(Open(stored)).Sample(1, 0); err == nil || !strings.Contains(err.Error(), "give -keep-real-values") {
		t.Errorf("it samples real values unasked: %v", err)
	}
	c.KeepRealValues = true
	var notices []string
	c.Notice = func(line string) { notices = append(notices, line) }
	resumed := trainUntil(t, 50, c)
	if !strings.Contains(strings.Join(notices, "\n"), "goes on under today's") {
		t.Errorf("the notices are %q", notices)
	}
	// The release had these figures, and today's rule takes other steps.
	if last := resumed.History[len(resumed.History)-1].Report; math.Abs(last.F+0.0108803) > 0.05 || math.Abs(last.OmegaNorm-0.75071) > 0.4 {
		t.Errorf("step 50 gives %+v", last)
	}
}

// assertDrawsAsStored compares the cells of a table's draws with seed 7. Another CPU's rounding may swap the ranks of a few.
func assertDrawsAsStored(t *testing.T, r *Result, path string) {
	t.Helper()
	want := ok(csv.NewReader(bytes.NewReader(ok(os.ReadFile(path)))).ReadAll())
	var written bytes.Buffer
	r.Config.KeepRealValues = true
	ok(0, r.WriteSamples(t.Context(), &written, len(want)-1, 7))
	cells, got, same := slices.Concat(want...), slices.Concat(ok(csv.NewReader(&written).ReadAll())...), 0
	for i := range min(len(got), len(cells)) {
		if got[i] == cells[i] {
			same++
		}
	}
	if same < len(cells)*9/10 {
		t.Errorf("only %d of the %d cells are those of %s: %q", same, len(cells), path, got)
	}
}
