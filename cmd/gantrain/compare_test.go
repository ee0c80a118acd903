package main

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/compare"
	"github.com/nashgan/nashgan/internal/run"
)

// cancelOnWrite stands for a user who presses Ctrl-C at the first line of progress.
type cancelOnWrite func()

func (cancel cancelOnWrite) Write(line []byte) (int, error) {
	cancel()
	return len(line), nil
}

func TestCompareStopsResumesAndReusesItsRuns(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "compare -algo gda -seeds 2 -seed 5 -steps 4 -hidden 3 -out sweep"
	ctx, cancel := context.WithCancel(t.Context())
	if code := gantrain(ctx, strings.Fields(line+" -threads 1"), io.Discard, cancelOnWrite(cancel)); code != 130 {
		t.Fatalf("an interrupt gave exit %d", code)
	}
	ctx, cancel = context.WithCancel(t.Context())
	half := nashgan.Config{Algo: "gda", Seed: 6, Steps: 4, Hidden: []int{3}, Out: filepath.Join("sweep", "gda-seed6"), SkipCertificate: true}
	half.Progress = func(nashgan.Progress) { cancel() }
	if result, _ := nashgan.Train(ctx, half); result.Steps != 1 {
		t.Fatalf("the run stopped at step %d", result.Steps)
	}
	interrupt := read(half.Out, run.Summary)
	expect(t, line, 0, "gda-seed5 reused", "gda-seed6 resumed from step 1", "0 of 2", "50.0 % with 2 seeds", "densities.png")

	half.Out, half.Progress = "", nil
	var summary struct{ W1 float64 }
	ok(0, json.Unmarshal(read("sweep", "gda-seed6", run.Summary), &summary))
	if want := ok(nashgan.Train(t.Context(), half)).Scores.W1; summary.W1 != want {
		t.Errorf("the resumed run has w1 %v, and one that never stopped %v", summary.W1, want)
	}

	// Other settings get other folders. These diverge, which leaves only checkpoints.
	expect(t, line+" -lr 1e200", 1, "gda-seed5-2: failed: training diverged", "2 of 2", "no run finished")
	stdout := expect(t, "compare -json sweep", 0, `"label": "gda lr=1e+200"`, `"failed": 2`, `"failed": 0`, "so it diverged")
	if stdout != string(read("runs", "compare", "comparison.json")) {
		t.Error("-json must print comparison.json")
	}
	expect(t, line+" -seeds 1 -init-gain 1e30", 1, "gda-seed5-3: failed: training diverged")

	// This is what a run leaves if it is interrupted, goes on, and dies.
	ok(0, os.WriteFile(filepath.Join("sweep", "gda-seed6", run.Summary), interrupt, 0o666))
	expect(t, "compare sweep/gda-seed6", 1, "gda-seed6: failed: it has a checkpoint of step 4")
}

func TestCompareCalibratesOnceAndReadsAPipeOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "compare -algos simgda -seeds 1 -seconds 0.01 -hidden 3 -data - -out sweep"
	pipe := func(text string) {
		out, in, err := os.Pipe()
		ok(0, err)
		ok(in.WriteString(text))
		in.Close()
		setStdin(t, out)
	}
	pipe(table())
	expect(t, line, 0, "simgda-seed0 trained", "read as", "Perfect is")
	var calibration struct {
		Paces []struct {
			Seconds float64 `json:"seconds_per_step"`
		}
	}
	var summary struct{ Steps float64 }
	stored := read("sweep", "calibration.json")
	ok(0, json.Unmarshal(stored, &calibration))
	ok(0, json.Unmarshal(read("sweep", "simgda-seed0", run.Summary), &summary))
	if want := max(1, 0.01/calibration.Paces[0].Seconds); summary.Steps < want-0.5 || summary.Steps > want+0.5 {
		t.Errorf("%v steps, where the calibration gives %v", summary.Steps, want)
	}

	pipe(strings.ReplaceAll(table(), "\n", "\r\n"))
	if expect(t, line, 0, "simgda-seed0 reused"); !bytes.Equal(stored, read("sweep", "calibration.json")) {
		t.Error("the calibration changed")
	}
	pipe("no numbers")
	expect(t, line, 2, "-data")
}

