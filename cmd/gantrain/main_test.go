package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"flag"
	"image/png"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/optim"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// quick makes a run take a moment.
const quick = "-steps 30 -hidden 5 "

func call(ctx context.Context, line string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = gantrain(ctx, strings.Fields(line), &out, &errs)
	return code, out.String(), errs.String()
}

func read(path ...string) []byte { return ok(os.ReadFile(filepath.Join(path...))) }

func readCSV(path ...string) [][]string {
	return ok(csv.NewReader(bytes.NewReader(read(path...))).ReadAll())
}

func decode(text []byte) (object map[string]json.RawMessage) {
	ok(0, json.Unmarshal(text, &object))
	return object
}

func TestARunFillsAFreshFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	code, stdout, stderr := call(t.Context(), quick)
	dir := filepath.Join("runs", "mog4-second-seed0")
	for _, want := range []string{"tv ", "w1 ", "modes", "not a critical point", filepath.Join(dir, "density.png")} {
		if code != 0 || !strings.Contains(stdout, want) {
			t.Fatalf("exit %d, and no %q in:\n%s%s", code, want, stdout, stderr)
		}
	}
	if !strings.Contains(stderr, "step 30 of 30") || strings.Contains(stderr, "\r") {
		t.Errorf("progress without a terminal was %q", stderr)
	}
	for _, name := range []string{"density.png", "progress.png"} {
		if picture := ok(png.Decode(bytes.NewReader(read(dir, name)))); picture.Bounds().Dx() < 800 {
			t.Errorf("%s is %v", name, picture.Bounds())
		}
	}
	if metrics := readCSV(dir, "metrics.csv"); len(metrics) != 22 || metrics[21][0] != "30" {
		t.Errorf("metrics.csv is %v", metrics)
	}
	if _, stdout, _ = call(t.Context(), quick); !strings.Contains(stdout, dir+"-2") {
		t.Errorf("a second run printed %s", stdout)
	}
}

func TestJSONIsTheSummaryAndScoresTheSamples(t *testing.T) {
	dir := t.TempDir()
	code, stdout, stderr := call(t.Context(), quick+"-json -quiet -data ring8 -algo lss -loss nonsaturating -out "+dir)
	if code != 0 || stderr != "" || stdout != string(read(dir, "summary.json")) {
		t.Fatalf("exit %d:\n%s%s", code, stdout, stderr)
	}
	rows, samples := readCSV(dir, "samples.csv"), mat.NewDense(10000, 2, nil)
	samples.Apply(func(i, j int, _ float64) float64 { return ok(strconv.ParseFloat(rows[i+1][j], 64)) }, samples)
	summary, want := decode([]byte(stdout)), ok(ok(data.Builtin("ring8")).Score(samples))
	if len(rows) != 10001 || ok(strconv.ParseFloat(string(summary["w1"]), 64)) != want.W1 || string(summary["tv"]) != "null" || string(summary["hvps"]) != "180" {
		t.Errorf("%d rows score %+v, but the summary is %s", len(rows), want, stdout)
	}
}

// Programs read these files, so whatever a released version wrote must still be written. Only the settings depend on the run.
func TestFilesKeepTheKeysOfFormat1(t *testing.T) {
	dir, old := t.TempDir(), filepath.Join("testdata", "format1")
	call(t.Context(), quick+"-out "+dir)
	var compare func(path string, got, want []byte)
	compare = func(path string, got, want []byte) {
		for key, value := range decode(want) {
			if now, found := decode(got)[key]; !found {
				t.Errorf("summary.json has lost %s%s", path, key)
			} else if value[0] == '{' && key != "config" {
				compare(key+".", now, value)
			}
		}
	}
	compare("", read(dir, "summary.json"), read(old, "summary.json"))
	for _, name := range []string{"metrics.csv", "samples.csv"} {
		if got, want := readCSV(dir, name)[0], readCSV(old, name)[0]; !slices.Equal(got[:min(len(got), len(want))], want) {
			t.Errorf("%s has columns %v, and had %v", name, got, want)
		}
	}
}

func TestTheSeedAloneFixesTheSamples(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	samples := func(flags string) string {
		dir := t.TempDir()
		call(t.Context(), quick+flags+" -out "+dir)
		return string(read(dir, "samples.csv"))
	}
	if first := samples("-seed 4 -threads 1"); first != samples("-seed 4 -threads 2 -quiet") || first == samples("-seed 5") {
		t.Error("samples.csv must repeat for one seed, and differ between two")
	}
}

