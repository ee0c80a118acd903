// Package peers lets a test have other tools' Python libraries judge our files. Such tests have the build tag "peers", and .ci/run installs what they need.
package peers

import (
	"os/exec"
	"testing"
)

// Run runs a script with the python3 on the path, and fails the test if the script fails.
func Run(t *testing.T, script string, arguments ...string) {
	t.Helper()
	out, err := exec.Command("python3", append([]string{"-B", script}, arguments...)...).CombinedOutput()
	if t.Logf("%s", out); err != nil {
		t.Fatalf("%s: %v", script, err)
	}
}
