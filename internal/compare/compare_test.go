package compare

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/nashgan/nashgan/internal/run"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type object = map[string]any

func put(dir, name, content string) {
	ok(0, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666))
}

func get(dir, name string) string { return string(ok(os.ReadFile(filepath.Join(dir, name)))) }

// made writes a run of 100 steps into a new folder in root. Its w1 falls from 1, and it succeeds if that ends below 0.1.
func made(root, algo string, seed int, w1 float64, changes ...func(summary, config object)) string {
	config := object{"algo": algo, "data": "mog4", "seed": seed, "steps": 100, "lr": 0.001 * float64(len(algo)), "hidden": []int{8, 8}}
	summary := object{
		"format_version": 1, "seed": seed, "steps": 100, "seconds": 2, "w1": w1, "tv": nil,
		"modes": 4, "modes_total": 4, "high_quality": 1 - w1, "spread": 0.75, "config": config,
	}
	for _, change := range changes {
		change(summary, config)
	}
	dir := filepath.Join(root, fmt.Sprintf("%02d", len(ok(os.ReadDir(root)))))
	ok(0, os.Mkdir(dir, 0o777))
	put(dir, run.Summary, string(ok(json.Marshal(summary))))
	put(dir, run.Metrics, fmt.Sprintf("step,seconds,w1,tv,high_quality,spread\n0,0,1,,0,\n%v,2,%v,,%v,0.75\n", summary["steps"], w1, 1-w1))
	return dir
}

func setting(key string, value any) func(summary, config object) {
	return func(_, config object) { config[key] = value }
}

func entry(key string, value any) func(summary, config object) {
	return func(summary, _ object) { summary[key] = value }
}

func compared(paths ...string) *Comparison { return ok(New(ok(Read(paths)), "w1")) }

func says(t *testing.T, c *Comparison, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if text := strings.Join(strings.Fields(c.String()), " "); !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%v", want, c)
		}
	}
}

func TestTheTableAndItsVerdicts(t *testing.T) {
	root := t.TempDir()
	for seed := range 9 {
		// Seeds differ more than the optimizers do, so only a paired test can tell them apart.
		luck := float64(seed+1) / 50
		made(root, "gda", seed, luck+0.005)
		made(root, "lss", seed, luck+0.005+0.001*float64(seed%2*2-1))
		made(root, "second", seed, luck-0.005)
	}
	c := compared(root)
	says(t, c,
		"gda 100 0 of 9 4 of 9 0.105 (0.045, 0.165) 2.00 (2.00, 2.00)", "second 100 0 of 9 5 of 9 0.095 (0.035, 0.155)",
		"gda 0.895 (0.835, 0.955) 0.250 (0.250, 0.250)", "96.1 % with 9 seeds",
		"second is better than gda (p = 0.012), lss (p = 0.012).", "Within noise: lss and gda (p = ")
	if text := c.String(); strings.Contains(text, "tv") || strings.Contains(text, "unequal") || strings.Contains(text, "lacks") {
		t.Errorf("a score that doesn't apply, or a false alarm, in:\n%s", text)
	}
	says(t, ok(New(ok(Read([]string{root})), "high_quality")), "second is better than gda")

	var decoded struct {
		Groups []jsonGroup
		Pairs  []jsonPair
		Runs   []jsonRun
	}
	ok(0, json.Unmarshal(ok(c.JSON()), &decoded))
	if g := decoded.Groups[2]; g.Label != "second" || g.Succeeded != 5 || math.Abs(*g.Scores["w1"].Median-0.095) > 1e-15 || g.MedianRun != filepath.Join(root, "14") ||
		decoded.Pairs[1] != (jsonPair{"second", "gda", true, 9, 2.0 / 512, 3 * 2.0 / 512, false}) || len(decoded.Runs) != 27 {
		t.Errorf("the JSON is %s", ok(c.JSON()))
	}
}

func TestFewSeedsProveNothing(t *testing.T) {
	root := t.TempDir()
	for seed := range 5 {
		made(root, "gda", seed, 0.9)
		made(root, "second", seed, 0.01)
	}
	c := compared(root)
	if says(t, c, "too few seeds to tell", "run 6 seeds or more", "93.8 % with 5 seeds"); strings.Contains(c.String(), "better than") {
		t.Errorf("a claim from five seeds:\n%v", c)
	}
}