func TestAWrongCallGetsOneLineAndLeavesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	ok(0, os.Mkdir("old", 0o777))
	ok(0, os.WriteFile(filepath.Join("old", "summary.json"), nil, 0o666))
	for line, want := range map[string]string{
		"-algo sgd":                       "second, first, gda, lss, simgda",
		"-algo=":                          "-algo",
		"-data moons":                     "mog4, ring8, grid25",
		"-preset best":                    "paper",
		"-loss hinge":                     "minimax, nonsaturating",
		"-steps -5":                       "-steps",
		"-steps 0":                        "-steps",
		"-steps 1e3":                      "whole number",
		"-steps 9999999999":               "-steps",
		"-steps 5 -epochs 5":              "one of them",
		"-epochs 2000000000":              "-epochs",
		"-batch 0":                        "-batch",
		"-batch 1000000":                  "-batch: layers",
		"-seed -1":                        "-seed",
		"-threads 0":                      "-threads",
		"-latent 0":                       "-latent",
		"-lr NaN":                         "-lr",
		"-lr Inf":                         "-lr",
		"-lr 0":                           "-lr",
		"-lr 1e300 -lr-ratio 1e300":       "-lr",
		"-hidden 8,,8":                    "64,64,64",
		"-hidden 0":                       "-hidden",
		"-hidden 1000000,1000000":         "-hidden",
		"-hidden 4096,4096,4096":          "GiB",
		"-hidden 99999999999999999999999": "-hidden",
		"-out old":                        "-overwrite",
		"-out old/summary.json":           "can't write",
		"-out old/summary.json/run":       "can't write",
		"-step 5":                         "-h",
		"-steps":                          "-h",
		"-loss minimax -penalty 1":        "no penalty",
		"-columns x":                      "-columns",
		"-columns a,,b":                   "-columns",
		"-data old":                       "folder",
		"-data old/summary.json":          "-data",
		"-checkpoint-every 100":           "30s",
		"-resume old":                     "no checkpoint",
		"-resume none":                    "no folder",
		"-init old":                       "no checkpoint",
		"sample":                          "one run's folder",
		"sample old old":                  "one run's folder",
		"sample old":                      "no checkpoint",
		"sample old -n -1":                "-n",
		"inspect -- -none":                "no run at",
		"inspect old/summary.json":        "cut short",
		"train":                           `"train"`,
	} {
		if code, stdout, stderr := call(t.Context(), line); code != 2 || stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d, output %q and error %q; want 2 and a line with %q", line, code, stdout, stderr, want)
		}
	}
	if left := ok(os.ReadDir(".")); len(left) != 1 {
		t.Errorf("wrong calls left %v", left)
	}
}

func TestADivergedRunNamesTheStepAndKeepsOnlyItsLastGoodCheckpoint(t *testing.T) {
	for _, algo := range optim.Rules() {
		// With one step, only sampling can notice.
		for _, steps := range []string{"1", "100"} {
			dir, args := t.TempDir(), "-json -quiet -hidden 5 -checkpoint-every 1ns -lr 1e200 -algo "+algo+" -steps "+steps
			if algo == "second" {
				// By default its curvature bounds the step, at any rate.
				args += " -preset paper"
			}
			code, stdout, stderr := call(t.Context(), args+" -out "+dir)
			if code != 1 || stdout != "" || !strings.Contains(stderr, "diverged at step ") || !strings.Contains(stderr, "lower -lr") || !strings.Contains(stderr, "checkpoint of step 0") {
				t.Errorf("%s: exit %d, output %q and error %q", algo, code, stdout, stderr)
			}
			if code, _, stderr := call(t.Context(), "sample -n 1 "+dir); code != 2 || !strings.Contains(stderr, "no step") || len(ok(os.ReadDir(dir))) != 2 {
				t.Errorf("%s left %v, and sampling it gave %q", algo, ok(os.ReadDir(dir)), stderr)
			}
		}
	}
}

func TestAnInterruptSavesTheRunSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	dir := t.TempDir()
	code, _, stderr := call(ctx, quick+"-out "+dir)
	if code != 130 || !strings.Contains(stderr, "step 0 of 30") || string(decode(read(dir, "summary.json"))["steps"]) != "0" {
		t.Errorf("exit %d: %s", code, stderr)
	}
}

func TestHelpCoversEveryFlagAndChoice(t *testing.T) {
	code, help, _ := call(t.Context(), "-h")
	help = regexp.MustCompile(`(?m)^  -\S+$`).ReplaceAllString(help, "$0 ")
	words := slices.Concat(optim.Rules(), data.Builtins())
	new(options).flags().VisitAll(func(f *flag.Flag) { words = append(words, "\n  -"+f.Name+" ") })
	for _, word := range words {
		if code != 0 || !strings.Contains(help, word) {
			t.Errorf("exit %d, and -h doesn't mention %q", code, word)
		}
	}
}

func TestARunawayThatStaysFiniteIsToldToLowerItsRate(t *testing.T) {
	if code, stdout, _ := call(t.Context(), quick+"-algo simgda -preset paper -lr 1e6 -out "+t.TempDir()); code != 0 || !strings.Contains(stdout, "lower -lr") {
		t.Errorf("exit %d: %s", code, stdout)
	}
}
