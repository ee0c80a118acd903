package compare

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/nashgan/nashgan/internal/jsontest"
)

// testdata/release1 has the JSON and CSV files of a sweep with -seconds, as release 16e86b3 wrote them. Never make them again.
func TestAReleasedSweepIsReadAndComparedAsItWas(t *testing.T) {
	root := t.TempDir()
	ok(0, os.CopyFS(root, os.DirFS(filepath.Join("testdata", "release1"))))
	t.Chdir(root)
	folder := ok(OpenFolder("sweep"))
	defer folder.Release()
	if stored := ok(Sweep{Folder: folder}.readCalibration()); len(stored.Paces) != 2 {
		t.Errorf("the calibration is %+v", stored)
	}

	var dirs []string
	for _, seed := range []string{"0", "1", "2"} {
		dirs = append(dirs, "sweep/second-seed"+seed, "sweep/ogda-seed"+seed)
	}
	c := ok(New(ok(Read(dirs)), "w1"))
	c.Budget = 0.05
	var want map[string]json.RawMessage
	ok(0, json.Unmarshal([]byte(get("sweep", comparisonFile)), &want))
	// The plots are not stored, and sentences may be reworded.
	for _, key := range []string{"plots", "warnings", "verdicts"} {
		delete(want, key)
	}
	jsontest.AssertKeeps(t, ok(c.JSON()), ok(json.Marshal(want)))
}
