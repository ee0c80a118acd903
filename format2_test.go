package nashgan

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/internal/kind/table/ranks"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
)

// testdata/format2 has a run with AllColumns on a table with every kind of column and rule, stopped at step 10. Never make it again.
var format2 = filepath.Join("testdata", "format2")

func TestACheckpointOfFormat2OpensSamplesAndResumes(t *testing.T) {
	assertDrawsAsStored(t, ok(Open(format2)), filepath.Join(format2, "stopped.csv"))

	dir := t.TempDir()
	ok(0, os.CopyFS(dir, os.DirFS(format2)))
	report := trainTo(t, 14, Config{Resume: dir, Data: filepath.Join(format2, "table.csv"), KeepRealValues: true}).Now.Report
	// The release had these figures, and today's rule takes other steps.
	if math.Abs(report.F+0.00513898) > 0.003 || math.Abs(report.OmegaNorm-0.19231) > 0.05 {
		t.Errorf("step 14 gives %+v", report)
	}
}

func TestACorruptCodecIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(c *ranks.Codec){
		"variables":    func(c *ranks.Codec) { c.Variables[0].Slot = 99 },
		"distribution": func(c *ranks.Codec) { c.Variables[1].Classes[0]++ },
		"strata":       func(c *ranks.Codec) { c.Variables[0].Strata[0].Counts = nil },
		"rule 1":       func(c *ranks.Codec) { c.Rules[0].From[0] = -1 },
		"its table":    func(c *ranks.Codec) { c.Variables = c.Variables[1:] },
	} {
		file, path := ok(checkpoint.Format().Read(bytes.NewReader(ok(os.ReadFile(filepath.Join(format2, run.Checkpoint)))))), filepath.Join(t.TempDir(), "spoiled")
		var codec ranks.Codec
		ok(0, json.Unmarshal([]byte(file.Metadata["table"]), &codec))
		spoil(&codec)
		file.Metadata["table"] = string(ok(json.Marshal(codec)))
		ok(0, os.WriteFile(path, ok(checkpoint.Format().Encode(file)), 0o666))
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about its %s", err, want)
		}
	}
}
