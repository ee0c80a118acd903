package nashgan

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/optim"
)

// contents returns the files of a folder, and a folder inside it as an empty one.
func contents(dir string) map[string]string {
	files := map[string]string{}
	for _, entry := range ok(os.ReadDir(dir)) {
		content, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		files[entry.Name()] = string(content)
	}
	return files
}

func TestAnOldRunStaysWholeUntilTheNewOneHasFinished(t *testing.T) {
	dir := t.TempDir()
	ok(Train(t.Context(), tiny(Config{Out: dir})))
	old := contents(dir)
	for _, init := range []string{"", dir} {
		_, err := Train(t.Context(), tiny(Config{Algo: "simgda", LR: 1e200, Init: init, Out: dir, Overwrite: true}))
		if !errors.Is(err, optim.ErrNotFinite) {
			t.Fatalf("got %v", err)
		}
		if !maps.Equal(contents(dir), old) {
			t.Fatalf("a run that diverged changed the folder: %v", err)
		}
	}

	c := tiny(Config{Steps: 9, Seed: 1, Init: dir})
	want := ok(Train(t.Context(), c)).Samples
	c.Out, c.Overwrite = dir, true
	stopped := trainUntil(t, 3, c)
	// Either folder names the new run.
	trainUntil(t, 5, Config{Resume: stopped.Dir, SkipCertificate: true})
	if old[run.Replacement] = ""; !maps.Equal(contents(dir), old) {
		t.Fatal("a run that was interrupted changed the old one")
	}
	finished := ok(Train(t.Context(), Config{Resume: dir, SkipCertificate: true}))
	if got := ok(ok(Open(dir)).Sample(run.SampleRows, 1)); !mat.Equal(got, want) {
		t.Error("the folder doesn't hold the new run")
	}
	if files := contents(dir); finished.Dir != dir || len(files) != len(old)-1 {
		t.Errorf("the run is in %s, among %d files", finished.Dir, len(files))
	}
}
