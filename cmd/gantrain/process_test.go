//go:build unix

package main

import (
	"bufio"
	"flag"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nashgan/nashgan"
)

var kills = flag.Int("kills", 4, "how often to kill a run")

// asCommand makes the test binary act as gantrain, in a process of its own.
const asCommand = "GANTRAIN_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

func process(t *testing.T, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Env = append(os.Environ(), asCommand+"=1")
	return cmd
}

func gantrainProcess(t *testing.T, line string) *exec.Cmd {
	return process(t, ok(os.Executable()), strings.Fields(line)...)
}

// savedStep returns −1 before the first checkpoint. From then on, there must always be one that opens.
func savedStep(t *testing.T, dir string) int {
	if _, err := os.Stat(filepath.Join(dir, "model.safetensors")); err != nil {
		return -1
	}
	r, err := nashgan.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	return r.Steps
}

func TestARunSurvivesSignalsAndAFullDisk(t *testing.T) {
	const flags = "-quiet -hidden 3 -batch 8 -steps 4000 "
	whole, dir := t.TempDir(), t.TempDir()
	expect(t, flags+"-out "+whole, 0)

	// With a checkpoint after every step, most signals come in the middle of a write.
	signal := func(line string, signal syscall.Signal) (code int) {
		before, cmd := savedStep(t, dir), gantrainProcess(t, line+dir+" -checkpoint-every 1ns")
		cmd.Stderr = new(strings.Builder)
		ok(0, cmd.Start())
		ended := make(chan error, 1)
		go func() { ended <- cmd.Wait() }()
		for savedStep(t, dir) <= before {
			select {
			case err := <-ended:
				t.Fatalf("the run ended by itself (%v): %s", err, cmd.Stderr)
			case <-time.After(time.Millisecond):
			}
		}
		time.Sleep(rand.N(5 * time.Millisecond))
		ok(0, cmd.Process.Signal(signal))
		<-ended
		return cmd.ProcessState.ExitCode()
	}
	signal(flags+"-out ", syscall.SIGKILL)
	for range *kills - 1 {
		signal("-resume ", syscall.SIGKILL)
	}
	expect(t, "inspect "+dir, 0, "of 4000; -resume", "Certificate: none")
	if code := signal("-resume ", syscall.SIGTERM); code != 130 || expect(t, "inspect -json "+dir, 0) != string(read(dir, "summary.json")) {
		t.Errorf("SIGTERM gave exit %d, or a checkpoint that differs from the summary", code)
	}

	// A limit on the size of files makes a write fail half way, as a full disk does.
	before := string(read(dir, "model.safetensors"))
	full := process(t, "sh", "-c", `ulimit -f 2 && exec "$0" -resume "$1"`, ok(os.Executable()), dir)
	if out, _ := full.CombinedOutput(); full.ProcessState.ExitCode() != 1 || !strings.Contains(string(out), `safetensors" (file too large); raise the limit on a file's size (ulimit -f), and go on with -resume`) || string(read(dir, "model.safetensors")) != before {
		t.Errorf("a full disk gave %v: %s", full.ProcessState, out)
	}

	expect(t, "-resume "+dir, 0)
	for _, name := range []string{"samples.csv", "density.png", "progress.png"} {
		if string(read(dir, name)) != string(read(whole, name)) {
			t.Errorf("%s differs from that of a run that never stopped", name)
		}
	}
	if files := ok(os.ReadDir(dir)); len(files) != 7 {
		t.Errorf("the folder holds %v", files)
	}
}

func TestSampleStreamsAndIsQuietOnAClosedPipe(t *testing.T) {
	cmd := gantrainProcess(t, "sample -seed 1 -n 2000000000 "+filepath.Join("..", "..", "testdata", "checkpoint1"))
	stdout, stderr := ok(cmd.StdoutPipe()), new(strings.Builder)
	cmd.Stderr = stderr
	ok(0, cmd.Start())
	header := ok(bufio.NewReader(stdout).ReadString('\n'))
	stdout.Close()
	if err := cmd.Wait(); err != nil || strings.Count(stderr.String(), "\n") > 1 || !strings.HasPrefix(header, "length,") {
		t.Errorf("after %q: %v, %s", header, err, stderr)
	}
}
