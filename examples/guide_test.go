// Package examples_test keeps the guide true. The examples are the commands in the folders beside it.
package examples_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/optim"
)

const guide = "../docs/own-model.md"

func read(t *testing.T, name string) string {
	text, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

// listings returns the guide's blocks of Go.
func listings(t *testing.T) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(read(t, guide), -1) {
		blocks = append(blocks, match[1])
	}
	if len(blocks) != 5 {
		t.Fatalf("the guide has %d listings; this test knows the loop, the whole program, sampling, instance noise and the implicit settings", len(blocks))
	}
	return blocks
}

func TestTheGuideShowsTheExamplesAndEveryRule(t *testing.T) {
	blocks := listings(t)
	if !strings.Contains(read(t, "gan/after.go"), blocks[0]) {
		t.Error("the guide's loop differs from gan/after.go")
	}
	if read(t, "minimal/main.go") != blocks[1] {
		t.Error("the guide's program differs from minimal/main.go")
	}
	if !strings.Contains(read(t, "gan/main_test.go"), blocks[4]) {
		t.Error("the guide's implicit settings are not those that gan/main_test.go measures")
	}
	for _, rule := range optim.Rules() {
		if !strings.Contains(read(t, guide), "| `"+rule+"` |") {
			t.Errorf("the guide's table of rules lacks %s", rule)
		}
	}
}

// Gorgonia panics at start-up unless our go.mod's requirement of assume-no-moving-gc reaches the user's module.
func TestTheGuidesProgramRunsInAModuleOfItsOwn(t *testing.T) {
	clone, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, text := range map[string]string{"main.go": listings(t)[1], "go.sum": read(t, "../go.sum")} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	var out []byte
	// -mod=mod stands for go mod tidy, which would download the tests of every dependency.
	for _, args := range [][]string{
		{"mod", "init", "mygan"},
		{"mod", "edit", "-require", "github.com/nashgan/nashgan@v0.0.0", "-replace", "github.com/nashgan/nashgan=" + clone},
		{"run", "-mod=mod", "."},
	} {
		command := exec.CommandContext(t.Context(), "go", args...)
		command.Dir, command.Env = dir, append(os.Environ(), "GOWORK=off")
		if out, err = command.CombinedOutput(); err != nil {
			t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, out)
		}
	}
	if want := "mean 1.0, deviation 0.5\n"; !strings.HasSuffix(string(out), want) {
		t.Errorf("it printed %s, and not %s", out, want)
	}
}
