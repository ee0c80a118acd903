package main

import (
	"strings"
	"testing"
)

func TestResidualsPrintsARowForEachProblem(t *testing.T) {
	if out := runOK(t, t.TempDir(), "residuals -steps 1 -seeds 1"); strings.Count(out, "\n") != 2+len(pinnRows()) || strings.Contains(out, "NaN") {
		t.Errorf("got\n%s", out)
	}
}
