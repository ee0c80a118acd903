package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// table has a column of text, a row with a gap, and whole numbers in the millions.
func table() string {
	text := "kind,\"price, net\"\nnew,NA\n"
	for i := range 40 {
		text += fmt.Sprintf("old,%d\n", 5000000+i*i)
	}
	return text
}

func setStdin(t *testing.T, file *os.File) {
	old := os.Stdin
	os.Stdin = file
	t.Cleanup(func() {
		os.Stdin = old
		file.Close()
	})
}

func expect(t *testing.T, line string, code int, wants ...string) (stdout string) {
	t.Helper()
	got, stdout, stderr := call(t.Context(), line)
	for _, want := range append(wants, "") {
		if got != code || !strings.Contains(stdout+stderr, want) {
			t.Fatalf("%s: exit %d, want %d and %q in:\n%s%s", line, got, code, want, stdout, stderr)
		}
	}
	return stdout
}

func TestATableIsTrainedResumedInspectedAndSampled(t *testing.T) {
	root := t.TempDir()
	t.Chdir(root)
	ok(0, os.WriteFile("my.csv", []byte(table()), 0o666))
	code, stdout, stderr := call(t.Context(), "-steps 3 -hidden 5 -seed 4 -quiet -all-columns=false -data my.csv")
	if code != 0 || strings.Count(stderr, "\n") != 2 || !strings.Contains(stderr, "kind") || !strings.Contains(stdout, "35 training rows score") {
		t.Fatalf("exit %d:\n%s%s", code, stdout, stderr)
	}
	dir := filepath.Join(root, "runs", "my-second-seed4")
	summary := decode(read(dir, "summary.json"))
	for _, key := range []string{"tv", "modes", "modes_total", "high_quality", "spread", "reverse_kl", "correlation_gap"} {
		if string(summary[key]) != "null" {
			t.Errorf("%s is %s", key, summary[key])
		}
	}
	if metrics := readCSV(dir, "metrics.csv"); metrics[4][5] != "" || metrics[4][3] != string(summary["w1"]) || string(decode(summary["baseline"])["w1"]) == "null" {
		t.Errorf("metrics.csv is %v, and the baseline %s", metrics, summary["baseline"])
	}

	t.Chdir(t.TempDir())
	expect(t, "-seed 0 -resume "+dir, 2, "-seed", "has 4")
	expect(t, "-steps 4 -resume "+dir, 0, "4 steps", "final value")
	ok(0, os.Remove(filepath.Join(root, "my.csv")))
	expect(t, "-resume "+dir, 2, "no longer at")
	ok(0, os.WriteFile("moved.csv", []byte(table()+"old,1\n"), 0o666))
	expect(t, "-data moved.csv -resume "+dir, 2, "not the data")

	expect(t, "inspect "+dir, 0, "finished", "can't be told from 6 held-out rows", "All rows", `"price, net": mean 5.001e+06`, "whole", "hidden [5]", "not a critical point")
	samples := string(read(dir, "samples.csv"))
	if expect(t, "inspect "+dir+" -json", 0) != string(read(dir, "summary.json")) || expect(t, "sample -seed 4 "+dir, 0) != samples {
		t.Error("the checkpoint gives another summary, or other samples, than the run's files")
	}
	if few := expect(t, "sample -seed 4 "+dir+" -n 300", 0, "\"price, net\"\n"); !strings.HasPrefix(samples, few) || strings.Count(few, "\n") != 301 ||
		few == expect(t, "sample -seed 0 "+dir+" -n 300", 0) {
		t.Errorf("300 samples are %s", few)
	}
	_, fresh, note := call(t.Context(), "sample -n 50 "+dir)
	if again := "sample -n 50 " + strings.TrimSuffix(note, "repeats these samples\n"); fresh != expect(t, again+dir, 0) {
		t.Errorf("%q doesn't repeat the samples", note)
	}
	if fresh == expect(t, "sample -n 50 "+dir, 0) {
		t.Error("two calls without a seed give the same samples")
	}
}

func TestStandardInputIsPipedAgainToResume(t *testing.T) {
	t.Chdir(t.TempDir())
	ok(0, os.WriteFile("my.csv", []byte(table()), 0o666))
	setStdin(t, ok(os.Open("my.csv")))
	expect(t, `-steps 2 -hidden 5 -data - -columns 2`, 0, "on standard input")
	dir := filepath.Join("runs", "stdin-second-seed0")
	samples := string(read(dir, "samples.csv"))
	ok(0, os.Remove(filepath.Join(dir, "samples.csv")))

	setStdin(t, ok(os.Open(os.DevNull)))
	expect(t, "-resume "+dir, 2, "pipe the same data")
	setStdin(t, ok(os.Open("my.csv")))
	if expect(t, "-resume "+dir, 0, "made again"); string(read(dir, "samples.csv")) != samples {
		t.Error("the samples changed")
	}
}

func TestAnInterruptEndsTheWaitForData(t *testing.T) {
	t.Chdir(t.TempDir())
	in, out, err := os.Pipe()
	defer ok(out, err).Close()
	setStdin(t, in)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if code, _, stderr := call(ctx, "-data -"); code != 130 || len(ok(os.ReadDir("."))) != 0 {
		t.Errorf("exit %d: %s", code, stderr)
	}
}
