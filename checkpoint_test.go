package nashgan

import (
	"bytes"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
	"github.com/nashgan/nashgan/internal/run/tensorfile"
)

// format1 holds a run on its table.csv, stopped at step 17 of 20, with the first samples that it gave then and at its end.
// It must never be made again: a change that breaks this test breaks users' checkpoints.
var format1 = filepath.Join("testdata", "checkpoint1")

func readFormat1(name string) []byte { return ok(os.ReadFile(filepath.Join(format1, name))) }

func TestACheckpointOfFormat1OpensSamplesAndResumes(t *testing.T) {
	// Kernels round differently from CPU to CPU.
	assertSamples := func(dir, name string) {
		want := ok(data.ReadTable(bytes.NewReader(readFormat1(name)), nil)).Points
		if got := ok(ok(Open(dir)).Sample(want.RawMatrix().Rows, 7)); !mat.EqualApprox(got, want, 1e-3) {
			t.Errorf("got\n%v\nwant, as in %s,\n%v", mat.Formatted(got), name, mat.Formatted(want))
		}
	}
	assertSamples(format1, "step17.csv")
	dir := t.TempDir()
	ok(0, os.CopyFS(dir, os.DirFS(format1)))
	trainTo(t, 20, Config{Resume: dir, Data: filepath.Join(dir, "table.csv")})
	assertSamples(dir, "step20.csv")
}

// altered returns the checkpoint of format 1 after a change, with a checksum that is right.
func altered(change func(tensorfile.File)) []byte {
	file := ok(checkpoint.Format().Read(bytes.NewReader(readFormat1(run.Checkpoint))))
	change(file)
	content, _ := checkpoint.Format().Encode(file)
	return content
}

// use opens a checkpoint, samples it and trains it for a step.
func use(t *testing.T, content []byte) error {
	dir := t.TempDir()
	ok(0, os.WriteFile(filepath.Join(dir, run.Checkpoint), content, 0o666))
	r, err := Open(dir)
	if err != nil {
		return err
	}
	ok(r.MarshalJSON())
	// Such settings are valid, but would make fuzzing crawl.
	if s := r.settings(); s.Batch*s.Latent > 1<<16 || s.Rounds > 100 || s.DiscriminatorSteps > 100 {
		return nil
	}
	if _, err := r.Sample(1, 0); err != nil {
		return err
	}
	tr, folder, err := prepare(t.Context(), Config{Resume: dir, Data: filepath.Join(format1, "table.csv")})
	if err != nil {
		return err
	}
	defer folder.Release()
	return tr.step()
}

func TestHostileCheckpointsAreRefused(t *testing.T) {
	check := func(want string, change func(tensorfile.File)) {
		t.Helper()
		if err := use(t, altered(change)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	for _, c := range []struct{ key, old, now, want string }{
		{"config", `"hidden":[4]`, `"hidden":[4096,4096]`, "more weights"},
		{"config", `"hidden":[4]`, `"hidden":[-4]`, "units"},
		{"config", `"hidden":[4]`, `"hidden":[3]`, "shape"},
		{"config", `"batch":16`, `"batch":0`, "missing"},
		{"config", `"batch":16`, `"batch":2000000`, "out of range"},
		{"config", `"curvature_batch":16`, `"curvature_batch":2000000000`, "out of range"},
		{"config", `"algo":"second"`, `"algo":"third"`, "newer"},
		{"config", `"algo":"second"`, `"algo":"gda"`, "vector"},
		{"config", `"algo"`, `"dropout":0.5,"algo"`, "newer"},
		{"config", `"schedule_steps":20`, `"schedule_steps":0`, "schedule"},
		{"config", `"blur_share":0.3`, `"blur_share":1e300`, "out of range"},
		{"config", `"blur":3`, `"blur":-3`, "InstanceNoise"},
		{"config", `"latent"`, `"discriminator_hidden":[4096],"latent"`, "more weights"},
		{"progress", `"step":17`, `"step":21`, "step 21"},
		{"history", `"step":3,`, `"step":13,`, "order"},
		{"snapshots", `0,`, `2,`, "snapshot.2"},
		{"table", `"slot":0`, `"slot":9`, "scaling"},
		{"table", `"unit":`, `"unit":-`, "scaling"},
		{"data", `"type":"table"`, `"type":"sound"`, "newer"},
		{"data", `"training_rows":`, `"training_rows":-`, "rows"},
		{"data", `{`, ``, `"data"`},
	} {
		check(c.want, func(f tensorfile.File) { f.Metadata[c.key] = strings.Replace(f.Metadata[c.key], c.old, c.now, 1) })
	}
	check("not finite", func(f tensorfile.File) { f.Tensors["average.generator.w0"].Values[0] = math.NaN() })
	for name := range ok(checkpoint.Format().Read(bytes.NewReader(readFormat1(run.Checkpoint)))).Tensors {
		// What an earlier release's optimizer lacks starts anew.
		if !strings.HasPrefix(name, "optimizer.") {
			check("", func(f tensorfile.File) { delete(f.Tensors, name) })
		}
	}
}

// FuzzCheckpoint changes one value of the metadata, or one tensor, behind a checksum that is right.
// Package tensorfile fuzzes the bytes.
func FuzzCheckpoint(f *testing.F) {
	original := ok(checkpoint.Format().Read(bytes.NewReader(readFormat1(run.Checkpoint))))
	names := slices.Concat(slices.Sorted(maps.Keys(original.Metadata)), slices.Sorted(maps.Keys(original.Tensors)))
	for i := range len(original.Metadata) + 2 {
		f.Add(uint8(i), uint8(i), []string{"-1", "1e308", "null", "[]"}[i%4], 1e300)
	}
	scalar := regexp.MustCompile(`:[^,:\[\]{}]+|null|\d+`)
	f.Fuzz(func(t *testing.T, part, at uint8, text string, value float64) {
		use(t, altered(func(file tensorfile.File) {
			name := names[int(part)%len(names)]
			if old, found := file.Metadata[name]; found {
				values := append(scalar.FindAllStringIndex(old, -1), []int{0, len(old)})
				span := values[int(at)%len(values)]
				if old[span[0]] == ':' {
					span[0]++
				}
				file.Metadata[name] = old[:span[0]] + text + old[span[1]:]
			} else if values := file.Tensors[name].Values; int(at) < 200 {
				values[int(at)%len(values)] = value
			} else {
				file.Tensors[name] = tensorfile.Vector(make([]float64, at-200))
			}
		}))
	})
}