func TestFailingCannotImproveAMedian(t *testing.T) {
	root := t.TempDir()
	for seed, w1 := range []float64{0.01, 0.02, 0.03} {
		made(root, "gda", seed, w1)
	}
	runs := ok(Read([]string{root}))
	runs[0] = runs[0].without(failed, "diverged")
	c := ok(New(runs, "w1"))
	says(t, c, "1 of 3 2 of 3 0.030 (0.020, worst) 2.00 (2.00, worst)", "0.970 (worst, 0.980)", "00: failed: diverged")
	if curve := c.groups[0].curve(c.score); len(curve) != 2 || curve[1].Median != 0.03 || curve[1].step != 100 || curve[1].seconds != 2 {
		t.Errorf("the curve is %+v", curve)
	}
	runs[2] = runs[2].without(failed, "diverged")
	if text := ok(ok(New(runs, "w1")).JSON()); !bytes.Contains(text, []byte(`"median": null`)) {
		t.Errorf("with most runs failed: %s", text)
	}
}

func TestLabelsNameWhatDiffers(t *testing.T) {
	root := t.TempDir()
	made(root, "gda", 0, 0.1)
	made(root, "gda", 1, 0.1, setting("penalty", 0), setting("schedule_steps", 100), setting("columns", []string{"a"}))
	made(root, "gda", 0, 0.1, setting("lr", 0.5))
	made(root, "second", 0, 0.1, setting("mu", 0.5))
	made(root, "second", 0, 0.1, setting("mu", 0.5), setting("generator_init", object{"gain": 2}))
	made(root, "lss", 0, 0.1, setting("preset", "paper"), setting("hidden", []int{4}))
	labels := func() (labels []string) {
		for _, g := range compared(root).groups {
			labels = append(labels, g.label)
		}
		return labels
	}
	if got := labels(); !slices.Equal(got, []string{"gda lr=0.003", "gda lr=0.5", "second", "second generator_init.gain=2", "lss preset=paper"}) {
		t.Errorf("got %q", got)
	}
	made(root, "ftr\x1b", 0, 0.1, setting("hidden", []int{16, 4}))
	if got := labels(); got[2] != "second hidden=8,8" || got[5] != `ftr\x1b hidden=16,4` {
		t.Errorf("got %q", got)
	}
}

func TestUnfairComparisonsAreFlagged(t *testing.T) {
	root := t.TempDir()
	first := made(root, "gda", 0, 0.1)
	made(root, "gda", 0, 0.9)
	made(root, "gda", 1, 0.9, entry("steps", 40))
	made(root, "second", 1, 0.1, setting("steps", 200), entry("steps", 200))
	put(root, "joblog", "")
	c := compared(root, first, filepath.Join(root, "joblog"), filepath.Join(root, "lost"))
	says(t, c, "gda 100 0 of 1 0 of 1 0.100 2.00", "01: duplicate", "00: duplicate", "02: unfinished: it stopped at step 40 of 100",
		"lost: unreadable: there is no such folder", "leave out 2 of the 6 folders", "unequal numbers of steps", "gda lacks seeds that others have (1)")
	c.Budget = 1
	says(t, c, "gda took 2 s in the place of 1 s")
}

func TestDataIsJudgedByItsFingerprint(t *testing.T) {
	root := t.TempDir()
	onTable := func(algo, name, fingerprint string, columnW1 float64) string {
		return made(root, algo, 0, 0.11, setting("data", name), entry("data", object{"fingerprint": fingerprint}), entry("modes_total", nil),
			entry("baseline", object{"w1": 0.1, "column_w1": 0.2}), entry("column_w1", 0.2), entry("all_rows", object{"column_w1": columnW1}))
	}
	says(t, compared(onTable("gda", "here.csv", "f1", 0.09), onTable("lss", "/there.tsv", "f1", 0.11)),
		"gda 100 0 of 1 1 of 1", "lss 100 0 of 1 0 of 1", "not tuned for this data", "against another: w1 0.100", "too few to rank them")
	if _, err := New(ok(Read([]string{root})), "tv"); err == nil || !strings.Contains(err.Error(), "doesn't apply") {
		t.Errorf("tv on a table gave %v", err)
	}
	onTable("gda", "here.csv", "f2", 0)
	if _, err := New(ok(Read([]string{root})), "w1"); err == nil || !strings.Contains(err.Error(), "other rows or columns") {
		t.Errorf("changed data gave %v", err)
	}
}

