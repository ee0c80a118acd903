package nashgan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/optim"
)

// saver writes the checkpoint at the start, at the end, and every few seconds between.
type saver struct {
	folder *run.Folder
	// saved is the step of the folder's checkpoint, or −1 if it has none of this run.
	saved int
	next  time.Time
}

func newSaver(folder *run.Folder, resumed bool, step int) *saver {
	if !resumed {
		step = -1
	}
	return &saver{folder: folder, saved: step}
}

func (s *saver) begin(t *trainer) error { return s.save(t) }

func (s *saver) afterStep(t *trainer) error {
	if time.Now().Before(s.next) {
		return nil
	}
	return s.save(t)
}

// end comes before the plots and the certificate, which take a while: a second signal may not wait for them.
func (s *saver) end(t *trainer) error {
	if s.saved == t.Now.Step {
		return nil
	}
	return s.save(t)
}

func (s *saver) save(t *trainer) error {
	start := time.Now()
	// A run that has diverged, but has yet to notice, must not replace a good checkpoint.
	if slices.ContainsFunc(t.optimizer.Z(), func(x float64) bool { return math.Abs(x) > math.MaxFloat32 }) {
		return fmt.Errorf("step %d: a weight is %w in float32", t.Now.Step, optim.ErrNotFinite)
	}
	if err := kind.Each(t.draws(t.average).Rows, 256, func([]float64) error { return nil }); err != nil {
		return fmt.Errorf("step %d: %w", t.Now.Step, err)
	}
	preview, err := t.data.Preview(t.draws(t.average))
	if err == nil {
		err = s.write(t, s.folder.Write, preview...)
	}
	s.next = time.Now().Add(cmp.Or(t.Settings.CheckpointEvery, max(2*time.Second, 50*time.Since(start))))
	return err
}

// write writes the checkpoint, and then some other files.
func (s *saver) write(t *trainer, write func(...run.File) error, others ...run.File) error {
	content, err := t.state().Encode()
	if err != nil {
		return err
	}
	if err := write(slices.Insert(others, 0, run.File{Name: run.Checkpoint, Data: content})...); err != nil && s.saved >= 0 {
		return fmt.Errorf("%w, and go on with -resume", err)
	} else if err != nil {
		return err
	}
	s.saved = t.Now.Step
	return nil
}

// abandon ends the message of a run that failed. It drops a replacement that has learned nothing.
func (s *saver) abandon() string {
	switch {
	case s.saved < 0:
		return ""
	case !s.folder.Replacing():
		return fmt.Sprintf(" (%s keeps the checkpoint of step %d)", s.folder.Dir(), s.saved)
	case s.saved == 0:
		s.folder.DropReplacement()
		return fmt.Sprintf(" (the old run in %s is as it was)", s.folder.Dir())
	}
	return fmt.Sprintf(" (the old run is as it was, and %s keeps the new one's checkpoint of step %d)", s.folder.Dir(), s.saved)
}
