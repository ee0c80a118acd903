package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestTheDataIsNeverReplacedUnderAnySpelling(t *testing.T) {
	t.Chdir(t.TempDir())
	expect(t, quick+"-out run", 0)
	// A run's own samples are ours to replace, but not while they are the data.
	samples := filepath.Join("run", "samples.csv")
	before := string(read(samples))
	spellings := []string{samples, ok(filepath.Abs(samples)), "run/../run/./samples.csv", "-"}
	for name, link := range map[string]func(string, string) error{"soft.csv": os.Symlink, "hard.csv": os.Link} {
		// Not every system lets a user make links.
		if link(samples, name) == nil {
			spellings = append(spellings, name)
		}
	}
	for _, spelling := range spellings {
		for _, flags := range []string{"-out run", "-out run -overwrite", "-resume run"} {
			setStdin(t, ok(os.Open(samples)))
			code, _, stderr := call(t.Context(), quick+"-data "+spelling+" "+flags)
			if code != 2 || !strings.Contains(stderr, "is the data") || strings.Contains(stderr, "-overwrite") {
				t.Errorf("-data %s %s: exit %d, %s", spelling, flags, code, stderr)
			}
		}
	}
	if string(read(samples)) != before {
		t.Error("the data has changed")
	}
}

func TestAFileThatOnlySharesOurNameIsNoRun(t *testing.T) {
	for _, name := range []string{"samples.csv", "metrics.csv", "summary.json", "density.png", "model.safetensors"} {
		dir := t.TempDir()
		ok(0, os.WriteFile(filepath.Join(dir, name), []byte(table()), 0o666))
		for _, flags := range []string{"", " -overwrite"} {
			if code, _, stderr := call(t.Context(), quick+"-out "+dir+flags); code != 2 || strings.Contains(stderr, "-overwrite") || !strings.Contains(stderr, name) {
				t.Errorf("%s%s: exit %d, %s", name, flags, code, stderr)
			}
		}
		if string(read(dir, name)) != table() {
			t.Errorf("%s has changed", name)
		}
	}
}

func TestInitTakesItsParentsDataOrAsksForIt(t *testing.T) {
	root := t.TempDir()
	t.Chdir(root)
	ok(0, os.WriteFile("my.csv", []byte("a,b\n"+strings.Repeat("1.5,2\n-3,5\n4,7\n", 10)), 0o666))
	expect(t, "-steps 2 -hidden 5 -data my.csv -columns b -unconstrained -out parent", 0)
	parent := filepath.Join(root, "parent")
	want := string(decode(read(parent, "summary.json"))["data"])

	t.Chdir(t.TempDir())
	expect(t, "-steps 2 -init "+parent+" -out "+parent+" -overwrite", 0, "my.csv")
	if got := string(decode(read(parent, "summary.json"))["data"]); got != want {
		t.Errorf("the child trained on %s, and its parent on %s", got, want)
	}
	ok(0, os.Remove(filepath.Join(root, "my.csv")))
	expect(t, "-steps 2 -init "+parent+" -out "+parent+" -overwrite", 2, "give -data")
	expect(t, "inspect "+parent, 0, "my.csv", "finished")
}

func TestInspectCallsARunFinishedOnlyWithItsFiles(t *testing.T) {
	dir := t.TempDir()
	expect(t, quick+"-out "+dir, 0, "start a new run with -steps 12000")
	shorter := read(dir, "summary.json")
	expect(t, "-steps 31 -resume "+dir, 0)
	// A kill during the plots leaves no summary, or that of the run before it was extended.
	for _, leave := range []func(path string) error{os.Remove, func(path string) error { return os.WriteFile(path, shorter, 0o666) }} {
		ok(0, leave(filepath.Join(dir, "summary.json")))
		if out := expect(t, "inspect "+dir, 0, "-resume"); strings.Contains(out, "finished") {
			t.Errorf("inspect printed %s", out)
		}
	}
	expect(t, "-resume "+dir, 0)
	expect(t, "inspect "+dir, 0, "finished")
}

func TestThreadsNeverRaiseGOMAXPROCS(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	// The call is refused after the threads are set.
	expect(t, "-threads 64 -data none", 2)
	if got := runtime.GOMAXPROCS(0); got != 1 {
		t.Errorf("GOMAXPROCS went from 1 to %d", got)
	}
}

func TestNoEscapeCodeOfAFileReachesAPerson(t *testing.T) {
	t.Chdir(t.TempDir())
	const code = "\x1b[2J"
	text := "size" + code + ",kind,twin\n"
	for i := range 200 {
		text += fmt.Sprintf("%d,%s,%d\n", i*i%97, []string{"a" + code, "b"}[i%2], i%2)
	}
	ok(0, os.WriteFile(code+".csv", []byte(text), 0o666))
	for _, line := range []string{"-steps 2 -out run -data " + code + ".csv", "inspect run", "sample -where kind=c run", "-resume run -data " + code} {
		if _, stdout, stderr := call(t.Context(), line); strings.Contains(stdout+stderr, code) || !strings.Contains(stdout+stderr, `\x1b`) {
			t.Errorf("%q printed %q", line, stdout+stderr)
		}
	}
	expect(t, "sample -n 50 run", 0, "a"+code)
}
