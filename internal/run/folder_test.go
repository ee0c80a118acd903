package run

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

const summaryStart = `"format_version" "algo" "hvps" `

func summary(text string) File { return File{Summary, []byte(summaryStart + text)} }

// finish writes files and releases the folder.
func finish(f *Folder, files ...File) error {
	defer f.Release()
	return f.Finish(files...)
}

func assertHolds(t *testing.T, dir, want string, files int) {
	t.Helper()
	if got, entries := string(ok(os.ReadFile(filepath.Join(dir, Summary)))), ok(os.ReadDir(dir)); got != summaryStart+want || len(entries) != files {
		t.Errorf("%s has summary %q among %v, want %q among %d", dir, got, entries, want, files)
	}
}

func assertFails(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func TestARunIsReplacedOnlyWhenAskedAndOnlyByAWholeWrite(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	ok(0, finish(ok(Open(dir, false)), File{Name: Samples}, summary("first")))
	_, err := Open(dir, false)
	assertFails(t, err, "-overwrite")
	assertFails(t, finish(ok(Open(dir, true)), summary("broken"), File{Name: "no/such/folder"}), `folder" (no such file`)
	assertHolds(t, dir, "first", 2)
	ok(0, finish(ok(Reopen(dir)), summary("resumed")))
	assertHolds(t, dir, "resumed", 2)
	ok(0, finish(ok(Open(dir, true)), summary("second")))
	assertHolds(t, dir, "second", 1)
}

func TestAFolderHasOneWriter(t *testing.T) {
	dir := t.TempDir()
	holder := ok(Open(dir, false))
	for _, overwrite := range []bool{false, true} {
		_, err := Open(dir, overwrite)
		assertFails(t, err, "in use")
	}
	_, err := Reopen(dir)
	assertFails(t, err, "in use")
	ok(0, finish(holder, summary("mine")))
	assertHolds(t, dir, "mine", 1)
}

func TestARunWhoseFolderWasRemovedSparesItsSuccessor(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows can't remove a folder that is in use")
	}
	dir := filepath.Join(t.TempDir(), "run")
	first := ok(Open(dir, false))
	ok(0, os.RemoveAll(dir))
	ok(0, first.Write(summary("alone")))
	ok(0, os.RemoveAll(dir))
	second := ok(Open(dir, false))
	assertFails(t, first.Write(summary("first")), "in use")
	ok(0, finish(second, summary("second")))
	assertFails(t, finish(first, summary("first")), "holds a run")
	assertHolds(t, dir, "second", 1)
}

func TestWhatAKilledProcessLeftIsCleared(t *testing.T) {
	dir := t.TempDir()
	ok(0, os.Mkdir(filepath.Join(dir, stagingName), 0o777))
	for name, content := range map[string][]byte{Summary: summary("old").Data, lockName: nil, filepath.Join(stagingName, Checkpoint): {1}} {
		ok(0, os.WriteFile(filepath.Join(dir, name), content, 0o666))
	}
	ok(Reopen(dir)).Release()
	assertHolds(t, dir, "old", 1)
}

func TestFreshFoldersDifferAndUnusedOnesGo(t *testing.T) {
	root := t.TempDir()
	one, other := ok(Fresh(filepath.Join(root, "runs"), "x")), ok(Fresh(filepath.Join(root, "runs"), "x"))
	if filepath.Base(one.dir) != "x" || filepath.Base(other.dir) != "x-2" {
		t.Errorf("got %s and %s", one.dir, other.dir)
	}
	other.Release()
	one.Release()
	if left := ok(os.ReadDir(root)); len(left) != 0 {
		t.Errorf("%v is left", left)
	}
}

func TestAFileThatOnlySharesANameIsNeverReplaced(t *testing.T) {
	contents := []string{"a,b\n1,2\n", `{"algo": "mine"}`, "\x89PNG", strings.Repeat("1\n", 2*SampleRows)}
	for _, name := range []string{Summary, Samples, Metrics, DensityPlot, ProgressPlot, Checkpoint, lockName, stagingName, filepath.Join(stagingName, "novel.txt")} {
		for _, content := range contents {
			dir := t.TempDir()
			path := filepath.Join(dir, name)
			ok(0, os.MkdirAll(filepath.Dir(path), 0o777))
			ok(0, os.WriteFile(path, []byte(content), 0o666))
			for _, overwrite := range []bool{false, true} {
				_, err := Open(dir, overwrite)
				assertFails(t, err, "didn't write")
			}
			if got := string(ok(os.ReadFile(path))); got != content {
				t.Errorf("%s became %.20q", name, got)
			}
		}
	}

	dir := t.TempDir()
	ok(0, finish(ok(Open(dir, false)), summary("ours")))
	ok(0, os.WriteFile(filepath.Join(dir, Samples), []byte(contents[0]), 0o666))
	_, err := Open(dir, true)
	assertFails(t, err, Samples)
}

func TestFilesAreNoMoreReadableThanTheirInputs(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	for _, c := range []struct {
		folder, file os.FileMode
		besideIt     bool
		want         os.FileMode
	}{
		{0o755, 0o644, false, public}, {0o755, 0o600, false, private}, {0o755, 0o640, true, private},
		{0o700, 0o644, false, private}, {0o700, 0o644, true, public},
	} {
		root := t.TempDir()
		folder, dir := filepath.Join(root, "data"), filepath.Join(root, "run")
		path, usual := filepath.Join(folder, "mine.csv"), filepath.Join(root, "usual")
		ok(0, errors.Join(os.Mkdir(folder, 0o777), os.WriteFile(path, nil, 0o666), os.Chmod(path, c.file), os.Chmod(folder, c.folder), os.WriteFile(usual, nil, c.want)))
		if c.besideIt {
			dir = filepath.Join(folder, "run")
		}
		ok(0, finish(ok(Open(dir, false, Inputs(path)...)), summary(""), File{Checkpoint, []byte(`"nashgan checkpoint"`)}))
		// Going on without the data opens nothing up.
		ok(0, finish(ok(Reopen(dir)), summary("")))
		if got, want := ok(os.Stat(filepath.Join(dir, Summary))).Mode(), ok(os.Stat(usual)).Mode(); got != want {
			t.Errorf("%+v: the summary has the mode %v, want %v", c, got, want)
		}
	}
}
