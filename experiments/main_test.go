package main

import (
	"bytes"
	"encoding/csv"
	"encoding/gob"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/data"
)

func runOK(t *testing.T, dir, args string) string {
	t.Helper()
	var out, errs strings.Builder
	if code := runExperiment(t.Context(), append(strings.Fields(args), "-out", dir), &out, &errs); code != 0 {
		t.Fatalf("%s: exit %d:\n%s%s", args, code, &out, &errs)
	}
	return out.String()
}

func TestQualityPrintsEqualStepsAndSecondsAndReusesItsRuns(t *testing.T) {
	const args = "quality -data lines -algo gda,lss -preset paper -seeds 2 -steps 2"
	dir := t.TempDir()
	out := runOK(t, dir, args)
	if !strings.Contains(out, "| `lines` | `gda` | 2 | 0 of 2 |") || strings.Count(out, "`lss`") != 2 || !strings.Contains(out, "| true draws | – | 2 of 2 |") || strings.Count(out, "\n") != 6 {
		t.Errorf("got\n%s", out)
	}
	kept, _ := filepath.Glob(filepath.Join(dir, "finished", "*"))
	for _, path := range kept {
		var record bytes.Buffer
		if gob.NewEncoder(&record).Encode(outcome{Seconds: 77}) != nil || os.WriteFile(path, record.Bytes(), 0o666) != nil {
			t.Fatal("can't replace", path)
		}
	}
	if again := runOK(t, dir, args); strings.Count(again, "| 77.0 |") != 3 {
		t.Errorf("%d runs were kept, but not reused:\n%s", len(kept), again)
	}
}

func TestAWrongCallListsTheChoices(t *testing.T) {
	for args, want := range map[string]string{"nothing": "robustness", "quality -data moons": "clouds", "tune -seeds 0": "1 to 10000"} {
		var errs strings.Builder
		if code := runExperiment(t.Context(), strings.Fields(args), &errs, &errs); code == 0 || !strings.Contains(errs.String(), want) {
			t.Errorf("%s: exit %d: %s", args, code, &errs)
		}
	}
}

func TestRobustnessRunsEveryRateAndGain(t *testing.T) {
	dir := t.TempDir()
	out := runOK(t, dir, "robustness -algo simgda -preset paper -steps 1")
	kept, _ := os.ReadDir(filepath.Join(dir, "finished"))
	if len(kept) != 30 || strings.Count(out, " 0/3 |") != 10 || !strings.HasSuffix(out, " 0/10 | none |\n") {
		t.Errorf("%d runs:\n%s", len(kept), out)
	}
}

func TestTheRangeCountsRatesAtWhichMostRunsSucceed(t *testing.T) {
	good, bad, r := outcome{Scores: data.Scores{HighQuality: 1, Modes: 1, ModesTotal: 1}}, outcome{}, robustnessRates
	byRate := map[float64]outcomes{r[1]: {good, bad}, r[2]: {good, good, bad}, r[4]: {good}}
	if got := successfulRange(byRate); got != "16" {
		t.Errorf("got %q", got)
	}
	byRate[r[0]] = outcomes{good}
	if got := successfulRange(byRate); got != "256 or more" {
		t.Errorf("got %q", got)
	}
}

func TestADivergedRunCountsAsWorst(t *testing.T) {
	if got := (outcomes{{Seconds: 1}, {Seconds: math.NaN()}, {Seconds: 3}, {Seconds: 2}}).seconds(); got != 2.5 {
		t.Errorf("the median is %v", got)
	}
}

func TestDescendSpendsItsBudgetToFindTheBottomOfABowl(t *testing.T) {
	tried := map[[2]int]bool{}
	got, _ := descend(14, func(cell [2]int) (float64, error) {
		tried[cell] = true
		return math.Hypot(float64(cell[0]-3), float64(cell[1]-1)), nil
	})
	if got != [2]int{3, 1} || len(tried) != 14 {
		t.Errorf("got %v after %d cells", got, len(tried))
	}
}

func TestDrawnMixturesCoverTheirRange(t *testing.T) {
	counts, columns := map[int]bool{}, map[int]bool{}
	for seed := range uint64(20) {
		m, err := problems[len(problems)-1].mixture(seed)
		if err != nil {
			t.Fatal(err)
		}
		counts[len(m.Modes())], columns[m.Dim()] = true, true
	}
	if len(counts) != 11 || !counts[2] || !counts[12] || len(columns) != 8 || !columns[8] {
		t.Errorf("modes %v, columns %v", counts, columns)
	}
}

func TestEveryStudyWritesItsFigureAndItsData(t *testing.T) {
	dir := t.TempDir()
	for _, s := range studies {
		var out strings.Builder
		if err := s.write(t.Context(), smoke, dir, &out); err != nil {
			t.Fatalf("%s: %v", s.name, err)
		}
		picture, _ := os.ReadFile(filepath.Join(dir, s.name+".png"))
		text, _ := os.ReadFile(filepath.Join(dir, s.name+".csv"))
		_, pngErr := png.Decode(bytes.NewReader(picture))
		if rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll(); err != nil || pngErr != nil || len(rows) < 3 || !strings.Contains(out.String(), "|---|") {
			t.Errorf("%s: %d rows, errors %v and %v, and the summary %s", s.name, len(rows), err, pngErr, &out)
		}
	}
}
