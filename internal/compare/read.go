package compare

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/kinds"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
)

// Read returns a Run for each folder, readable or not. A folder of runs stands for those runs.
func Read(paths []string) (runs []Run, err error) {
	const depth = 3
	for _, path := range paths {
		if name := filepath.Base(path); name == run.Summary || name == run.Checkpoint {
			path = filepath.Dir(path)
		}
		for _, dir := range runFolders(path, depth) {
			runs = append(runs, readRun(dir))
		}
	}
	if len(runs) == 0 {
		return nil, fmt.Errorf("there is no run in %s; name the folders of runs, or a folder of them", strings.Join(paths, ", "))
	}
	if !slices.ContainsFunc(runs, func(r Run) bool { return r.status != unreadable }) {
		return nil, errors.New(tabular.Printable(fmt.Sprintf("no run can be read (%s: %s); name the folders of runs", runs[0].Dir, runs[0].problem)))
	}
	return runs, nil
}

// runFolders passes over what else a pattern such as sweep/* brings: plain files, and the output of a comparison.
func runFolders(path string, depth int) (dirs []string) {
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return nil
	}
	if run.Holds(path) || depth == 0 {
		return []string{path}
	}
	entries, _ := os.ReadDir(path) // readRun reports a folder that can't be read.
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".") {
			dirs = append(dirs, runFolders(filepath.Join(path, entry.Name()), depth-1)...)
		}
	}
	if len(dirs) == 0 && !exists(path, comparisonFile) {
		return []string{path}
	}
	return dirs
}

func exists(dir, name string) bool {
	_, err := os.Lstat(filepath.Join(dir, name))
	return err == nil
}

func readRun(dir string) Run {
	read := readSummary
	if !exists(dir, run.Summary) && exists(dir, run.Checkpoint) {
		read = readDeadRun
	}
	r, err := read(dir)
	if r.status == unfinished {
		// An interrupted run that went on, and then died, still has the summary of its interrupt.
		if later, err := readDeadRun(dir); err == nil && later.Steps > r.Steps {
			r = later
		}
	}
	if err != nil {
		r = Run{status: unreadable, problem: err.Error()}
	}
	if r.Dir = dir; r.status == finished {
		if r.history, err = r.readHistory(); err != nil {
			r.problem = err.Error()
		}
	}
	return r
}

func readSummary(dir string) (Run, error) {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return Run{}, errors.New("there is no such folder")
	}
	text, err := readText(filepath.Join(dir, run.Summary))
	if err != nil {
		return Run{}, err
	}
	r, err := parseSummary(text)
	if err != nil {
		return r, fmt.Errorf("its %s can't be used: %w", run.Summary, err)
	}
	return r, nil
}

// readDeadRun counts a run with only a checkpoint as failed. That is all that a
// diverged run leaves, and to leave those out would reward an optimizer for diverging.
func readDeadRun(dir string) (Run, error) {
	result, err := nashgan.Open(dir)
	if err != nil {
		return Run{}, err
	}
	r, err := describe(result)
	return r.without(failed, fmt.Sprintf("it has a checkpoint of step %d and no summary of it, so it diverged, was killed or is still going", result.Steps)), err
}

// describe returns a result as its folder would read.
func describe(result *nashgan.Result) (Run, error) {
	text, err := json.Marshal(result)
	if err != nil {
		return Run{}, err
	}
	return parseSummary(text)
}

// summary is the part of summary.json that is not a score.
type summary struct {
	Version  int `json:"format_version"`
	Seed     *uint64
	Steps    *int
	Config   map[string]any
	Baseline map[string]any
	AllRows  map[string]any `json:"all_rows"`
	Fidelity *data.Fidelity
	Data     map[string]any
}

func parseSummary(text []byte) (r Run, err error) {
	const newestVersion = 1
	s := summary{Config: map[string]any{}, Data: map[string]any{}}
	err = json.Unmarshal(text, &s)
	if s.Version > newestVersion {
		return r, fmt.Errorf("its format %d is from a newer release; update gantrain", s.Version)
	}
	var all map[string]any
	if err := cmp.Or(err, json.Unmarshal(text, &all)); err != nil {
		return r, err
	}
	if s.Config != nil && s.Data != nil && s.Data["type"] == nil {
		checkpoint.MigrateSummary(s.Config, s.Data, s.Baseline != nil)
	}
	if r.data.kind, err = kinds.Named(spell(s.Data["type"])); err != nil {
		return Run{}, err
	}
	r.settings, r.data.name = newSettings(s.Config), spell(s.Config["data"])
	if s.Seed == nil || s.Steps == nil || r.settings["algo"] == "" || r.settings.steps() < max(1, *s.Steps) || r.data.name == "" {
		return Run{}, errors.New("it needs seed, steps, and a config with algo, data and at least so many steps")
	}
	// Releases that stored no fingerprint knew only built-in data, whose fingerprint is its name.
	r.Seed, r.Steps, r.data.identity = *s.Seed, *s.Steps, cmp.Or(spell(s.Data["fingerprint"]), r.data.name)
	if r.Steps < r.settings.steps() {
		return r.without(unfinished, fmt.Sprintf("it stopped at step %d of %d", r.Steps, r.settings.steps())), nil
	}
	report := kind.Report{Fidelity: s.Fidelity}
	var baselineErr, allRowsErr error
	report.Scores, err = numbers(all, r.data.kind.Scores[0].Name, "seconds")
	report.Baseline, baselineErr = numbers(s.Baseline)
	report.AllRows, allRowsErr = numbers(s.AllRows)
	r.status, r.values, r.data.perfect, r.succeeded = finished, report.Scores, report.Baseline, r.data.kind.Succeeded(report)
	return r, cmp.Or(err, baselineErr, allRowsErr)
}

// numbers picks an object's scores. It leaves out those that are null, and refuses any that is no score.
func numbers(object map[string]any, needed ...string) (map[string]float64, error) {
	values := map[string]float64{}
	for _, s := range append(kinds.Scores(), kind.Score{Name: seconds().key}) {
		key := s.Name
		// Rounding can take a divergence just below zero.
		if x, isNumber := object[key].(float64); isNumber && x > -1e-9 {
			values[key] = max(0, x)
		} else if object[key] != nil || slices.Contains(needed, key) {
			text, _ := json.Marshal(object[key]) // It came from JSON.
			return nil, fmt.Errorf("its %s is %.40s, where a number from 0 up belongs", key, text)
		}
	}
	return values, nil
}

// readText takes the byte order marks and the UTF-16 that a stay on Windows can leave.
func readText(path string) ([]byte, error) {
	text, err := readFile(path)
	if err != nil {
		return nil, err
	}
	text, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	return text, err
}

// readFile refuses what would block, or exhaust memory.
func readFile(path string) ([]byte, error) {
	const largest = 32 << 20
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("it has no %s", filepath.Base(path))
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular() || info.Size() > largest:
		return nil, fmt.Errorf("its %s is not a plain file of at most %d MiB", filepath.Base(path), largest>>20)
	}
	return os.ReadFile(path)
}
