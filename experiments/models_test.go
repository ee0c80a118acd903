package main

import (
	"strings"
	"testing"
)

func TestModelsPrintsItsTablesAndReusesItsRuns(t *testing.T) {
	const args = "models -models robust -length 0.005 -seeds 1 -tuning-seeds 1 -check-seeds 1 -long-seeds 1"
	dir := t.TempDir()
	out := runOK(t, dir, args)
	if !strings.Contains(out, "| `robust` | 10 |") || !strings.Contains(out, "loss × 1,000") || strings.Contains(out, "NaN") || len(firstOrderSettings()) != 32 {
		t.Errorf("got\n%s", out)
	}
	if again := runOK(t, dir, args); again != out {
		t.Errorf("the second call gave\n%s", again)
	}
}
