package run

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func summary(text string) []File { return []File{{Summary, []byte(text)}} }

func assertHolds(t *testing.T, dir, want string) {
	t.Helper()
	if got, entries := string(ok(os.ReadFile(filepath.Join(dir, Summary)))), ok(os.ReadDir(dir)); got != want || len(entries) != 1 {
		t.Errorf("%s has summary %q among %v, want only %q", dir, got, entries, want)
	}
}

func TestARunIsReplacedOnlyWhenAskedAndOnlyByAWholeOne(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	ok(ok(Open(dir, false)).Write(summary("first")))
	if _, err := Open(dir, false); err == nil || !strings.Contains(err.Error(), "-overwrite") {
		t.Errorf("got %v", err)
	}
	if _, err := ok(Open(dir, true)).Write(append(summary("broken"), File{Name: "no/such/folder"})); err == nil {
		t.Error("a failed write gave no error")
	}
	assertHolds(t, dir, "first")
	ok(ok(Open(dir, true)).Write(summary("second")))
	assertHolds(t, dir, "second")
}

func TestTwoRunsInOneFolderBothSurvive(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	one, other := ok(Open(dir, false)), ok(Open(dir, false))
	assertHolds(t, ok(one.Write(summary("one"))), "one")
	assertHolds(t, ok(other.Write(summary("other"))), "other")
	assertHolds(t, dir, "one")
	assertHolds(t, dir+"-2", "other")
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
