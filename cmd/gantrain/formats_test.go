package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAnExportReplacesNoInputAndLeavesNothingHalfWritten(t *testing.T) {
	dir := t.TempDir()
	table, run := filepath.Join(dir, "t.csv"), filepath.Join(dir, "run")
	rows := []byte("size,kind\n" + strings.Repeat("1.5,a\n2.5,b\n4,a\n3,b\n", 20))
	ok(0, os.WriteFile(table, rows, 0o666))
	if code, _, stderr := call(t.Context(), "-steps 2 -data "+table+" -out "+run); code != 0 {
		t.Fatal(stderr)
	}
	for line, want := range map[string]string{
		"sample -overwrite -out " + table:                             "is the run's data",
		"sample -overwrite -out " + filepath.Join(run, "metrics.csv"): "one of its own files",
		"sample -out " + filepath.Join(dir, "new.npy"):                "have text or dates: kind",
		"sample -out " + filepath.Join(dir, "new.xls"):                "ends in .csv, .xlsx",
		"export -out " + filepath.Join(dir, "new.onnx"):               "use gantrain sample",
		"export": "needs the name of a file",
	} {
		if code, _, stderr := call(t.Context(), line+" "+run); code != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d, and %q", line, code, stderr)
		}
	}
	if files := ok(os.ReadDir(dir)); len(files) != 2 || !bytes.Equal(ok(os.ReadFile(table)), rows) {
		t.Errorf("the folder holds %v", files)
	}
}

func TestVersionNamesTheBuildAndTrainsNothing(t *testing.T) {
	if code, stdout, _ := call(t.Context(), "-version"); code != 0 || !strings.HasPrefix(stdout, "gantrain (devel) (go") {
		t.Errorf("exit %d, and %q", code, stdout)
	}
}
