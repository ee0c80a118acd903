package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/kinds"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

// Find returns the checkpoint that path is, or that the folder path holds.
func Find(path string) (string, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("there is no run at %q; name the folder of one", path)
	}
	file := path
	if err == nil && info.IsDir() {
		file = filepath.Join(path, run.Checkpoint)
		info, err = os.Stat(file)
	}
	if errors.Is(err, fs.ErrNotExist) || err == nil && !info.Mode().IsRegular() {
		return "", fmt.Errorf("%q holds no checkpoint (%s); name the folder of a run that saved one", path, run.Checkpoint)
	}
	return file, err
}

// Open reads the checkpoint that Find finds, and returns its folder too.
func Open(path string) (r *Run, dir string, err error) {
	if path, err = Find(path); err != nil {
		return nil, "", err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, "", err
	}
	defer file.Close()
	if r, err = decode(file); err != nil {
		return nil, "", fmt.Errorf("can't use the checkpoint %q: %w", path, err)
	}
	return r, filepath.Dir(path), nil
}

func decode(in io.Reader) (*Run, error) {
	file, err := Format().Read(in)
	if err != nil {
		return nil, err
	}
	r, m := &Run{Weights: file.Tensors}, new(records)
	metadata := r.metadata(m)
	for _, key := range slices.Sorted(maps.Keys(metadata)) {
		if err := file.Get(key, metadata[key]); err != nil {
			return nil, err
		}
	}
	r.Now, r.Certificate = metrics.Restore(m.progress), m.certificate.restore()
	for _, record := range m.history {
		r.Scheduled = append(r.Scheduled, metrics.Restore(record))
	}
	for _, step := range m.snapshots {
		r.Snapshots = append(r.Snapshots, Snapshot{step, file.Tensors[snapshotName(step)].Values})
	}
	if r.Kind, err = kinds.Named(r.Data.Type); err == nil {
		r.Codec, err = r.Kind.Restore(file, r.Data)
	}
	if err == nil {
		err = r.check()
	}
	if err != nil {
		return nil, fmt.Errorf("it is corrupt, or from a newer release: %v", err)
	}
	history := r.History()
	r.Report.Scores = history[len(history)-1].Named
	return r, nil
}

// check trusts nothing, since anyone can make a checksum right.
func (r *Run) check() error {
	numbers := 0
	for name, tensor := range r.Weights {
		if slices.ContainsFunc(tensor.Values, func(x float64) bool { return !metrics.Finite(x) }) {
			return fmt.Errorf("tensor %.80q is not finite", name)
		}
		numbers += len(tensor.Values)
	}
	if r.Kind.FurtherWeights != nil && !r.Settings.OwnGenerator {
		numbers -= r.Kind.FurtherWeights(r.Settings)
	}
	return cmp.Or(r.Settings.CheckStored(r.Codec.DenseColumns(r.Settings), numbers), kind.CheckStored(r.Data), r.checkHistory())
}

func (r *Run) checkHistory() error {
	const mostSnapshots = 20
	switch {
	case r.Now.Step < 0 || r.Now.Step > r.Settings.Steps:
		return fmt.Errorf("it is at step %d of %d", r.Now.Step, r.Settings.Steps)
	case len(r.Scheduled) == 0 || len(r.Snapshots) > min(len(r.Scheduled), mostSnapshots):
		return fmt.Errorf("it has %d evaluations and %d snapshots", len(r.Scheduled), len(r.Snapshots))
	}
	before := -1
	for _, e := range r.Scheduled {
		if e.Step <= before || e.Step > r.Now.Step || !(e.Named.Get(r.Kind.Scores[0].Name) >= 0) {
			return fmt.Errorf("its evaluation of step %d is out of order, or has no score", e.Step)
		}
		before = e.Step
	}
	return nil
}

// CheckSnapshots refuses snapshots of a generator that doesn't have so many weights.
func (r *Run) CheckSnapshots(size int) error {
	for _, s := range r.Snapshots {
		if len(s.Weights) != size {
			return fmt.Errorf("its tensor %q has %d values, and needs %d", snapshotName(s.Step), len(s.Weights), size)
		}
	}
	return nil
}