func TestCompareReusesNoRunOnOtherData(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "compare -algos simgda -seeds 1 -steps 2 -hidden 3 -data mine.json"
	ok(0, os.WriteFile("mine.json", []byte(`{"means": [0, 3], "widths": 0.2}`), 0o666))
	expect(t, line, 0, "simgda-seed0 trained")
	ok(0, os.WriteFile("mine.json", []byte(`{"means": [0, 4], "widths": 0.2}`), 0o666))
	// The next folder is busy, which is no fault of the optimizer's.
	busy := ok(run.Open(filepath.Join("runs", "compare-mine", "simgda-seed0-2"), false))
	expect(t, line, 1, "simgda-seed0-2: unfinished", "in use")
	busy.Release()
	expect(t, line, 0, "simgda-seed0-2 trained")
	ok(0, os.Remove("mine.json"))
	expect(t, "compare runs", 2, "other rows or columns")
	expect(t, "compare runs/compare-mine/simgda-seed0", 0, "One seed gives no interval")
}

func TestCompareReplacesNoFileOfTheUsers(t *testing.T) {
	const line = "compare -algos simgda -seeds 1 -hidden 3 -out . "
	for name, content := range map[string]string{"comparison.json": `{"groups": []}`, "calibration.json": "{}", "scores.png": "\x89PNG", "densities.png": table()} {
		t.Chdir(t.TempDir())
		ok(0, os.WriteFile(name, []byte(content), 0o666))
		if expect(t, line+"-seconds 0.01", 2, name+" that gantrain didn't write"); string(read(name)) != content {
			t.Errorf("%s was replaced", name)
		}
	}
	t.Chdir(t.TempDir())
	ok(0, os.WriteFile("scores.png", []byte(table()), 0o666))
	expect(t, line+"-data ./scores.png", 2, "is the data")

	// Files with the names of a run's are not in a comparison's way, and make no run.
	ok(0, os.Rename("scores.png", run.Samples))
	ok(0, os.WriteFile("simgda-seed0", nil, 0o666))
	expect(t, line+"-steps 2 -data "+run.Samples, 0, "simgda-seed0-2 trained")
	if expect(t, "compare -out . .", 0, "One seed gives no interval"); string(read(run.Samples)) != table() {
		t.Error("the data was replaced")
	}
}

func TestAWrongComparisonGetsOneLineAndLeavesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	ok(0, os.Mkdir("old", 0o777))
	ok(0, os.WriteFile(filepath.Join("old", run.Metrics), []byte("step,seconds,hvps,w1\n"), 0o666))
	for line, want := range map[string]string{
		"-algos second,sgd":                   "second, first, gda",
		"-algos gda,gda":                      "each once",
		"-seeds 0":                            "-seeds",
		"-seeds 99999":                        "-seeds",
		"-seed 18446744073709551615":          "start lower",
		"-seconds 1 -steps 5":                 "one of them",
		"-seconds -1":                         "-seconds",
		"-score best":                         "w1, tv",
		"-score column_w1":                    "column_w1 doesn't apply",
		"-score tv -data ring8 -seconds 9":    "tv doesn't apply",
		"-loss hinge":                         "minimax",
		"-data moons":                         "no such file",
		"-algo gda -lr 1e300 -lr-ratio 1e300": "-lr",
		"-algo gda -init-gain 1e300":          "-init-gain",
		"-overwrite":                          "gantrain compare -h",
		"-out old":                            "a single run",
		"-steps 5 old":                        "-steps is for new runs",
		"old":                                 "no run can be read",
		"second":                              "no such folder",
	} {
		if code, stdout, stderr := call(t.Context(), "compare "+line); code != 2 || stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d, output %q and error %q; want 2 and a line with %q", line, code, stdout, stderr, want)
		}
	}
	if left := ok(os.ReadDir(".")); len(left) != 1 {
		t.Errorf("wrong calls left %v", left)
	}
}

func TestComparesHelpCoversEveryFlagAndScore(t *testing.T) {
	words := compare.ScoreNames()
	new(compareOptions).flags().VisitAll(func(f *flag.Flag) { words = append(words, " -"+f.Name) })
	expect(t, "compare -h", 0, words...)
}
