//go:build peers

package main

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/nashgan/nashgan/internal/peers"
)

func TestOtherToolsReadOurFilesAndWeTheirs(t *testing.T) {
	program := filepath.Join(t.TempDir(), "gantrain")
	if out, err := exec.Command("go", "build", "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for _, check := range []string{"tables", "exports", "tensorboard"} {
		t.Run(check, func(t *testing.T) { peers.Run(t, "testdata/peers/check_"+check+".py", program, t.TempDir()) })
	}
}