func TestSpoiltFilesAreRowsOrWarnings(t *testing.T) {
	root := t.TempDir()
	good := made(root, "gda", 0, 0.1)
	summary, metrics := get(good, run.Summary), get(good, run.Metrics)
	for _, c := range []struct{ file, content, want string }{
		{run.Summary, summary[:40], "unreadable: its summary.json can't be used"},
		{run.Summary, "null", "it needs seed"},
		{run.Summary, `{"format_version": 2, "seed": "new"}`, "newer release"},
		{run.Summary, strings.Replace(summary, `"w1":0.1`, `"w1":"0,1"`, 1), `its w1 is "0,1"`},
		{run.Summary, strings.Replace(summary, `"w1":0.1`, `"w1":-1`, 1), "its w1 is -1"},
		{run.Summary, strings.Replace(summary, `"w1":0.1`, `"w1":null`, 1), "its w1 is null"},
		{run.Metrics, "", "curves leave out"},
		{run.Metrics, metrics[:strings.Index(metrics, "100")] + "50,1,1,,1,1\n", "from step 0 to step 100"},
		{run.Metrics, metrics + "50,1,,,,\n", "step 50 has no usable w1"},
		{run.Metrics, strings.Replace(metrics, "0.1", "0.1x", 1), "0.1x"},
		{run.Metrics, strings.Replace(metrics, "0.1", "0.2", 1), "it ends on w1 0.2"},
	} {
		dir := made(root, "lss", 0, 0.1)
		put(dir, run.Summary, strings.Replace(summary, "gda", "lss", 1))
		put(dir, c.file, strings.Replace(c.content, "gda", "lss", 1))
		says(t, compared(good, dir), c.want)
	}

	want := readRun(good)
	put(good, run.Summary, ok(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(summary)))
	put(good, run.Metrics, "\ufeff"+strings.NewReplacer("\n", "\r\n", ",", ";", ".", ",").Replace(metrics)+";;;;;\r\n")
	if got := readRun(good); !got.repeats(want) || !maps.Equal(got.values, want.values) || !slices.EqualFunc(got.history, want.history, maps.Equal) {
		t.Errorf("after a stay on Windows: %+v", got)
	}
}

func TestPlotsShowTheMedianRunAndSurviveGaps(t *testing.T) {
	root := t.TempDir()
	shades := []color.RGBA{{255, 0, 255, 255}, {0, 255, 0, 255}, {255, 255, 0, 255}}
	for seed, w1 := range []float64{0.3, 0.2, 0} {
		picture, file := image.NewRGBA(image.Rect(0, 0, 90, 60)), new(bytes.Buffer)
		draw.Draw(picture, picture.Rect, image.NewUniform(shades[seed]), image.Point{}, draw.Src)
		ok(0, png.Encode(file, picture))
		put(made(root, "gda", seed, w1), run.DensityPlot, file.String())
	}
	put(made(root, "lss", 0, 0.1), run.Metrics, "")
	made(root, "ftr", 0, 0.1)
	runs := ok(Read([]string{root}))
	runs[4] = runs[4].without(failed, "diverged")
	folder := ok(OpenFolder(t.TempDir()))
	defer folder.Release()
	ok(0, ok(New(runs, "w1")).Write(folder))
	densities, seen := ok(readPicture(filepath.Join(folder.Dir(), densitiesFile))), map[color.Color]bool{}
	for y := range densities.Bounds().Dy() {
		seen[color.RGBAModel.Convert(densities.At(densities.Bounds().Dx()/4, y))] = true
	}
	if seen[shades[0]] || !seen[shades[1]] || seen[shades[2]] {
		t.Error("densities.png must show the run of seed 1, and no other")
	}
	for _, score := range []string{"high_quality", "spread_error", "seconds"} {
		ok(ok(New(runs, score)).curvesPNG())
	}
}

func TestLabelsLeaveOutWhatFollowsFromAFlag(t *testing.T) {
	root := t.TempDir()
	ofLength := func(steps int) func(summary, config object) {
		return func(summary, config object) {
			summary["steps"], config["steps"], config["average"], config["lr"] = steps, steps, 1-24/float64(steps), 1/math.Sqrt(float64(steps))
			config["blur_share"] = config["lr"]
		}
	}
	made(root, "gda", 0, 0.1, ofLength(300), setting("blur_floor", 0.9872210511695084))
	made(root, "gda", 1, 0.1, ofLength(300), setting("blur_floor", 0.9872210511695087))
	made(root, "gda", 0, 0.1, ofLength(700), setting("blur_floor", 0.9872210511695084))
	made(root, "lss", 0, 0.1, setting("scaler", "adam"), setting("lr", 0.01001))
	made(root, "lss", 0, 0.1, setting("scaler", "adam"), setting("lr", 0.01002))
	says(t, compared(root), "gda lr=0.0577 steps=300 300 0 of 2", "gda lr=0.0378 steps=700 700", "lss lr=0.01001 scaler=adam 100", "lss lr=0.01002 scaler=adam 100")
}
