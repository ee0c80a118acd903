package main

import (
	"bytes"
	"encoding/csv"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nashgan/nashgan"
)

func TestSeedsPrintsARowForEachAlgorithm(t *testing.T) {
	var out, errs strings.Builder
	code := runExperiment(t.Context(), strings.Fields("seeds -algo gda,lss -preset paper -seeds 2 -steps 2"), &out, &errs)
	if code != 0 || !strings.Contains(out.String(), "| `gda` | 0 of 2 |") || strings.Count(out.String(), "\n") != 4 {
		t.Errorf("exit %d:\n%s%s", code, &out, &errs)
	}
	if code := runExperiment(t.Context(), []string{"nothing"}, &out, &errs); code != 2 || !strings.Contains(errs.String(), "tune") {
		t.Errorf("exit %d: %s", code, &errs)
	}
}

func TestADivergedRunCountsAsWorst(t *testing.T) {
	o := outcomes{{Seconds: 1}, nil, {Seconds: 3}, {Seconds: 2}}
	if got := o.median(math.Inf(1), func(r *nashgan.Result) float64 { return r.Seconds }); got != 2.5 {
		t.Errorf("the median is %v", got)
	}
}

func TestDescendFindsTheBottomOfABowl(t *testing.T) {
	got, _ := descend(func(cell [2]int) (float64, error) { return math.Hypot(float64(cell[0]-3), float64(cell[1]+2)), nil })
	if got != [2]int{3, -2} {
		t.Errorf("got %v", got)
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
