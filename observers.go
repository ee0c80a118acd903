package nashgan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/optim"
)

// evaluationIsDue reports whether the run has never been scored, or its last step ended one of so many equal parts.
func (t *trainer) evaluationIsDue() bool {
	done, all, evaluations := int64(t.Now.Step), int64(t.Settings.Steps), int64(t.Settings.Evaluations(t.Transform.Dim()))
	return len(t.Scheduled) == 0 || done*evaluations/all > (done-1)*evaluations/all
}

// scorer scores the averaged generator when an evaluation is due, and at the end.
type scorer struct{}

func (s scorer) begin(t *trainer) error {
	if len(t.Scheduled) > 0 {
		return nil
	}
	return s.afterStep(t)
}

func (s scorer) afterStep(t *trainer) error {
	if !t.evaluationIsDue() {
		return nil
	}
	err := s.score(t)
	t.Scheduled = append(t.Scheduled, t.Now)
	return err
}

func (s scorer) end(t *trainer) (err error) {
	if t.samples == nil || !t.Now.Scored() {
		if err := s.score(t); err != nil {
			return err
		}
	}
	if t.data.Real == nil {
		return nil
	}
	t.Fidelity = new(t.data.Real.Judge(t.samples))
	t.AllRows, err = t.data.AllRows(t.samples)
	return err
}

func (scorer) score(t *trainer) (err error) {
	if t.samples, err = t.draw(t.average, run.SampleRows); err != nil {
		return err
	}
	t.Now.Scores, err = t.data.Score(t.samples)
	return err
}

// reporter calls Config.Progress.
type reporter struct {
	idle
	report func(Progress)
}

func (r reporter) afterStep(t *trainer) error {
	if r.report != nil {
		r.report(Progress{Step: t.Now.Step, Steps: t.Settings.Steps, Latest: Evaluation(t.Scheduled[len(t.Scheduled)-1])})
	}
	return nil
}

// certifier checks the last weights of both nets, on one large batch that no step has used.
type certifier struct{ idle }

func (certifier) end(t *trainer) error {
	if t.Settings.SkipCertificate {
		return nil
	}
	game, err := t.game.WithBatch(t.Settings.CertificateBatch())
	if err != nil {
		return err
	}
	if err := game.Draw(t.Now.Step, 0); err != nil {
		return err
	}
	certificate, err := optim.Check(game, t.optimizer.Z(), &optim.Settings{Seed: t.Settings.Seed})
	if err != nil {
		return fmt.Errorf("step %d: %w", t.Now.Step, err)
	}
	t.Certificate = &certificate
	return nil
}

// idle lets an observer leave out the events that it has no use for.
type idle struct{}

func (idle) begin(*trainer) error     { return nil }
func (idle) afterStep(*trainer) error { return nil }
func (idle) end(*trainer) error       { return nil }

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
	if err := t.checkDraws(); err != nil {
		return fmt.Errorf("step %d: %w", t.Now.Step, err)
	}
	err := s.write(t)
	s.next = time.Now().Add(cmp.Or(t.Settings.CheckpointEvery, max(2*time.Second, 50*time.Since(start))))
	return err
}

// checkDraws finds a generator that overflows. A table's decoder would wait for a whole block, and can't overflow itself.
func (t *trainer) checkDraws() error {
	return t.sampler.Stream(t.average, 256, t.Settings.Seed, t.Transform.Decoder(t.Settings.Seed, func([]float64) error { return nil }))
}

// write writes the checkpoint, and then some other files.
func (s *saver) write(t *trainer, others ...run.File) error {
	content, err := t.state().Encode()
	if err != nil {
		return err
	}
	switch err := s.folder.Write(slices.Insert(others, 0, run.File{Name: run.Checkpoint, Data: content})...); {
	case err != nil && s.saved < 0:
		return fmt.Errorf("%w; make room, or choose another folder with -out", err)
	case err != nil:
		return fmt.Errorf("%w; put that right, and go on with -resume", err)
	}
	s.saved = t.Now.Step
	return nil
}

// whatIsKept ends the message of a run that failed.
func (s *saver) whatIsKept() string {
	if s.saved < 0 {
		return ""
	}
	return fmt.Sprintf(" (%s keeps the checkpoint of step %d)", s.folder.Dir(), s.saved)
}
